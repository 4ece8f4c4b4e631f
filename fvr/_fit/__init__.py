"""The computations on a design: paths, searches, splits and estimates. They return plain numbers.

It may import `_design`, `_input`, `_core` and `_support`.
"""
