"""A chosen model as statsmodels results, and its predictions for new rows.

It may import `_fit` and the stages below. statsmodels is imported on first use.
"""
