"""Tests of single terms beside a chosen model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._design.design import Design
from .._fit.families import Family, family_of
from .._fit.searching import scope_of
from .._fit.steppers import Moves, Stepper
from .._support.threads import single_blas_thread


def _table(family: Family, stepper: Stepper, moves: Moves) -> pd.DataFrame:
    statistics, surprisal = stepper.tests(moves)
    columns = {
        "df": moves.df,
        "df_resid": stepper.nobs - moves.rank,
        family.gain: family.unscale(moves.gain),
        "statistic": statistics,
        "pvalue": np.exp(-surprisal),
    }
    names = family.design.terms.names
    return pd.DataFrame(columns, pd.Index([names[term] for term in moves.terms], name="term"))


def given_the_others(design: Design, chosen: Sequence[int]) -> pd.DataFrame:
    family, terms = family_of(design), np.array([*design.problem.include, *chosen], np.intp)
    with single_blas_thread():
        stepper = family.stepper(chosen, chosen)
        return _table(family, stepper, stepper.drops(terms))


def left_out(design: Design, chosen: Sequence[int]) -> pd.DataFrame:
    """An interaction that lacks a margin cannot enter, and so has no test."""
    family, others = family_of(design), np.setdiff1d(design.candidates, chosen)
    with single_blas_thread():
        stepper = family.stepper([*chosen, *others.tolist()], chosen)
        may_enter = scope_of(family, others, []).adds(stepper.terms)
        table = _table(family, stepper, stepper.adds(np.flatnonzero(may_enter)))
    return table.reindex(pd.Index([design.terms.names[term] for term in others], name="term"))
