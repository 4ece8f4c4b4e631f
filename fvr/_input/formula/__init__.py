"""Formulas. This is the only package that knows formulaic, whose transforms and contrasts it uses.

`grammar` expands the terms, `spelling` and `vocabulary` read and check the code of each variable,
`interpreter` computes it, and `reader` puts them together.
"""

from .reader import read_formula

__all__ = ["read_formula"]
