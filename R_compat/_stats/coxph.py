"""Cox's proportional hazards model with R's coding, iterations and warnings."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fvr._seam import Cox, Likelihood, RowsWithinStrata, arrange, choice, single_blas_thread

from .._language.formula import Formula, read_model
from .._language.frame import Frame, Sample
from .._language.functions import Survival
from .._language.model_matrix import TermColumns
from .lm import Origin
from .refitter import LikelihoodFit, Refit, Refitter, warn_of

_TOL = 1e-7
_SAME_TIME = np.finfo(float).eps ** 0.5
_NO_INFORMATION = 1e12  # a variance on orthonormal columns
_HUGE_LOG_RATIO = 25


def _read_survival(sample: Sample, label: str) -> tuple[np.ndarray, np.ndarray]:
    """The times and the events. Times that differ only by rounding are tied."""
    if not isinstance(value := sample.values[label], Survival):
        raise ValueError(f"The response of coxph must be Surv(time, status), not {label}.")
    time, event = sample.finite(label, value.values).T
    if not event.any():
        raise ValueError(f"{label} has no events in the rows used. Check how the status is coded.")
    complaint = "The weights of coxph must be positive, but are 0 in {row}. Remove such rows."
    sample.refuse(sample.weights == 0, complaint)
    distinct, codes = np.unique(time, return_inverse=True)
    is_new = np.diff(distinct, prepend=-np.inf) > _SAME_TIME * max(1, np.abs(distinct).mean())
    return distinct[is_new][is_new.cumsum() - 1][codes], event


class CoxRefitter(Refitter):
    """All its fits have the same `strata`, whatever their terms."""

    relative_change, max_iterations = 1e-9, 20

    def __init__(self, columns: TermColumns, strata: Iterable[str], ties: str) -> None:
        sample, formula = columns.sample, columns.formula
        time, event = _read_survival(sample, formula.response)
        stratum = np.zeros(len(time), np.intp)
        for factor in (sample.values[label] for label in sorted(strata)):
            cells = stratum * len(factor.categories) + factor.codes[sample.rows]
            stratum = np.unique(cells, return_inverse=True)[1]
        members = arrange(time, event, stratum)
        by_row = event, sample.weights, sample.total(formula.offsets), time, stratum
        self.n_events, self._is_efron = int(event.sum()), ties == "efron"
        self._by_row = [values[members] for values in by_row]
        rows = RowsWithinStrata(columns.values, columns.scale, None, stratum[members])
        super().__init__(columns, columns.layout(False, _TOL), rows, members)

    def new_likelihood(self) -> Likelihood:
        event, weights, offset, time, stratum = self._by_row
        return Cox(event, weights, offset, time, stratum, self._is_efron)

    def kept_columns(self) -> np.ndarray:
        kept = super().kept_columns()
        return kept - kept[0]  # a shift changes nothing but the rounding

    def describe(self) -> Refit:
        model = self.model
        if not model.deviance < np.inf:
            raise ValueError("The relative hazards overflow. Is the offset on the log scale?")
        return Refit(model.rank, model.deviance, model.deviance + 2 * model.rank, self._doubts())

    def _doubts(self) -> list[str]:
        model = self.model
        if not model.converged:
            return [
                "Ran out of iterations and did not converge. Look for terms that put the events "
                "in perfect order."
            ]
        kept, size = self.kept_columns(), np.abs(model.coef)
        least = np.maximum(self.relative_change**0.5 * size, 1e-6)
        is_moving = np.abs(self.next_step(kept)) > least
        if model.total_variance > _NO_INFORMATION:  # so far out that the gradient has vanished
            is_moving |= size * np.ptp(kept, axis=0) > _HUGE_LOG_RATIO
        if not len(moving := np.sort(model.columns[is_moving])):
            return []
        names = ", ".join(self.columns.names[column] for column in moving)
        return [f"Loglik converged before variable {names}; coefficient may be infinite."]

    def errors(self, robust: bool) -> np.ndarray:
        root = self.model.covariance_root
        if robust and self.model.rank:
            parts = [self.model.likelihood.score_parts(x) for x in self.kept_columns().T]
            root = root @ (root.T @ np.array(parts))
        return np.sqrt((root**2).sum(axis=1))


class CoxFit(LikelihoodFit):
    """A proportional hazards model. `coxph` lists its attributes."""

    def __init__(self, sample: Sample, formula: Formula, origin: Origin, ties: str) -> None:
        self._identify(sample, formula, origin)
        columns = TermColumns(sample, formula, hazards=True)
        refitter = CoxRefitter(columns, formula.strata, ties)
        self.null_deviance = refitter.null_deviance()
        model, refit = refitter.model, refitter.refit(range(len(formula.terms)))
        warn_of([refit])
        self.rank, self.deviance, self.aic = refit.rank, refit.deviance, refit.aic
        self.loglik, self.converged, self.ties = -self.deviance / 2, model.converged, ties
        self.nobs, self.df_residual = refitter.n_events, refitter.n_events - self.rank
        self.robust = bool((sample.weights % 1).any())
        self.coefficients = refitter.by_name(model.coef, intercept=False)
        self.standard_errors = refitter.by_name(refitter.errors(self.robust), intercept=False)

        values, offset = columns.values[:, 1:-1], sample.total(formula.offsets)
        is_indicator = np.isin(values, (-1, 0, 1)).all(axis=0)
        centres = np.where(is_indicator, 0, sample.weights @ values / sample.weights.sum())
        eta = (values - centres) @ np.nan_to_num(self.coefficients) + offset - offset.mean()
        self.fitted = self._by_row(eta, "fitted")
        residuals = np.zeros(len(eta))
        residuals[refitter.members] = model.likelihood.residuals
        self.residuals = self._by_row(residuals / sample.weights, "residuals")

    def _text(self) -> str:
        note = "\nThe standard errors are robust, since weights are fractional." * self.robust
        return (
            f"coxph({self.formula}, {self.ties} ties)\n\n{self._coefficient_text()}\n\n"
            f"Likelihood ratio: {self.null_deviance - self.deviance:.6g} on {self.rank} degrees "
            f"of freedom\nRows: {len(self.fitted)}, events: {self.nobs}, AIC: {self.aic:.6g}{note}"
        )


def coxph(formula: str, data: Any, weights: Any = None, ties: str = "efron") -> CoxFit:
    """Fit a Cox model as R's ``coxph`` does. Rows with a missing value are left out.

    Parameters
    ----------
    formula : str
        Such as ``"Surv(time, status) ~ age + strata(site)"``, with any ``offset()``. The status
        is 0/1, Boolean or 1/2. Only right-censored times are supported.
    data : data frame
        Categorical, text and Boolean columns are factors.
    weights : array_like or str, optional
        Positive case weights, or the name of their column. As in R, fractional weights make the
        standard errors robust.
    ties : {"efron", "breslow"}, default "efron"
        The rule for tied times.

    Returns
    -------
    Fit
        Its ``fitted`` is the centred linear predictor, ``residuals`` the martingale residuals,
        ``deviance`` -2 log partial likelihood, and ``nobs`` the number of events. It also has
        ``standard_errors``, ``robust``, ``loglik``, ``aic``, ``null_deviance``, ``ties`` and
        ``converged``.
    """
    if isinstance(ties, str) and ties == "exact":
        raise ValueError('ties="exact" is not supported. Use "efron", which is close to it.')
    ties, frame = choice(ties, "ties", ("efron", "breslow")), Frame(data, weights)
    model = read_model(formula, frame.table.names)
    origin = Origin("coxph", (), {"formula": formula, "ties": ties})
    with single_blas_thread():
        return CoxFit(frame.sample(model.variables), model, origin, ties)
