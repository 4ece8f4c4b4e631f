"""Repeat an analysis in a live R, and compare.

It may import `_stats`, `_language`, the public names of `fvr`, and `fvr._seam`.
"""
