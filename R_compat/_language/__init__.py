"""R's formulas: the parser, the functions, the model frame and the model matrix.

It may import `fvr._seam`.
"""
