"""The numeric design, in memory or on Dask, and summaries of its rows.

It may import `_impute`, `_input`, `_core` and `_support`.
"""
