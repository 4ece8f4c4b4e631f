"""Linear models with R's coding, labels and rank rule."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fvr._seam import Versioned, chi_square, non_negative, warn

from .._language.formula import Formula, read_model
from .._language.frame import Frame, Sample
from .._language.model_matrix import ModelMatrix


@dataclass(frozen=True)
class Origin:
    """The call that made a result, so that R can repeat it. Fits stand for their own origins."""

    function: str
    fits: tuple["Fit", ...]
    arguments: dict[str, Any]


@dataclass(frozen=True)
class Criterion:
    """n log(SSR / n) + penalty * rank, or Mallows' Cp where the variance `scale` is given."""

    nobs: int
    penalty: float
    scale: float = 0

    def value(self, ssr: Any, rank: Any) -> Any:
        if self.scale:
            return ssr / self.scale - self.nobs + self.penalty * rank
        with np.errstate(divide="ignore"):
            return self.nobs * np.log(ssr / self.nobs) + self.penalty * rank

    def chi_square(self, explained: Any, ssr: Any) -> Any:
        return chi_square(explained, ssr, self.nobs, self.scale)


class Fit(Versioned):
    """A linear model, as `lm` and `step` return it.

    Attributes
    ----------
    formula : str
        The formula, with all terms written out.
    terms : list of str
        R's labels of the terms, in R's order.
    coefficients : pandas.Series
        Under R's names, with NaN for aliased columns.
    fitted, residuals : pandas.Series
        For the complete rows. The fitted values include any offset.
    deviance : float
        The weighted residual sum of squares.
    rank, df_residual, nobs : int
        Rows of weight zero are not counted.
    anova : pandas.DataFrame or None
        The table of moves, if the fit comes from `step`.
    """

    def __init__(self, sample: Sample, formula: Formula, origin: Origin) -> None:
        self._sample, self._formula, self._origin = sample, formula, origin
        matrix = ModelMatrix(sample, formula)
        subset = matrix.subset(range(len(formula.terms)))
        coef = np.full(len(matrix.names), np.nan)
        coef[subset.columns] = subset.coef * matrix.scale[subset.columns]
        residuals = matrix.values[:, -1] - matrix.values[:, :-1] @ np.nan_to_num(coef)
        owners = np.repeat(np.arange(len(matrix.widths) + 1), [1, *matrix.widths])[subset.columns]
        self._term_df = np.bincount(owners, minlength=len(matrix.widths) + 1)[1:]
        self._term_squares = np.bincount(owners, subset.effects**2, len(matrix.widths) + 1)[1:]

        index = sample.frame.index[sample.rows]
        self.formula = str(formula)
        self.terms = [formula.label(term) for term in formula.terms]
        self.coefficients = pd.Series(coef, matrix.names).iloc[int(not formula.intercept) :]
        self.fitted = pd.Series(matrix.response - residuals, index, name="fitted")
        self.residuals = pd.Series(residuals, index, name="residuals")
        self.deviance = subset.ssr
        self.rank, self.nobs = subset.rank, sample.nobs
        self.df_residual = self.nobs - self.rank
        self.anova: pd.DataFrame | None = None

    def __repr__(self) -> str:
        coefficients = self.coefficients.to_string() if self.rank else "none"
        dropped = len(self._sample.frame.index) - len(self.fitted)
        note = f"\n\n({dropped} rows with missing values left out)" if dropped else ""
        return f"lm({self.formula})\n\nCoefficients:\n{coefficients}{note}"

    def _is_perfect(self) -> bool:
        return self.deviance < 1e-10 * (self._sample.weights @ self.fitted.to_numpy() ** 2)

    def _warn_if_perfect(self) -> None:
        if self._is_perfect():
            warn("This is an essentially perfect fit, so tests and criteria may rest on rounding.")


def lm(formula: str, data: Any, weights: Any = None) -> Fit:
    """Fit a linear model as R's ``lm`` does. Rows with a missing value are left out.

    Parameters
    ----------
    formula : str
        In R's syntax, such as ``"log(y) ~ a * factor(g) + poly(x, 2)"``.
    data : data frame
        Categorical, text and Boolean columns are factors.
    weights : array_like or str, optional
        Precision weights, or the name of their column.

    Returns
    -------
    Fit
    """
    frame = Frame(data, weights)
    model = read_model(formula, frame.table.names)
    return Fit(frame.sample(model.variables), model, Origin("lm", (), {"formula": formula}))


def require_fit(fit: Any) -> None:
    if not isinstance(fit, Fit):
        raise TypeError(f"fit must come from R_compat.lm or step, not be a {type(fit).__name__}.")


def criterion_of(nobs: int, scale: Any, k: Any) -> Criterion:
    return Criterion(nobs, non_negative(k, "k"), non_negative(scale, "scale"))


def extractAIC(fit: Fit, scale: float = 0, k: float = 2) -> tuple[int, float]:
    """Return the criterion that `step` minimises.

    Parameters
    ----------
    fit : Fit
        The model.
    scale : float, default 0
        If positive, the known error variance, which makes the criterion Mallows' Cp.
    k : float, default 2
        The penalty for each degree of freedom; ``log(n)`` gives BIC.

    Returns
    -------
    edf : int
        The rank of the model.
    value : float
        ``n log(RSS / n) + k edf``, or ``RSS / scale - n + k edf``.
    """
    require_fit(fit)
    return fit.rank, float(criterion_of(fit.nobs, scale, k).value(fit.deviance, fit.rank))
