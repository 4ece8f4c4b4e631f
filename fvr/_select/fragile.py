"""Terms that look strong, but whose evidence rests on a few rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._design.design import Design
from .._design.rows import LocalRows
from .._fit.families import family_of
from .._fit.guards import LOOK_INFLATION, LOOK_SHARE
from .._fit.swaps import has_margins
from .._support.pickles import Stored
from .._support.threads import single_blas_thread
from .path import PathRecord

_STRONG_CHANCE = 0.01  # of a term that is left out, by its plain test
_SURE_CHANCE = 0.1  # of a chosen term
_STEPS_BEYOND = 3  # how far past the chosen terms the path is searched for such terms
_MOST_EXAMINED = 10
_MOST_PULLING, _PULL = 5, 0.5  # so few rows hold this share of the jackknife variance
_FAR_OUT, _MOST_FAR_OUT = 9, 5  # squared standard deviations, and rows
_INSIGNIFICANT = -np.log(0.05)


@dataclass(frozen=True)
class Fragile(Stored):
    """`rows` are positions. There are none if the rows are many, or lie on Dask."""

    term: int
    is_chosen: bool
    pvalue: float  # of the plain test, if the term is left out
    rows: list[int]
    separates: bool = False  # whether that, and not a few rows, keeps it out


def _fewest(values: np.ndarray, share: float, most: int) -> list[int]:
    """Return the fewest rows that hold this share of the total, unless they are too many."""
    top = np.argsort(-values, kind="stable")[:most]
    enough = np.flatnonzero(values[top].cumsum() >= share * values.sum())
    return top[: enough[0] + 1].tolist() if len(enough) and values.any() else []


def _chosen_on_few_rows(
    design: Design, chosen: Sequence[int], term: int, rows: list[int], is_sure: bool
) -> Fragile | None:
    """A term that was never significant, and has a large chance, does not look strong."""
    in_order = [*(other for other in chosen if other != term), term]
    with_rows, without = (
        family_of(own).last_influence(in_order).surprisal
        for own in (design, design.leaving_out(rows))
    )
    if without > _INSIGNIFICANT or (with_rows < _INSIGNIFICANT and not is_sure):
        return None
    return Fragile(term, True, np.nan, rows)


def _strong_but_left_out(
    design: Design, chosen: Sequence[int], term: int, separates: bool
) -> Fragile | None:
    family = family_of(design)
    if isinstance(design.source, LocalRows):
        influence = family.last_influence([*chosen, term])
        if influence.pulls.sum() <= LOOK_INFLATION and not separates:
            return None
        surprisal, rows = influence.surprisal, []
        if influence.pulls.sum() > LOOK_INFLATION:
            rows = _fewest(influence.pulls, _PULL, _MOST_PULLING)
    else:
        stepper = family.stepper([*chosen, term], chosen)
        surprisal, rows = stepper.tests(stepper.adds(np.array([term])))[1][0], []
    pvalue = np.exp(-surprisal)
    if not pvalue * len(design.candidates) < _STRONG_CHANCE:
        return None
    return Fragile(term, False, pvalue, rows, separates and not rows)


def fragile_terms(
    design: Design, path: PathRecord, chosen: Sequence[int], chance: np.ndarray
) -> list[Fragile]:
    """Examine the terms that had a large inflation as they entered, or have a far-out row."""
    guards = path.guards
    if guards is None:
        return []
    inflations = dict(zip(path.terms, guards.inflation, strict=False))
    separating = path.fits.separating_terms
    left_out = [
        term
        for term in list(inflations)[: len(chosen) + _STEPS_BEYOND]
        if term not in chosen
        and (inflations[term] > LOOK_INFLATION or term in separating)
        and has_margins(design, chosen, term)
    ]
    far_out = []
    for term, own in zip(chosen, chance, strict=True):
        rows = _far_out_rows(design, term)
        if rows:
            far_out.append((term, rows, own < _SURE_CHANCE))
    with single_blas_thread():
        found = [_chosen_on_few_rows(design, chosen, *case) for case in far_out[:_MOST_EXAMINED]]
        for term in left_out[:_MOST_EXAMINED]:
            found.append(_strong_but_left_out(design, chosen, term, term in separating))
    return [fragile for fragile in found if fragile is not None]


def _far_out_rows(design: Design, term: int) -> list[int]:
    """Return the few rows that hold much of the variance of a term's columns, farthest first.

    The other terms are not allowed for, since any of them may fit such a row in this one's stead.
    """
    if not isinstance(design.source, LocalRows):
        return []
    columns, counts = design.terms.columns([term]), design.frequencies
    values = design.source.matrix[:, columns] * design.units.scale[columns]
    squares = (values - np.average(values, axis=0, weights=counts)) ** 2
    shares = (squares / np.maximum(counts @ squares, 1e-300)).mean(axis=1)
    is_far = (shares >= max(LOOK_SHARE, _FAR_OUT / design.nobs)) & (counts == 1)
    rows = np.flatnonzero(is_far)
    return rows[np.argsort(-shares[rows], kind="stable")][:_MOST_FAR_OUT].tolist()
