"""Known models: which selected variables are false, and dependence graphs.

It may import `_show` and `_support`.
"""
