"""`extractAIC`, and the tables of `add1`, `drop1` and `anova`, for every kind of model."""

import weakref
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fvr._seam import choice, listing, non_negative, single_blas_thread, warn

from .._language.formula import read_scope
from .dispatch import kind_of
from .kinds.base import Penalty
from .lm import Fit, Origin
from .scope import is_formula, read_labels, require_within, scope_of, with_terms


class _Unset(str):
    """A default that reads as lm's, and that can be told from the same word when it is given."""


_USUAL_TEST = _Unset("F")

# By the id of a living table. Kept apart, so that the tables are plain DataFrames.
origins: dict[int, Origin] = {}


def _made_by(table: pd.DataFrame, function: str, *fits: Fit, **arguments: Any) -> pd.DataFrame:
    origins[id(table)] = Origin(function, fits, arguments)
    weakref.finalize(table, origins.pop, id(table))
    return table


def extractAIC(fit: Fit, scale: float = 0, k: float = 2) -> tuple[int, float]:
    """Return the criterion that `step` minimises.

    Parameters
    ----------
    fit : Fit
        The model.
    scale : float, default 0
        If positive, the known error variance, which makes the criterion Mallows' Cp. As in R, it
        has no effect for `glm` and `coxph`.
    k : float, default 2
        The penalty for each degree of freedom; ``log(n)`` gives BIC.

    Returns
    -------
    edf : int
        The rank of the model.
    value : float
        For `lm`, ``n log(RSS / n) + k edf`` or ``RSS / scale - n + k edf``. Otherwise
        ``fit.aic + (k - 2) edf``.
    """
    criterion = kind_of(fit).criterion(Penalty.of(k, scale))
    return fit.rank, criterion


def add1(
    fit: Fit, scope: str | Iterable[str], *, scale: float = 0, test: str = "none", k: float = 2
) -> pd.DataFrame:
    """Score each term that could be added to a model.

    Parameters
    ----------
    fit : Fit
        The model.
    scope : str or list of str
        A formula that contains the model, such as ``"~ . + x"``, in which an interaction waits
        for its margins; or labels of terms, which are scored as they are.
    scale : float, default 0
        If positive, the known error variance, which makes the criterion Mallows' Cp. For a `glm`,
        the known dispersion.
    test : {"none", "F", "Chisq", "LRT", "Rao"}, default "none"
        The test to add. F uses the residual variance of the model with the term. "LRT" (the same
        as "Chisq") and "Rao" are for `glm`, and `coxph` has only "Chisq".
    k : float, default 2
        The penalty for each degree of freedom.

    Returns
    -------
    pandas.DataFrame
        R's table: ``Df``, ``Sum of Sq``, ``RSS``, ``AIC`` or ``Cp``, and the test. A `glm` has
        ``Df``, ``Deviance`` and ``AIC``, and a `coxph` ``Df`` and ``AIC``.
    """
    kind = kind_of(fit)
    model, test = fit._formula, choice(test, "test", kind.term_tests)
    if isinstance(scope, str) and is_formula(scope):
        upper = read_scope(scope, model, "scope")
        require_within(model, upper, "The model has {}, which the scope lacks. Use '~ . + '.")
        inside = [upper.terms.index(term) for term in model.terms]
        eligible = scope_of(upper.terms, upper.terms, (), fit.nobs).adds(inside)
        labels = {upper.terms[i]: upper.label(upper.terms[i]) for i in np.flatnonzero(eligible)}
        upper = upper.rewritten(labels)
    else:
        labels, upper = read_labels(scope, model)
        scope = list(labels.values())
    if not labels:
        raise ValueError("There are no terms in scope to add to the model.")

    everything = with_terms(model, [*model.terms, *labels], upper)
    sample = fit._sample.frame.sample(everything.variables)
    with single_blas_thread():
        columns = kind.additions(sample, everything, Penalty.of(k, scale), test)
    table = pd.DataFrame(columns, ["<none>", *labels.values()])
    return _made_by(table, "add1", fit, scope=scope, scale=scale, test=test, k=k)


def drop1(
    fit: Fit,
    scope: str | Iterable[str] | None = None,
    *,
    scale: float = 0,
    test: str = "none",
    k: float = 2,
) -> pd.DataFrame:
    """Score each term that could be dropped from a model.

    Parameters
    ----------
    fit : Fit
        The model.
    scope : str or list of str, optional
        The terms to score, as a formula or as labels. By default, all that are no margin of
        another. A margin that is asked for is scored by deleting its columns, as in R.
    scale : float, default 0
        If positive, the known error variance, which makes the criterion Mallows' Cp. For a `glm`,
        the known dispersion.
    test : {"none", "F", "Chisq", "LRT", "Rao"}, default "none"
        The test to add. F uses the residual variance of `fit`. "LRT" (the same as "Chisq") and
        "Rao" are for `glm`, and `coxph` has only "Chisq".
    k : float, default 2
        The penalty for each degree of freedom.

    Returns
    -------
    pandas.DataFrame
        R's table: ``Df``, ``Sum of Sq``, ``RSS``, ``AIC`` or ``Cp``, and the test. A `glm` has
        ``Df``, ``Deviance`` and ``AIC``, and a `coxph` ``Df`` and ``AIC``.
    """
    kind = kind_of(fit)
    model, test = fit._formula, choice(test, "test", kind.term_tests)
    penalty, every = Penalty.of(k, scale), list(range(len(model.terms)))
    terms = free = scope_of(model.terms, (), model.terms, fit.nobs).drops(every)
    if scope is not None:
        if isinstance(scope, str) and is_formula(scope):
            wanted = read_scope(scope, model, "scope")
        else:
            wanted = read_labels(scope, model)[1]
        require_within(wanted, model, "The scope has {}, which is not a term of the model.")
        terms = np.array([model.terms.index(term) for term in wanted.terms], np.intp)

    with single_blas_thread():
        columns = kind.deletions(terms, np.isin(terms, free), penalty, test)
    labels = [fit.terms[term] for term in terms]
    table = pd.DataFrame(columns, ["<none>", *labels])
    return _made_by(table, "drop1", fit, scope=labels, scale=scale, test=test, k=k)


def anova(fit: Fit, *more: Fit, scale: float = 0, test: str = _USUAL_TEST) -> pd.DataFrame:
    """Give one model's sequential analysis of variance or deviance, or compare several models.

    Parameters
    ----------
    fit, *more : Fit
        One model, or several on the same rows. Each is compared with the one before it.
    scale : float, default 0
        For several models: if positive, the error variance to test against. By default that of
        the model with the fewest residual degrees of freedom. For one `glm` or several, the
        known dispersion, which R calls ``dispersion``.
    test : {"F", "Chisq", "LRT", "Rao", "Cp", "none"}, optional
        As in R, the default is "F" for `lm` (where one model always gets it), "none" for `glm`
        and "Chisq" for `coxph`. "LRT", "Rao" and "Cp" are for `glm`, and `coxph` has no "F".

    Returns
    -------
    pandas.DataFrame
        R's table.
    """
    kind = kind_of(fit)
    if any(type(kind_of(model)) is not type(kind) for model in more):
        raise TypeError("The models must all come from one of lm, glm and coxph.")
    scale = non_negative(scale, "scale")
    test = kind.usual_test if test is _USUAL_TEST else choice(test, "test", kind.anova_tests)
    response = fit._formula.response
    if others := [m._formula.response for m in more if m._formula.response != response]:
        warn(f"Models with the response {listing(others)} are left out: the first has {response}.")
    fits = [model for model in (fit, *more) if model._formula.response == response]
    if len({model.nobs for model in fits}) > 1:
        raise ValueError(
            f"The models were not all fitted to the same number of rows: {[m.nobs for m in fits]}. "
            "Remove the rows with missing values first."
        )
    with single_blas_thread():
        if len(fits) == 1:
            table = kind.sequential(scale, test)
        else:
            table = pd.DataFrame(kind.comparison(fits, scale, test), range(1, len(fits) + 1))
    if any(_uses_other_rows(fit, model) for model in fits[1:]):
        warn(
            "The models use equally many rows, but not the same ones, so they cannot be compared. "
            "Remove the rows with missing values first."
        )
    return _made_by(table, "anova", *fits, scale=scale, test=test)


def _uses_other_rows(first: Fit, second: Fit) -> bool:
    """Only in data with the same index can rows be told apart."""
    a, b = first._sample, second._sample
    is_same_data = a.frame.index.equals(b.frame.index)
    return is_same_data and not np.array_equal(a.rows[a.weights > 0], b.rows[b.weights > 0])
