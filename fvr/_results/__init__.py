"""What users get back: named numbers, refits, summaries and plots.

It may import `_fit` and all below that, and `_show`.
"""
