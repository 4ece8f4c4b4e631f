"""Stepwise regression that estimates how many of its chosen variables are false.

Start with `select`. `Stepwise` has the forward path, the searches and best subsets, and `FVR` has
the estimates by random splits. Series in their results are indexed by model size.

Notes
-----
Every ``results`` and ``refit(size)`` is a statsmodels fit of the chosen terms, with its columns in
the order of the path and without aliased ones. Its p-values ignore the selection.

**Groups, counts and imputations.** With ``groups``, the standard errors are those of R's
``sandwich::vcovCL`` on a plain ``lm`` or ``glm``, or of ``coxph`` with ``cluster``. A least-squares
test then has one df fewer than there are groups. With ``freq_weights``, the refit is on the
repeated rows. For imputations, and for over a million repeated rows, it is a `CoefficientResults`
instead.

**New rows.** A refit's ``predict`` and ``get_prediction`` read a table, a dict or a labelled row by
name, as the original columns or as those of ``params``. They read an array or a list as the columns
of ``params``, in order and with the ones, whereas `Selection.predict` takes an array of all the
original columns. A missing value gives NaN, and an unseen level is an error.

**Least squares.** The refit behaves like ``smf.ols`` or ``smf.wls``. ``anova_lm`` (types 1 to 3),
``wald_test_terms`` and ``t_test_pairwise`` work by term, with or without a formula. Type 1 follows
the path and uses the weights. These calls are refused:

- types 2 and 3, ``wald_test_terms`` and ``t_test_pairwise``, if the answer depends on which aliased
  column was dropped;
- type 2, if an interaction's range is below 1e-8 of its margin's;
- ``el_test`` and ``conf_int_el``, if the condition number exceeds 1e8;
- residuals, robust covariances, influence and ``summary``, if the data were on Dask.

**Logistic, Poisson and Cox models.** The refit is statsmodels' ``GLM``, or its ``PHReg``.
Coefficients and residuals are labelled. Weights are a GLM's ``var_weights``, and a weighted Cox fit
agrees with R's ``coxph(robust = FALSE)``. A model without columns has the one coefficient
``(none)``, which is zero.

An offset that was named, as in ``offset(np.log(t))``, is read from the new rows, unless ``offset=``
or ``exposure=`` replaces it. If it was given as values, ``offset=`` is required, and any named
offset is added to it.

A Cox refit's ``predict(new).predicted_values`` are log hazard ratios against columns of zeros. For
survival, use ``predict(times, new, strata, pred_type="surv")``. Strata keep their labels, and those
of several columns are joined, as in ``"north, 2"``.

Where statsmodels and R disagree, a refit gives R's number:

- Cox's survival and cumulative hazard include the deaths at their time, as in ``survfit``. They,
  the residuals and the robust errors of ``model.fit(groups)`` follow the fit's rule for ties.
- A GLM's ``cov_type`` of "HC0" to "HC3" is ``sandwich::vcovHC``, and "cluster" is ``vcovCL`` with
  ``type = "HC1"``.
- For grouped trials, ``resid_response`` and ``resid_working`` are on the scale of proportions, and
  ``model.fit(scale="X2")`` counts the trials.
- The null model has an intercept only if the model has one, and ``get_prediction()`` keeps the
  offset.

Two things differ from R. A GLM's ``d_params`` is Pregibon's one-step estimate, and not ``dfbeta``.
``get_margeff`` refuses an offset. It averages without the weights, and moves one column at a time,
so it warns of weights, and of a variable with several columns. Groups that are given to a refit's
own methods go by position, as in statsmodels.
"""

import importlib

from . import datasets, simulate
from ._models import FVR, Stepwise, select
from ._results.coefficients import CoefficientResults
from ._results.path import StepwiseResults
from ._results.search import SearchResults
from ._results.selection import Selection
from ._results.splits import FVRResults
from ._results.subsets import SubsetResults
from ._results.validation import Validation
from ._support.pickles import _restore  # noqa: F401  (pickles name it)
from ._support.pickles import admit_old_pickles as _admit_old_pickles
from ._support.version import VERSION as _VERSION
from ._truth.graph import DependenceGraph
from ._truth.selections import FalseSelections, false_selections

__version__ = _VERSION

__all__ = [
    "FVR",
    "CoefficientResults",
    "DependenceGraph",
    "FVRResults",
    "FalseSelections",
    "SearchResults",
    "Selection",
    "Stepwise",
    "StepwiseResults",
    "SubsetResults",
    "Validation",
    "datasets",
    "false_selections",
    "select",
    "simulate",
]

_admit_old_pickles(__name__)


def __getattr__(name: str) -> object:
    if name == "sklearn":  # slow to import, and an optional dependency
        return importlib.import_module(".sklearn", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
