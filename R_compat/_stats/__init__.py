"""R's models and their tables: `lm`, `glm`, `coxph`, `step`, `add1`, `drop1` and `anova`.

It may import `_language` and `fvr._seam`.
"""
