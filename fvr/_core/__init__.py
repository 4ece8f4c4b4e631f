"""Compiled kernels: arrays in, arrays and status codes out.

Every matrix has a column of ones first, the terms' columns next and the response last.
It may import `_support`.
"""
