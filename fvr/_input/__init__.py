"""From a user's table and formula to checked terms and numbers.

It may import `_core` and `_support`.
"""
