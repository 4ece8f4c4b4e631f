"""Generalised linear models with R's coding, iterations and warnings."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from fvr._seam import Likelihood, Rows, Subset, single_blas_thread, warn

from .._language.formula import Formula, read_model
from .._language.frame import Frame, Sample
from .._language.model_matrix import TermColumns
from .families import Family, family_of
from .lm import Origin
from .refitter import LikelihoodFit, Refit, Refitter, warn_of

_TOL = 1e-11


class Working(NamedTuple):
    """The residuals and weights of reweighted least squares, on the rows of positive weight."""

    residuals: np.ndarray
    weights: np.ndarray

    @classmethod
    def at(cls, likelihood: Likelihood) -> "Working":
        weights = likelihood.weights
        return cls(likelihood.residuals / np.where(weights > 0, weights, 1), weights)

    def dispersion(self, rank: int) -> float:
        """Pearson's estimate."""
        df = len(self.weights) - rank
        return float(self.weights @ self.residuals**2 / df) if df else np.nan


class GlmRefitter(Refitter):
    """R's tables take two columns of counts `as_shares` with weights, which moves the start."""

    relative_change, max_iterations = 1e-8, 25

    def __init__(
        self,
        sample: Sample,
        formula: Formula,
        family: Family,
        *,
        every_level: bool = False,
        as_shares: bool = False,
    ) -> None:
        self.family, response = family, family.read(sample, formula.response)
        if as_shares:
            response = response._replace(trials=response.prior)
        columns = TermColumns(sample, formula, every_level=every_level)
        members = np.flatnonzero(response.prior)
        self.response = response.take(members)
        self.offset = sample.total(formula.offsets)[members]
        layout = columns.layout(formula.intercept, _TOL)
        super().__init__(columns, layout, Rows(columns.values, columns.scale), members)

    def new_likelihood(self) -> Likelihood:
        return self.family.kernel(self.response, self.offset)

    def describe(self) -> Refit:
        model, family = self.model, self.family
        if not model.deviance < np.inf:
            formula = self.columns.formula
            terms = formula.rewritten(formula.terms[term] for term in sorted(model.terms))
            raise ValueError(
                f"No valid set of coefficients has been found for {terms}: "
                f"{family.why_invalid(self.response.y)}. Try another link."
            )
        is_saturated = family.has_scale and model.rank == len(self.members)
        deviance, eta = 0.0 if is_saturated else max(model.deviance, 0.0), model.eta + self.offset
        aic, doubts = np.nan, self._doubts_of_iterations(eta)
        if not family.is_quasi:
            loglik = family.loglik(self.response, family.mean(eta), deviance)
            aic = float(2 * (model.rank + family.has_scale - loglik))
            doubts += family.doubts_of_fit(eta)
        return Refit(model.rank, deviance, aic, doubts)

    def _doubts_of_iterations(self, eta: np.ndarray) -> list[str]:
        doubts = []
        if not self.model.converged:
            doubts.append(
                f"glm.fit: algorithm did not converge in {self.max_iterations} iterations. Look "
                "for terms that predict the response perfectly, or try another link."
            )
        if self.family.can_leave_range:
            kept = self.kept_columns()
            mean = self.family.mean(eta + kept @ self.next_step(kept))
            lowest, highest = self.family.bounds
            if mean.min() < lowest or mean.max() > highest:
                doubts.append(
                    "glm.fit: algorithm stopped at boundary value. Some means are at the edge of "
                    "their range, so the fit may not be the best. Try another link."
                )
        return doubts

    def last_regression(self) -> Working:
        """The final residuals, with the weights of the iteration before, as R reports them.

        It leaves `model` at that iteration, whose information gives R's standard errors.
        """
        residuals = Working.at(self.model.likelihood).residuals
        self.model.fit_by_change(self.relative_change, max(self.model.iterations, 1))
        return Working(residuals, self.model.likelihood.weights)

    def regression(self, working: Working, terms: Iterable[int]) -> tuple[Subset, float]:
        """The working residuals on some terms, and the square explained: Rao's statistic."""
        values = self.columns.values[self.members]
        values[:, -1] = working.residuals
        rows = Rows(values, self.columns.scale, None, np.sqrt(working.weights))
        subset = Subset(self.layout, rows, len(values))
        first = subset.rank
        for term in terms:
            subset.add(term)
        return subset, float((subset.effects[first:] ** 2).sum())


class GlmFit(LikelihoodFit):
    """A generalised linear model. `glm` lists its attributes."""

    def __init__(self, sample: Sample, formula: Formula, origin: Origin, family: Family) -> None:
        self._identify(sample, formula, origin)
        self._family, self.family, self.link = family, family.name, family.link
        refitter = GlmRefitter(sample, formula, family)
        if not family.is_quasi:
            for doubt in family.doubts_of_response(refitter.response):
                warn(doubt)
        self.null_deviance = max(refitter.null_deviance(), 0.0)
        model, refit = refitter.model, refitter.refit(range(len(formula.terms)))
        warn_of([refit])
        self.rank, self.deviance, self.aic = refit.rank, refit.deviance, refit.aic
        self.loglik = self.rank + family.has_scale - self.aic / 2
        self.nobs, self.converged = len(refitter.members), model.converged
        self.df_residual = self.nobs - self.rank
        self.coefficients = refitter.by_name(model.coef, formula.intercept)

        columns = refitter.columns.values[:, int(not formula.intercept) : -1]
        eta = columns @ np.nan_to_num(self.coefficients) + sample.total(formula.offsets)
        eta[refitter.members] = model.eta + refitter.offset  # free of cancellation
        self.linear_predictors = self._by_row(eta, "linear_predictors")
        self.fitted = self._by_row(family.mean(eta), "fitted")
        y, mean = refitter.response.y, family.mean(eta[refitter.members])
        squares = refitter.response.prior * np.maximum(family.unit_deviances(y, mean), 0)
        residuals = np.zeros(len(eta))
        if self.df_residual:
            residuals[refitter.members] = np.copysign(np.sqrt(squares), y - mean)
        self.residuals = self._by_row(residuals, "residuals")

        self._working = working = refitter.last_regression()
        self.dispersion = 1.0 if family.has_unit_dispersion else working.dispersion(self.rank)
        errors = np.sqrt(self.dispersion * (model.covariance_root**2).sum(axis=1))
        self.standard_errors = refitter.by_name(errors, formula.intercept)

    def _text(self) -> str:
        df_null = self.nobs - self._formula.intercept
        return (
            f"glm({self.formula}, {self.family}, {self.link} link)\n\n"
            f"{self._coefficient_text()}\n\n"
            f"Null deviance: {self.null_deviance:.6g} on {df_null} degrees of freedom\n"
            f"Residual deviance: {self.deviance:.6g} on {self.df_residual} degrees of freedom\n"
            f"Dispersion: {self.dispersion:.6g}, AIC: {self.aic:.6g}"
        )


def glm(
    formula: str, data: Any, family: str = "gaussian", link: str | None = None, weights: Any = None
) -> GlmFit:
    """Fit a generalised linear model as R's ``glm`` does. Rows with a missing value are left out.

    Parameters
    ----------
    formula : str
        In R's syntax, with any ``offset()``. A binomial response is 0/1, Boolean, a factor whose
        first level is the failure, ``cbind(successes, failures)``, or shares weighted by totals.
    data : data frame
        Categorical, text and Boolean columns are factors.
    family : {"gaussian", "binomial", "poisson", "Gamma", "quasibinomial", "quasipoisson"}
        The distribution of the response.
    link : {"logit", "probit", "cloglog", "log", "identity", "inverse"}, optional
        By default the family's canonical one.
    weights : array_like or str, optional
        Prior weights, or the name of their column.

    Returns
    -------
    Fit
        Its ``fitted`` are the means, ``residuals`` the deviance residuals, and ``deviance`` the
        residual deviance. It also has ``family``, ``link``, ``standard_errors``,
        ``linear_predictors``, ``null_deviance``, ``dispersion``, ``converged``, and ``loglik``
        and ``aic``, which are NaN for a quasi family.
    """
    distribution, frame = family_of(family, link), Frame(data, weights)
    model = read_model(formula, frame.table.names)
    origin = Origin("glm", (), {"formula": formula, "family": family, "link": distribution.link})
    with single_blas_thread():
        return GlmFit(frame.sample(model.variables), model, origin, distribution)
