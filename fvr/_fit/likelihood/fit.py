"""The maximum-likelihood fit of one chosen model, in the user's units."""

from collections.abc import Sequence

import numpy as np

from ..._core.generalised import GeneralisedModel
from ..._support.checks import listing
from ..._support.pickles import Stored
from ..._support.threads import single_blas_thread
from ..basis import Basis
from ..coefficients import column_names, unscale_coef
from ..sandwich import clustered
from .base import Regression

_INVOLVED = 1e-4  # the share of an infinite variance from which a term has a part in it


def infinite_variance(model: GeneralisedModel) -> float:
    """Separated rows end with weights near the fit's tolerance, so their variance is far above."""
    return max(1e8, 1e3 * model.likelihood.n)


def is_separated(model: GeneralisedModel) -> bool:
    return model.total_variance > infinite_variance(model)


def fit_fully(model: GeneralisedModel) -> bool:
    """To all digits, where the coefficients are finite. Return whether the fit converged."""
    converged = model.fit(polish_under=infinite_variance(model))
    if not np.isfinite(model.deviance):
        raise ValueError(
            "The fit does not converge: the likelihood overflows at every start. "
            "Check that the offset is on the log scale."
        )
    return converged


def separating_terms(model: GeneralisedModel) -> list[int]:
    if not is_separated(model):
        return []
    terms = np.array(model.terms, np.intp)
    df, directions, _, root = model.directions(terms)
    variances = ((directions @ root.T) ** 2).sum(axis=1)
    by_term = np.bincount(np.repeat(np.arange(len(terms)), df), variances, len(terms))
    return terms[by_term >= _INVOLVED * by_term.max(initial=0)].tolist()


def _steepest_term(regression: Regression, model: GeneralisedModel) -> int:
    """Columns are scaled to a like range, so their coefficients can be compared."""
    sizes = np.abs(model.coef) * (model.columns > 0)
    return regression.design.terms.term_of(model.columns[sizes.argmax()])


def trouble_note(regression: Regression, model: GeneralisedModel, converged: bool) -> str | None:
    separating = separating_terms(model)
    if not (separating or converged) and regression.n_columns(model.rank):
        # A Cox fit can overflow on its way to infinity, before its variances have grown.
        separating = [_steepest_term(regression, model)]
    names = [regression.design.terms.names[term] for term in separating]
    if names:
        subject = listing(names, 5) if len(names) == 1 else f"a combination of {listing(names, 5)}"
        return (
            f"Separation: {subject} {regression.separation}, so some coefficients are infinite"
            f"{'' if converged else ' and the fit does not converge'}. Those shown are merely "
            "large, and their standard errors mean nothing. Join rare levels, or leave a term out."
        )
    return None if converged else "The fit does not converge. Check the offset for extreme values."


class LikelihoodFit(Stored):
    """The forced terms and `terms`, without aliased columns."""

    _clustered: np.ndarray | None = None
    aliases = None  # which kept columns an aliased one depends on is not worked out

    def __init__(self, regression: Regression, terms: Sequence[int]) -> None:
        self.regression, design = regression, regression.design
        self.design, self.terms = design, [*design.problem.include, *terms]
        model = regression.model(len(terms))
        with single_blas_thread():
            for term in terms:
                model.add(term)
            self.converged = fit_fully(model)
            self.note = trouble_note(regression, model, self.converged)
        self.columns = model.columns
        in_order = np.concatenate([[0], design.terms.columns(self.terms)])
        self.positions = np.flatnonzero(np.isin(in_order, self.columns))
        names = column_names(design, self.terms)
        self.names = [names[position] for position in self.positions]
        self.coef, self.root, self.deviance = model.coef, model.covariance_root, model.deviance
        self.params = unscale_coef(design, self.columns, self.coef)
        if design.groups is not None:
            rows = regression.all_rows
            rotated = regression.comparable_columns(rows, self.columns) @ self.root
            scores = np.array([model.likelihood.score_parts(column) for column in rotated.T])
            scores = scores.reshape(-1, len(rows)).T
            is_adjusted = not design.problem.traits.is_survival  # as in R's sandwich and coxph
            self._clustered = clustered(scores, design.groups[rows], is_adjusted)

    def model(self) -> GeneralisedModel:
        """Return the fitted model again, for what it says of each row."""
        chosen = self.terms[len(self.design.problem.include) :]
        model = self.regression.model(len(chosen))
        for term in chosen:
            model.add(term)
        fit_fully(model)
        return model

    @property
    def usual_variance(self) -> float:
        """That of each of the basis's effects, if the model is true. Weights add no rows."""
        regression = self.regression
        return float(np.average(regression.case_weights, weights=regression.frequencies))

    def rotated_covariance(self) -> np.ndarray:
        """Return the covariance of the basis's effects, which allows for any groups."""
        return np.eye(len(self.columns)) if self._clustered is None else self._clustered

    @property
    def explained(self) -> float:
        return float(explained_share(self.regression, self.deviance))

    def basis(self) -> Basis:
        """Its rotated columns have the identity as their information."""
        units = self.design.units
        shift = units.shift[self.columns] * self.design.layout.intercept
        effects = np.linalg.solve(self.root, self.coef)
        return Basis(
            units.scale[self.columns], shift, self.root, 0, self.coef, effects, self.params
        )


def explained_share(regression: Regression, deviance: np.ndarray | float) -> np.ndarray | float:
    """Of the deviance of the model without any term."""
    explicable = regression.null_deviance - regression.deviance_origin
    return np.clip((regression.null_deviance - deviance) / (explicable or np.inf), 0, 1)
