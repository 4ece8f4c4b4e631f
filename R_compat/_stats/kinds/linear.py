"""The criterion and the tables of `lm`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fvr._seam import LeastSquaresStepper, Trace, chi_square, f_pvalues

from ..._language.formula import Formula
from ..._language.frame import Sample
from ..._language.model_matrix import ModelMatrix
from ..lm import Fit, Origin
from .base import (
    Columns,
    Kind,
    Path,
    Penalty,
    blank_first,
    chi_square_pvalues,
    divide,
    falls,
    warn_of_fewer_rows,
)


@dataclass(frozen=True)
class Criterion:
    """n log(SSR / n) + penalty * rank, or Mallows' Cp where the variance `scale` is given."""

    nobs: int
    penalty: float
    scale: float

    @property
    def name(self) -> str:
        return "Cp" if self.scale else "AIC"

    def value(self, ssr: Any, rank: Any) -> Any:
        if self.scale:
            return ssr / self.scale - self.nobs + self.penalty * rank
        with np.errstate(divide="ignore"):
            return self.nobs * np.log(ssr / self.nobs) + self.penalty * rank


class Linear(Kind):
    term_tests = anova_tests = "none", "F", "Chisq"
    usual_test = "F"

    def criterion(self, penalty: Penalty) -> float:
        return float(Criterion(self.fit.nobs, *penalty).value(self.fit.deviance, self.fit.rank))

    def refit(self, sample: Sample, formula: Formula, origin: Origin) -> Fit:
        return Fit(sample, formula, origin)

    def stepper(
        self, sample: Sample, formula: Formula, start: list[int], penalty: Penalty
    ) -> LeastSquaresStepper:
        matrix = ModelMatrix(sample, formula, every_level=True)
        subset = matrix.subset(start)
        return LeastSquaresStepper(subset, sample.nobs, matrix.widths, scale=penalty.scale)

    def path(self, stepper: LeastSquaresStepper, trace: Trace, penalty: Penalty) -> Path:
        criterion = Criterion(stepper.nobs, *penalty)
        values = criterion.value(trace.deviance, trace.rank)
        return Path(trace.rank, trace.deviance, values, criterion.name)

    def additions(self, sample: Sample, formula: Formula, penalty: Penalty, test: str) -> Columns:
        warn_of_fewer_rows(sample.nobs, self.fit.nobs)
        size = len(self.fit.terms)
        subset = ModelMatrix(sample, formula, every_level=True).subset(range(size))
        scores = map(subset.score_add, range(size, len(formula.terms)))
        df, squares, rss = map(np.array, zip((0, 0.0, subset.ssr), *scores, strict=True))
        criterion, rank = Criterion(sample.nobs, *penalty), subset.rank + df
        columns = _single_terms(df, squares, rss, rank, criterion)
        self.fit._warn_if_perfect()
        return columns | _test(columns, test, rss, sample.nobs - rank, criterion)

    def deletions(
        self, terms: np.ndarray, is_free: np.ndarray, penalty: Penalty, test: str
    ) -> Columns:
        fit, criterion = self.fit, Criterion(self.fit.nobs, *penalty)
        df, rises = np.zeros(len(terms) + 1, np.intp), np.zeros(len(terms) + 1)
        for every_level in True, False:
            if len(rows := np.flatnonzero(is_free == every_level)):
                matrix = ModelMatrix(fit._sample, fit._formula, every_level=every_level)
                subset = matrix.subset(range(len(fit.terms)))
                df[rows + 1], rises[rows + 1] = subset.score_drops(terms[rows])
        columns = _single_terms(df, rises, fit.deviance + rises, fit.rank - df, criterion)
        fit._warn_if_perfect()
        return columns | _test(columns, test, fit.deviance, fit.df_residual, criterion)

    def sequential(self, scale: float, test: str) -> pd.DataFrame:
        fit = self.fit
        fit._warn_if_perfect()
        shown = np.flatnonzero(fit._term_df)
        df = np.append(fit._term_df[shown], fit.df_residual)
        squares = np.append(fit._term_squares[shown], fit.deviance)
        means = divide(squares, df)
        fvalues = np.append(divide(means[:-1], means[-1]), np.nan)
        columns = {"Df": df, "Sum Sq": squares, "Mean Sq": means, "F value": fvalues}
        columns["Pr(>F)"] = f_pvalues(fvalues, df, df[-1])
        return pd.DataFrame(columns, [*(fit.terms[term] for term in shown), "Residuals"])

    def comparison(self, fits: list[Fit], scale: float, test: str) -> Columns:
        df_residual = np.array([fit.df_residual for fit in fits])
        rss = np.array([fit.deviance for fit in fits])
        df, squares = falls(df_residual), falls(rss)
        columns = {"Res.Df": df_residual, "RSS": rss, "Df": df, "Sum of Sq": squares}
        largest = df_residual.argmin()
        statistic = divide(squares, scale or divide(rss[largest], df_residual[largest]))
        if test == "F":
            fvalues = divide(statistic, df)
            columns["F"] = fvalues = np.where((df != 0) & (fvalues >= 0), fvalues, np.nan)
            columns["Pr(>F)"] = f_pvalues(fvalues, np.abs(df), df_residual[largest])
        elif test == "Chisq":
            columns["Pr(>Chi)"] = chi_square_pvalues(statistic * np.sign(df), np.abs(df))
        return columns


def _single_terms(
    df: np.ndarray, squares: np.ndarray, rss: np.ndarray, rank: np.ndarray, criterion: Criterion
) -> Columns:
    """The first entry of each array is for the model as it is."""
    return {
        "Df": blank_first(df),
        "Sum of Sq": blank_first(squares),
        "RSS": rss,
        criterion.name: criterion.value(rss, rank),
    }


def _test(table: Columns, test: str, rss: Any, df_residual: Any, criterion: Criterion) -> Columns:
    """`rss` and `df_residual` are those of the larger model of each comparison."""
    df, squares = table["Df"], table["Sum of Sq"]
    if test == "F":
        fvalues = divide(divide(squares, df), divide(rss, df_residual))
        return {"F value": fvalues, "Pr(>F)": f_pvalues(fvalues, df, df_residual)}
    if test == "Chisq":
        statistic = chi_square(squares, rss, criterion.nobs, criterion.scale)
        return {"Pr(>Chi)": chi_square_pvalues(statistic, df)}
    return {}
