"""What users get back: named numbers, refits, summaries and plots. The numbers come from records.

It may import `_select` and all below that, and `_show`.
"""
