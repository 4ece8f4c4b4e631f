"""Paths, held-out tests, chains and fits by least squares.

It may import the loose modules of `_fit`, and the stages below.
"""
