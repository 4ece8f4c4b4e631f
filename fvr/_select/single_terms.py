"""Tests of single terms beside a chosen model."""

from collections.abc import Sequence

import numpy as np

from .._design.design import Design
from .._fit.families import Family, family_of, scope_of
from .._fit.steppers import Moves, Stepper
from .._support.threads import single_blas_thread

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
