"""Each likelihood step's inflation and cap on the df."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.generalised import GeneralisedModel
from ..._core.rows import Rows
from ..._support.threads import one_by_one, run_tasks
from ..guards import (
    LOOK_DISCOUNT,
    LOOK_INFLATION,
    LOOK_ROWS,
    LOOK_SHARE,
    Effect,
    Grouping,
    Guards,
    has_rows_to_spare,
    pooled,
)
from .base import Regression, pearson_squares
from .firth import FirthFit, firth_path
from .wald import LEAST_UNFITTED, TermEffects

_NEARLY_EXACT = 0.9  # of a row's leverage
_TIE = 1e-9  # shares that differ by less, relatively, go to the earlier row


@dataclass(frozen=True)
class Entry:
    """One term as it enters. Arrays by row have an entry for each row of the design."""

    width: int
    statistic: float  # the likelihood ratio, over the dispersion
    inflation: float
    df_cap: float
    columns: np.ndarray  # those of the model, which end with the term's
    pulls: np.ndarray  # each row's part of the sandwich variance over the model's
    effect: Effect  # of all the term's columns, with zeros for the aliased


class EntryMeter:
    """It follows one model from step to step, and measures each term that enters."""

    def __init__(self, regression: Regression, model: GeneralisedModel, fit: FirthFit) -> None:
        self._regression = regression
        self._rows = regression.all_rows
        self._counts = regression.counts_of(self._rows)
        groups = regression.design.groups
        self._groups = None if groups is None else groups[self._rows]
        self._grouping = None if self._groups is None else Grouping(self._groups)
        self._inflations: list[float] = []
        self._df_caps: list[float] = []
        self.effects: list[Effect] = []
        self._remember(model, fit, TermEffects.of(model, np.empty(0, np.intp)))

    def _remember(self, model: GeneralisedModel, fit: FirthFit, effects: TermEffects) -> None:
        self._fit, self._leverage = fit, effects.leverage / self._counts
        self._squares = pearson_squares(model)

    def _by_design_row(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._rows, values, self._regression.design.n_rows)

    def entry(self, model: GeneralisedModel, fit: FirthFit) -> Entry:
        """Describe the last step of `model`, which must be the next after the one described."""
        regression, term = self._regression, model.terms[-1]
        effects = TermEffects.of(model, np.array([term], np.intp))
        width = fit.rank - self._fit.rank
        statistic = (self._fit.deviance - fit.deviance) / fit.dispersion
        pulls = self._by_design_row(self._sandwich_parts(effects)) / fit.dispersion
        by_groups, df_cap = self._group_jackknife(model, effects)
        inflation = max(1, pulls.sum(), by_groups / fit.dispersion)
        coef, information = _coefficients(regression, model, width)
        self._remember(model, fit, effects)
        effect = Effect(coef, information / fit.dispersion, width)
        return Entry(width, statistic, inflation, df_cap, model.columns, pulls, effect)

    def _usual_excess(self, entering: TermEffects) -> float:
        """Return the jackknife's sum over the model's variance, were the model true."""
        mean_leverage = entering.leverage.sum() / self._counts.sum()
        return max(len(entering.values), 1) / (1 - mean_leverage)

    def _group_jackknife(
        self, model: GeneralisedModel, entering: TermEffects
    ) -> tuple[float, float]:
        """Return the groups' variance over the model's, and the cap on the df.

        It is that of the scores summed by group, times what leaving a group out adds to it in the
        working least-squares problem. For a GLM that is just CR3 of the working residuals.
        """
        width, rank = len(entering.values), model.rank
        if self._groups is None or self._grouping is None or not width:
            return 0, np.inf
        ranks, columns = np.array([rank - width, rank], np.intp), np.arange(rank + 1)
        sums = self._grouping.sums(Rows(model.working_rows()), columns, None, np.zeros(rank), ranks)
        scores = sum((np.bincount(self._groups, parts) ** 2).sum() for parts in entering.parts)
        jackknife = scores * sums.moves[0] / max(sums.scores[0], 1e-300)
        return jackknife / self._usual_excess(entering), float(sums.df_cap[0])

    def _sandwich_parts(self, entering: TermEffects) -> np.ndarray:
        """Each row's part of HC3 over the model's variance, less its usual excess.

        A row that the step fits almost exactly, as the only one of its level, has no residual to
        speak of. As in least squares, it counts with its residual from before the step.
        """
        leverage = entering.leverage / self._counts
        unfitted = np.maximum(1 - leverage, LEAST_UNFITTED)
        unfitted_before = np.maximum(1 - self._leverage, LEAST_UNFITTED)
        as_before = np.maximum(unfitted_before - unfitted, 0) * self._squares / unfitted_before**2
        parts = np.where(
            leverage < _NEARLY_EXACT,
            (entering.parts**2).sum(axis=0) / self._counts / unfitted**2,
            as_before * (self._leverage < _NEARLY_EXACT),
        )
        return parts / self._usual_excess(entering)

    def measure(self, model: GeneralisedModel, fit: FirthFit) -> None:
        entry = self.entry(model, fit)
        terms = model.terms[len(self._regression.design.problem.include) :]
        self._inflations.append(_after_second_look(self._regression, terms, fit.rank, entry))
        self._df_caps.append(entry.df_cap)
        self.effects.append(entry.effect)

    def guards(self) -> Guards:
        return Guards(np.array(self._inflations, float), np.array(self._df_caps, float))


def path_guards(regression: Regression, terms: Sequence[int], first: int = 0) -> Guards:
    """Return those of the steps from `first` on, pooled over any imputations."""
    design = regression.design

    def measure(numbers: range) -> EntryMeter:
        own = regression.on(design.data_set(numbers.start))
        path = firth_path(own, terms[:first], terms[first:], len(terms) - first)
        meter = EntryMeter(own, *next(path))
        for model, fit in path:
            meter.measure(model, fit)
        return meter

    tasks = one_by_one(range(design.n_sets))
    brief = design.n_rows * len(terms) ** 2 < 1e6
    meters = run_tasks(measure, tasks, n_jobs=None, progress="auto", unit="imputation", brief=brief)
    if design.n_sets == 1:
        return meters[0].guards()
    return pooled([meter.guards() for meter in meters], [meter.effects for meter in meters], np.inf)


def _coefficients(
    regression: Regression, model: GeneralisedModel, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return those of the last term, which added so many columns, and their information."""
    start, stop = regression.design.terms.starts[model.terms[-1] :][:2]
    own = slice(model.rank - width, model.rank)
    kept = model.columns[own] - start
    coef, information = np.zeros(stop - start), np.zeros((stop - start, stop - start))
    coef[kept] = model.coef[own]
    whiten = np.linalg.inv(model.covariance_root[own, own])
    information[np.ix_(kept, kept)] = whiten.T @ whiten
    return coef, information


def _leverage_shares(regression: Regression, entry: Entry) -> np.ndarray:
    """Return the share of the term's leverage that one copy of each row has.

    It is that of least squares. The fit's own weights would pick rows by their outcomes.
    """
    rows = np.unique(regression.all_rows)
    matrix = regression.comparable_columns(rows, entry.columns)
    basis = np.linalg.qr(matrix * np.sqrt(regression.prior[rows])[:, None])[0]
    shares = np.zeros(regression.design.n_rows)
    shares[rows] = (basis[:, -entry.width :] ** 2).mean(axis=1)
    return shares / np.maximum(regression.counts, 1)


def last_entry(regression: Regression, terms: Sequence[int]) -> Entry:
    """Describe the last of `terms` as it joins the others."""
    path = firth_path(regression, terms[:-1], terms[-1:], 1)
    return EntryMeter(regression, *next(path)).entry(*next(path))


def _after_second_look(
    regression: Regression, terms: Sequence[int], rank: int, entry: Entry
) -> float:
    """Return the last term's inflation, lowered if it is clearly stronger without a few rows."""
    if entry.inflation <= LOOK_INFLATION or entry.statistic <= 0 or not entry.width:
        return entry.inflation
    design, rest, look, rows = regression.design, regression, entry, list[int]()
    best = entry.statistic / entry.inflation
    for _ in range(LOOK_ROWS):
        shares = _leverage_shares(rest, look)
        top = shares.max()
        if top < LOOK_SHARE or not has_rows_to_spare(design.nobs - len(rows), rank):
            break
        rows.append(int(np.argmax(shares >= top * (1 - _TIE))))
        rest = regression.on(design.leaving_out(rows))
        if not rest.can_be_fitted():
            break
        look = last_entry(rest, terms)
        if not look.width:
            break
        if look.effect.coef @ entry.effect.information @ entry.effect.coef > 0:
            per_column = look.statistic / look.width / look.inflation
            best = max(best, LOOK_DISCOUNT * per_column * entry.width)
    return max(1, entry.statistic / best)
