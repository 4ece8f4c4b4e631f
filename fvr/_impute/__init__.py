"""Imputation by chained equations with predictive mean matching.

It may import `_input`, `_core` and `_support`.
"""
