"""The procedures. A design and settings go in, and a plain record of numbers comes out.

Records know terms by position, and issue no warning of their own, so a selection can be repeated
cheaply. What needs another pass over the rows is worked out when it is first asked for.

It may import `_fit` and all below that.
"""
