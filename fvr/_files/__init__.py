"""The readers of files: from bytes to typed columns. Their advice names the command's flags.

It may import `_input` and `_support`.
"""
