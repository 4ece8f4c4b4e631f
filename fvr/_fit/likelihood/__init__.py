"""Paths, held-out tests, chains and fits by maximum likelihood, and a module for each likelihood.

It may import the loose modules of `_fit`, and the stages below.
"""
