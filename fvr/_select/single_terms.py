"""Tests of single terms beside a chosen model."""

from collections.abc import Sequence

import numpy as np

from .._core.tails import surprisals
from .._design.design import Design
from .._fit.families import Family, ModelFit, family_of, scope_of
from .._fit.inference import inference_of
from .._fit.steppers import Moves, Stepper
from .._support.threads import single_blas_thread

_SINGULAR = 1e-10
Columns = dict[str, np.ndarray]  # of a table; "term" holds the terms' positions


def _table(family: Family, stepper: Stepper, moves: Moves) -> Columns:
    statistics, surprisal = stepper.tests(moves)
    return {
        "term": moves.terms,
        "df": moves.df,
        "df_resid": stepper.nobs - moves.rank,
        family.gain: family.unscale(moves.gain),
        "statistic": statistics,
        "pvalue": np.exp(-surprisal),
    }


def given_the_others(design: Design, chosen: Sequence[int]) -> Columns:
    family, terms = family_of(design), np.array([*design.problem.include, *chosen], np.intp)
    with single_blas_thread():
        stepper = family.stepper(chosen, chosen)
        return _table(family, stepper, stepper.drops(terms))


def left_out(design: Design, chosen: Sequence[int]) -> Columns:
    """An interaction that lacks a margin cannot enter, and so has no test."""
    family, others = family_of(design), np.setdiff1d(design.candidates, chosen)
    with single_blas_thread():
        stepper = family.stepper([*chosen, *others.tolist()], chosen)
        may_enter = scope_of(family, others, []).adds(stepper.terms)
        return _table(family, stepper, stepper.adds(np.flatnonzero(may_enter)))


def wald_tests(fit: ModelFit) -> Columns:
    """Test each term by the covariance that allows for groups and imputations.

    The statistic is F for least squares, and otherwise F times its df. A term with more columns
    than the groups can test has none.
    """
    inference, terms = inference_of(fit), fit.design.terms
    owners = terms.owners(fit.columns)
    fvalues, df, df_resid = np.full((3, len(fit.terms)), np.nan)
    for number, term in enumerate(fit.terms):
        own = np.flatnonzero(owners == term)
        errors = np.sqrt(inference.covariance[own, own])
        if len(own) and errors.all():
            ratios = inference.params[own] / errors
            correlation = inference.covariance[np.ix_(own, own)] / errors / errors[:, None]
            df[number], df_resid[number] = len(own), inference.df[own].min()
            if np.linalg.eigvalsh(correlation)[0] > _SINGULAR:
                fvalues[number] = ratios @ np.linalg.solve(correlation, ratios) / len(own)
    return {
        "df_resid": df_resid,
        "statistic": fvalues if fit.design.problem.traits.is_least_squares else fvalues * df,
        "pvalue": np.exp(-surprisals(fvalues, df, df_resid)),
    }
