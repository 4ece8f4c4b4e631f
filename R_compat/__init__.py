"""R's `lm`, `glm`, `coxph`, `step` and their tables without R, and checks against a live R.

Notes
-----
**Formulas** may hold the following, and anything else is an error. The limits on their size are
those of `fvr.Stepwise.from_formula`.

- Terms: ``. + - : * / ^ %in% 0 1``, with dotted and backticked names.
- Variables: ``I offset scale factor as.factor ordered relevel as.numeric as.character ifelse c
  cbind``, ``poly`` of one variable, and in `coxph` also ``Surv`` and ``strata``.
- Mathematics: ``log log2 log10 log1p exp expm1 sqrt abs sign floor ceiling sin cos tan pmin pmax
  mean median sd min max sum pi``.
- Inside calls: arithmetic, comparisons and ``%% %/% %in% & | !``.

Ordered categoricals get polynomial contrasts. ``as.numeric`` reads text as numbers, and gives codes
only for a categorical. As in R, a ``.`` in `lm` includes a column of weights, and a column is
aliased if its residual norm is under 1e-7 times its uncentred norm, where `fvr` uses the centred
one. Dates, times and durations count days, where R's ``POSIXct`` counts seconds, and cannot be
compared with text. Integers are doubles, so ``factor`` names the level 100000 ``1e+05``.

**Deliberate differences from R 4.2.** In the fits:

- Rows of weight zero count nowhere, but get fitted values. R counts them in the criterion's n and
  degrees of freedom.
- In ``x:z + x:f``, with numeric ``x`` and ``z``, ``f`` keeps all levels. In R it loses one, so the
  fit depends on the order of the terms.
- Levels of text are always ordered as a A b B. R goes by the locale.
- An offset that is subtracted or in an interaction is an error. R accepts it in silence.
- An iteration that raises the deviance is halved. R's ``glm`` takes it, and can diverge.
- An infinite Cox coefficient is large, with a warning. In R it can be NA, and ``step`` then stops.
- A Cox response without events, or with a status of 0, 1 and 2, is an error. R gives missing
  values.

In `add1`, `drop1` and `anova`:

- Scores are those of the refit. R does not code factors again, so without an intercept or a margin
  its score can differ from the refit. Only a margin that you ask `drop1` for is scored as in R, by
  deleting its columns.
- `drop1` down to no columns keeps the offset, which R forgets.
- For candidates with missing values, the F test of `add1` uses the degrees of freedom of the rows
  scored. R keeps those of the original rows.
- If a subtracted variable has missing values, the rows of the fit stay. R's ``add1`` takes the
  incomplete rows back.
- An interaction of the model stays if the scope spells it in another order. R's ``add1`` and
  ``step`` can lose it.
- Rao's score is right with an offset and without an intercept. R's is wrong in ``add1`` with an
  offset, and in ``add1`` and ``drop1`` without an intercept.
- `anova` warns of models on equally many rows that are not the same rows. R only counts them.
- `anova` of one Cox model keeps weights and offsets. R forgets weights, and fails with offsets.
- Cox candidates that are missing only in censored rows are an error. R accepts them.

In `step`:

- The model returned is always the last of the table. If a move's refit is worse, R returns that
  model but leaves it out of the table.
- The margins of an interaction in ``lower`` stay. R can drop them.
- A ``lower`` term that is missing from ``y ~ 1`` is an error at once. In R it is one after the
  first move, or never.
- Candidates with missing values are an error at once. R scores them on fewer rows, and adding one
  is an error.
- The first of tied moves wins, and a perfect fit adds no more. In R, rounding error decides both.
- ``strata()`` stays. R drops it unless it is in ``lower``.
"""

from fvr._seam import admit_old_pickles as _admit_old_pickles

from ._crosscheck.dispatch import crosscheck
from ._crosscheck.report import Report
from ._stats.coxph import coxph
from ._stats.glm import glm
from ._stats.lm import Fit, lm
from ._stats.step import step
from ._stats.tables import add1, anova, drop1, extractAIC

__all__ = [
    "Fit",
    "Report",
    "add1",
    "anova",
    "coxph",
    "crosscheck",
    "drop1",
    "extractAIC",
    "glm",
    "lm",
    "step",
]

_admit_old_pickles(__name__)
