"""A fit's predictions for the rows that it is scored on."""

from dataclasses import dataclass, fields

import numpy as np

from ..._design.design import Design
from ..._fit.families import ModelFit
from ..._fit.survival import log_baselines, survival

_NEW_DIRECTION = 1e-6


@dataclass(frozen=True)
class Scored:
    """An entry for each row in each fold that holds some of its copies."""

    rows: np.ndarray  # positions in one data set
    copies: np.ndarray
    folds: np.ndarray  # numbered through all repeats
    linear: np.ndarray  # without the offset; for Cox, less its mean over the fit's rows
    risk: np.ndarray  # for Cox, of an event by the horizon; otherwise NaN

    @classmethod
    def join(cls, parts: list["Scored"]) -> "Scored":
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def predict_rows(
    design: Design, fit: ModelFit, copies: np.ndarray, fold: int, horizon: float | None
) -> Scored:
    """Predict for the rows of `design` that have `copies`, and that are complete for the fit."""
    rows = _complete(design, fit, np.flatnonzero(copies))
    columns = np.append(0, design.terms.columns(fit.terms))
    values = design.local("Validation").matrix[np.ix_(rows, columns)]
    if len(fit.columns) < len(columns) - (not fit.design.layout.intercept):
        _average_new_levels(fit, columns, values)
    basis = fit.basis()
    # Unlike a product by BLAS, this gives equal rows equal sums, and so keeps their ties.
    kept = values[:, fit.positions]
    linear = (basis.centre(kept) * basis.coef).sum(axis=1) + basis.levels(kept)
    risk = np.full(len(rows), np.nan)
    if horizon is not None:
        assert design.observed is not None
        observed = design.observed.take(rows)
        baselines = log_baselines(fit, np.array([horizon]))[:, 0]
        log_hazard = linear + baselines[0 if observed.strata is None else observed.strata]
        risk = 1 - survival(log_hazard + (0 if observed.offset is None else observed.offset))
        trained = basis.predict(fit.design.local("Validation").matrix[:, fit.columns])
        linear -= np.average(trained, weights=fit.design.frequencies)
    return Scored(rows, copies[rows], np.full(len(rows), fold), linear, risk)


def _complete(design: Design, fit: ModelFit, rows: np.ndarray) -> np.ndarray:
    """Imputed values have seen the response, so keep the rows that have none in the fit's terms.

    Without the original table, they are known only where the imputations differ. Those of a factor
    can all agree, and do so just where the response gives the value away.
    """
    if design.n_sets == 1:
        return rows
    for term, imputed in (design.imputed_rows or {}).items():
        if term < 0 or term in fit.terms:
            rows = rows[~np.isin(rows, imputed)]
    columns = np.append(design.terms.columns(fit.terms), design.layout.n_columns - 1)
    stored = np.arange(design.n_sets)[:, None] * (design.n_rows // design.n_sets) + rows
    values = design.local("Validation").matrix[stored[:, :, None], columns]
    agree = (values == values[0]).all(axis=(0, 2))
    if design.observed is not None and design.observed.response.time is not None:
        times = design.observed.response.time[stored]
        agree &= (times == times[0]).all(axis=0)
    return rows[agree]


def _average_new_levels(fit: ModelFit, columns: np.ndarray, values: np.ndarray) -> None:
    """Give a row whose level the fit lacks the mean of that term's columns in the fit.

    Such a row departs from the mean in a direction in which no row of the fit does.
    """
    terms, matrix = fit.design.terms, fit.design.local("Validation").matrix
    owners = terms.owners(columns)
    for term in np.unique(terms.owners(np.setdiff1d(columns[1:], fit.columns))).tolist():
        if not any(variable.levels for variable in terms.variables_of([term])):
            continue
        own, scale = np.flatnonzero(owners == term), fit.design.units.scale[columns[owners == term]]
        trained = matrix[:, columns[own]]
        mean = np.average(trained, axis=0, weights=fit.design.frequencies)
        centred = (trained - mean) * scale
        spreads, axes = np.linalg.eigh(centred.T @ centred)
        unseen = axes[:, spreads <= _NEW_DIRECTION**2 * spreads[-1]]
        departures = np.abs((values[:, own] - mean) * scale @ unseen)
        values[np.ix_((departures > _NEW_DIRECTION).any(axis=1), own)] = mean
