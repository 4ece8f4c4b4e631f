"""Linear models with R's coding, labels and rank rule."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fvr._seam import Versioned, warn

from .._language.formula import Formula, read_model
from .._language.frame import Frame, Sample
from .._language.model_matrix import ModelMatrix


@dataclass(frozen=True)
class Origin:
    """The call that made a result, so that R can repeat it. Fits stand for their own origins."""

    function: str
    fits: tuple["Fit", ...]
    arguments: dict[str, Any]


class Fit(Versioned):
    """A model, as `lm`, `glm`, `coxph` and `step` return it.

    These are the attributes of a linear model. `glm` and `coxph` list what theirs add.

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
        self._identify(sample, formula, origin)
        matrix = ModelMatrix(sample, formula)
        subset = matrix.subset(range(len(formula.terms)))
        coef = np.full(len(matrix.names), np.nan)
        coef[subset.columns] = subset.coef * matrix.scale[subset.columns]
        residuals = matrix.values[:, -1] - matrix.values[:, :-1] @ np.nan_to_num(coef)
        owners = np.repeat(np.arange(len(matrix.widths) + 1), [1, *matrix.widths])[subset.columns]
        self._term_df = np.bincount(owners, minlength=len(matrix.widths) + 1)[1:]
        self._term_squares = np.bincount(owners, subset.effects**2, len(matrix.widths) + 1)[1:]

        self.coefficients = pd.Series(coef, matrix.names).iloc[int(not formula.intercept) :]
        self.fitted = self._by_row(matrix.response - residuals, "fitted")
        self.residuals = self._by_row(residuals, "residuals")
        self.deviance = subset.ssr
        self.rank, self.nobs = subset.rank, sample.nobs
        self.df_residual = self.nobs - self.rank

    def _identify(self, sample: Sample, formula: Formula, origin: Origin) -> None:
        self._sample, self._formula, self._origin = sample, formula, origin
        self.formula = str(formula)
        self.terms = [formula.label(term) for term in formula.terms]
        self.anova: pd.DataFrame | None = None

    def _by_row(self, values: np.ndarray, name: str) -> pd.Series:
        return pd.Series(values, self._sample.frame.index[self._sample.rows], name=name)

    def _text(self) -> str:
        coefficients = self.coefficients.to_string() if self.rank else "none"
        return f"lm({self.formula})\n\nCoefficients:\n{coefficients}"

    def __repr__(self) -> str:
        dropped = len(self._sample.frame.index) - len(self.fitted)
        note = f"\n\n({dropped} rows with missing values left out)" if dropped else ""
        return self._text() + note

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
