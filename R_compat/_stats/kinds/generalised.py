"""The search and the tables of `glm`."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from fvr._seam import Moves, chi_square, f_pvalues, warn

from ..._language.formula import Formula
from ..._language.frame import Sample
from ..families import Family
from ..glm import GlmFit, GlmRefitter, Working
from ..lm import Origin
from ..refitter import Refit, warn_of
from .base import (
    Columns,
    Penalty,
    blank_first,
    chi_square_pvalues,
    divide,
    falls,
    warn_of_fewer_rows,
)
from .likelihood import ByLikelihood, RefittingStepper, ranks_and_deviances


def _scaled(
    family: Family, gain: Any, deviance: Any, nobs: int, scale: float, dispersion: float
) -> np.ndarray:
    """R's stand-in for twice the gain in log-likelihood. `deviance` is the larger model's."""
    if family.variance == "gaussian":
        return chi_square(gain, deviance, nobs, scale)
    return divide(gain, scale or dispersion)


class _ScaledStepper(RefittingStepper):
    def __init__(self, refitter: GlmRefitter, start: list[int], scale: float) -> None:
        super().__init__(refitter, start)
        self.family, self.scale = refitter.family, scale
        self.rounding = 1e-7 if self.family.has_scale else self.rounding / (scale or 1)

    def chi_square(self, moves: Moves) -> np.ndarray:
        dispersion = 1.0
        if self.family.has_scale:
            dispersion = Working.at(self.model.likelihood).dispersion(self.rank)
        return _scaled(self.family, moves.gain, moves.deviance, self.nobs, self.scale, dispersion)


class Generalised(ByLikelihood):
    fit: GlmFit
    term_tests = "none", "LRT", "Chisq", "Rao", "F"
    anova_tests = (*term_tests, "Cp")
    usual_test = "none"

    def refit(self, sample: Sample, formula: Formula, origin: Origin) -> GlmFit:
        return GlmFit(sample, formula, origin, self.fit._family)

    def stepper(
        self, sample: Sample, formula: Formula, start: list[int], penalty: Penalty
    ) -> RefittingStepper:
        refitter = GlmRefitter(sample, formula, self.fit._family, every_level=True)
        return _ScaledStepper(refitter, start, penalty.scale)

    def _for_table(self, sample: Sample, formula: Formula, *, every_level: bool) -> GlmRefitter:
        family = self.fit._family
        return GlmRefitter(sample, formula, family, every_level=every_level, as_shares=True)

    def additions(self, sample: Sample, formula: Formula, penalty: Penalty, test: str) -> Columns:
        refitter = self._for_table(sample, formula, every_level=True)
        nobs, own = len(refitter.members), range(len(self.fit.terms))
        warn_of_fewer_rows(nobs, self.fit.nobs)
        candidates, refits = range(len(own), len(formula.terms)), [refitter.refit(own)]
        scores = [np.nan]
        if test == "Rao":
            subset, explained = refitter.regression(refitter.last_regression(), own)
            scores += [explained + subset.score_add(term)[1] for term in candidates]
        refits += [refitter.refit([*own, term]) for term in candidates]
        return self._single_terms(refits, 1, scores, nobs, penalty, test)

    def deletions(
        self, terms: np.ndarray, is_free: np.ndarray, penalty: Penalty, test: str
    ) -> Columns:
        fit, own = self.fit, range(len(self.fit.terms))
        refitters = {
            free: self._for_table(fit._sample, fit._formula, every_level=free)
            for free in set(is_free.tolist())
        }
        refits, scores = [self.as_refit()], [np.nan]
        for term, refitter in zip(terms, map(refitters.__getitem__, is_free), strict=True):
            refits.append(refitter.refit(other for other in own if other != term))
            if test == "Rao":
                scores.append(refitter.regression(refitter.last_regression(), own)[1])
        return self._single_terms(refits, -1, scores, fit.nobs, penalty, test)

    def _single_terms(
        self, refits: list[Refit], sign: int, scores: Any, nobs: int, penalty: Penalty, test: str
    ) -> Columns:
        """`sign` is 1 if the other models are larger than the first, and -1 if they are smaller."""
        warn_of(refits[1:])
        family, dispersion = self.fit._family, penalty.scale or self.fit.dispersion
        rank, deviance = ranks_and_deviances(refits)
        df = sign * (rank - rank[0])
        gain = np.where(df > 0, np.maximum(sign * (deviance[0] - deviance), 0), 0)
        larger = slice(None) if sign > 0 else 0
        scaled = _scaled(family, gain, deviance[larger], nobs, penalty.scale, dispersion)
        columns = {"Df": blank_first(df), "Deviance": deviance}
        if not family.is_quasi:
            change = np.where(df > 0, sign * (penalty.k * df - scaled), 0)
            with np.errstate(invalid="ignore"):
                columns["AIC"] = self.criterion(penalty) + change
        if test == "F":
            if family.has_unit_dispersion:
                warn(f"F test assumes 'quasi{family.name}' family. Use test=\"LRT\" otherwise.")
            df_residual = nobs - rank[larger]
            fvalues = divide(divide(gain, df), divide(deviance[larger], df_residual))
            return columns | {"F value": fvalues, "Pr(>F)": f_pvalues(fvalues, df, df_residual)}
        if test == "Rao":
            name = "Rao score" if dispersion == 1 else "scaled Rao sc."
            columns[name] = statistic = divide(np.array(scores), dispersion)
        elif test != "none":
            columns["LRT" if dispersion == 1 else "scaled dev."] = statistic = blank_first(scaled)
        else:
            return columns
        return columns | {"Pr(>Chi)": chi_square_pvalues(statistic, df)}

    def sequential(self, scale: float, test: str) -> pd.DataFrame:
        fit, refits, scores = self.fit, [], [np.nan]
        refitter = self._for_table(fit._sample, fit._formula, every_level=False)
        null = Refit(refitter.model.rank, fit.null_deviance, np.nan, [])
        for size in range(len(fit.terms)):
            # Without an intercept, some links have no valid null model.
            is_valid = size > 0 or null.deviance < np.inf
            refits.append(refitter.refit(range(size)) if is_valid else null)
            if test == "Rao":
                working = refitter.last_regression()
                score = refitter.regression(working, range(size + 1))[1] if is_valid else np.nan
                scores.append(score)
        warn_of(refits[1:])
        rank, deviance = ranks_and_deviances([null, *[*refits, self.as_refit()][1:]])
        columns = {
            "Df": falls(-rank),
            "Deviance": np.maximum(falls(deviance), 0),
            "Resid. Df": fit.nobs - rank,
            "Resid. Dev": deviance,
        }
        df_dispersion = np.inf if scale else fit.df_residual
        columns |= _nested_test(columns, test, scores, fit, scale, df_dispersion)
        return pd.DataFrame(columns, ["NULL", *fit.terms])

    def comparison(self, fits: list[GlmFit], scale: float, test: str) -> Columns:
        if len({fit._family.variance for fit in fits}) > 1:
            families = " and ".join(dict.fromkeys(fit.family for fit in fits))
            raise ValueError(f"Deviances of the {families} families cannot be compared.")
        rank, deviance = ranks_and_deviances(fits)
        columns = {
            "Resid. Df": self.fit.nobs - rank,
            "Resid. Dev": deviance,
            "Df": falls(-rank),
            "Deviance": falls(deviance),
        }
        scores = [np.nan]
        if test == "Rao":
            scores += itertools.starmap(_score_between, itertools.pairwise(fits))
        largest = fits[rank.argmax()]
        return columns | _nested_test(columns, test, scores, largest, scale, largest.df_residual)


def _score_between(first: GlmFit, second: GlmFit) -> float:
    """Negative, like the change in deviance, if the second model is the smaller."""
    smaller, larger = (first, second) if first.rank < second.rank else (second, first)
    refitter = GlmRefitter(larger._sample, larger._formula, larger._family)
    score = refitter.regression(smaller._working, range(len(larger.terms)))[1]
    return -score if first.rank > second.rank else score


def _nested_test(
    table: Columns, test: str, scores: list[float], largest: GlmFit, scale: float, df_scale: Any
) -> Columns:
    """`df_scale` is the degrees of freedom of the dispersion, unless that is 1."""
    df, dispersion = table["Df"], scale or largest.dispersion
    if test == "none":
        return {}
    if test == "Cp":
        return {"Cp": table["Resid. Dev"] + 2 * dispersion * (largest.nobs - table["Resid. Df"])}
    columns = {"Rao": np.array(scores)} if test == "Rao" else {}
    statistic = divide(columns.get("Rao", table["Deviance"]), dispersion)
    with np.errstate(invalid="ignore"):
        statistic = statistic * np.sign(df)
    pvalues = chi_square_pvalues(statistic, np.abs(df))
    if test != "F":
        return columns | {"Pr(>Chi)": pvalues}
    fvalues = np.where(np.isnan(pvalues), np.nan, divide(statistic, np.abs(df)))
    if dispersion == 1 or df_scale == np.inf:
        is_family = largest._family.has_unit_dispersion
        cause = f"'{largest.family}' family" if is_family else "fixed dispersion"
        warn(f'using F test with a {cause} is inappropriate. Use test="LRT".')
        return {"F": fvalues, "Pr(>F)": pvalues}
    return {"F": fvalues, "Pr(>F)": f_pvalues(fvalues, np.abs(df), df_scale)}
