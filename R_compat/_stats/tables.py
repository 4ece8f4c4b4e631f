"""The tables of `add1`, `drop1` and `anova`."""

import weakref
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fvr._seam import choice, f_pvalues, listing, non_negative, warn

from .._language.formula import read_scope
from .._language.model_matrix import ModelMatrix
from .lm import Criterion, Fit, Origin, criterion_of, require_fit
from .scope import is_formula, read_labels, require_within, scope_of, with_terms

_TESTS = "none", "F", "Chisq"

# By the id of a living table. Kept apart, so that the tables are plain DataFrames.
origins: dict[int, Origin] = {}


def _made_by(table: pd.DataFrame, function: str, *fits: Fit, **arguments: Any) -> pd.DataFrame:
    origins[id(table)] = Origin(function, fits, arguments)
    weakref.finalize(table, origins.pop, id(table))
    return table


def _chi_square_pvalues(statistic: np.ndarray, df: np.ndarray) -> np.ndarray:
    from scipy.special import chdtrc

    return np.where((df > 0) & (statistic >= 0), chdtrc(df, statistic), np.nan)


def _divide(numerator: Any, denominator: Any) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.divide(numerator, denominator)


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
        If positive, the known error variance, which makes the criterion Mallows' Cp.
    test : {"none", "F", "Chisq"}, default "none"
        The test to add. F uses the residual variance of the model with the term.
    k : float, default 2
        The penalty for each degree of freedom.

    Returns
    -------
    pandas.DataFrame
        R's table: ``Df``, ``Sum of Sq``, ``RSS``, ``AIC`` or ``Cp``, and the test.
    """
    require_fit(fit)
    model, test = fit._formula, choice(test, "test", _TESTS)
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
    if sample.nobs < fit.nobs:
        warn(f"Using the {sample.nobs} of {fit.nobs} rows that are complete for all candidates.")
    subset = ModelMatrix(sample, everything, every_level=True).subset(range(len(model.terms)))
    scores = [subset.score_add(len(model.terms) + i) for i in range(len(labels))]
    df, falls, rss = map(np.array, zip((0, 0.0, subset.ssr), *scores, strict=True))
    criterion, rank = criterion_of(sample.nobs, scale, k), subset.rank + df
    table = _single_term_table(labels.values(), df, falls, rss, rank, criterion)
    _append_test(table, test, rss, sample.nobs - rank, criterion)
    fit._warn_if_perfect()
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
        If positive, the known error variance, which makes the criterion Mallows' Cp.
    test : {"none", "F", "Chisq"}, default "none"
        The test to add. F uses the residual variance of `fit`.
    k : float, default 2
        The penalty for each degree of freedom.

    Returns
    -------
    pandas.DataFrame
        R's table: ``Df``, ``Sum of Sq``, ``RSS``, ``AIC`` or ``Cp``, and the test.
    """
    require_fit(fit)
    model, test = fit._formula, choice(test, "test", _TESTS)
    criterion, every = criterion_of(fit.nobs, scale, k), list(range(len(model.terms)))
    terms = free = scope_of(model.terms, (), model.terms, fit.nobs).drops(every)
    if scope is not None:
        if isinstance(scope, str) and is_formula(scope):
            wanted = read_scope(scope, model, "scope")
        else:
            wanted = read_labels(scope, model)[1]
        require_within(wanted, model, "The scope has {}, which is not a term of the model.")
        terms = np.array([model.terms.index(term) for term in wanted.terms], np.intp)

    df, rises = np.zeros(len(terms) + 1, np.intp), np.zeros(len(terms) + 1)
    for is_free in True, False:
        if len(rows := np.flatnonzero(np.isin(terms, free) == is_free)):
            subset = ModelMatrix(fit._sample, model, every_level=is_free).subset(every)
            df[rows + 1], rises[rows + 1] = subset.score_drops(terms[rows])
    labels = [fit.terms[term] for term in terms]
    table = _single_term_table(labels, df, rises, fit.deviance + rises, fit.rank - df, criterion)
    _append_test(table, test, fit.deviance, fit.df_residual, criterion)
    fit._warn_if_perfect()
    return _made_by(table, "drop1", fit, scope=labels, scale=scale, test=test, k=k)


def _single_term_table(
    labels: Iterable[str],
    df: np.ndarray,
    squares: np.ndarray,
    rss: np.ndarray,
    rank: np.ndarray,
    criterion: Criterion,
) -> pd.DataFrame:
    """The first entry of each array is for the model as it is."""
    columns = {
        "Df": np.append(np.nan, df[1:]),
        "Sum of Sq": np.append(np.nan, squares[1:]),
        "RSS": rss,
        "Cp" if criterion.scale else "AIC": criterion.value(rss, rank),
    }
    return pd.DataFrame(columns, ["<none>", *labels])


def _append_test(
    table: pd.DataFrame, test: str, rss: Any, df_residual: Any, criterion: Criterion
) -> None:
    """`rss` and `df_residual` are those of the larger model of each comparison."""
    df, squares = table["Df"].to_numpy(), table["Sum of Sq"].to_numpy()
    if test == "F":
        table["F value"] = fvalues = _divide(_divide(squares, df), _divide(rss, df_residual))
        table["Pr(>F)"] = f_pvalues(fvalues, df, df_residual)
    elif test == "Chisq":
        table["Pr(>Chi)"] = _chi_square_pvalues(criterion.chi_square(squares, rss), df)


def anova(fit: Fit, *more: Fit, scale: float = 0, test: str = "F") -> pd.DataFrame:
    """Give one model's sequential analysis of variance, or compare several models.

    Parameters
    ----------
    fit, *more : Fit
        One model, or several on the same rows. Each is compared with the one before it.
    scale : float, default 0
        For several models: if positive, the error variance to test against. By default that of
        the model with the fewest residual degrees of freedom.
    test : {"F", "Chisq", "none"}, default "F"
        For several models: the test.

    Returns
    -------
    pandas.DataFrame
        R's table.
    """
    for model in fit, *more:
        require_fit(model)
    scale, test = non_negative(scale, "scale"), choice(test, "test", _TESTS)
    response = fit._formula.response
    if others := [m._formula.response for m in more if m._formula.response != response]:
        warn(f"Models with the response {listing(others)} are left out: the first has {response}.")
    fits = [model for model in (fit, *more) if model._formula.response == response]
    if len(fits) == 1:
        return _made_by(_sequential(fit), "anova", fit)
    if len({model.nobs for model in fits}) > 1:
        raise ValueError(
            f"The models were not all fitted to the same number of rows: {[m.nobs for m in fits]}. "
            "Remove the rows with missing values first."
        )
    return _made_by(_comparison(fits, scale, test), "anova", *fits, scale=scale, test=test)


def _sequential(fit: Fit) -> pd.DataFrame:
    fit._warn_if_perfect()
    shown = np.flatnonzero(fit._term_df)
    df = np.append(fit._term_df[shown], fit.df_residual)
    squares = np.append(fit._term_squares[shown], fit.deviance)
    means = _divide(squares, df)
    fvalues = np.append(_divide(means[:-1], means[-1]), np.nan)
    columns = {"Df": df, "Sum Sq": squares, "Mean Sq": means, "F value": fvalues}
    columns["Pr(>F)"] = f_pvalues(fvalues, df, df[-1])
    return pd.DataFrame(columns, [*(fit.terms[term] for term in shown), "Residuals"])


def _comparison(fits: list[Fit], scale: float, test: str) -> pd.DataFrame:
    df_residual = np.array([fit.df_residual for fit in fits])
    rss = np.array([fit.deviance for fit in fits])
    df, squares = 0 - np.diff(df_residual, prepend=np.nan), 0 - np.diff(rss, prepend=np.nan)
    columns = {"Res.Df": df_residual, "RSS": rss, "Df": df, "Sum of Sq": squares}
    largest = df_residual.argmin()
    statistic = _divide(squares, scale or _divide(rss[largest], df_residual[largest]))
    if test == "F":
        fvalues = _divide(statistic, df)
        columns["F"] = fvalues = np.where((df != 0) & (fvalues >= 0), fvalues, np.nan)
        columns["Pr(>F)"] = f_pvalues(fvalues, np.abs(df), df_residual[largest])
    elif test == "Chisq":
        columns["Pr(>Chi)"] = _chi_square_pvalues(statistic * np.sign(df), np.abs(df))
    return pd.DataFrame(columns, pd.RangeIndex(1, len(fits) + 1))
