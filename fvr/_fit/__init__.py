"""One object for each family, which fits a design: paths, chains and single moves.

It may import `_design`, `_input`, `_core` and `_support`.
"""
