"""Tables as text and HTML, and plots. They are given values, and know no model.

It may import `_support`.
"""
