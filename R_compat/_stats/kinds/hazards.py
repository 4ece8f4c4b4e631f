"""The search and the tables of `coxph`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._language.formula import Formula, Term
from ..._language.frame import Sample
from ..._language.model_matrix import TermColumns
from ..coxph import CoxFit, CoxRefitter
from ..lm import Origin
from ..refitter import Refit, warn_of
from .base import Columns, Penalty, blank_first, chi_square_pvalues, falls
from .likelihood import ByLikelihood, RefittingStepper, ranks_and_deviances


class Hazards(ByLikelihood):
    fit: CoxFit
    term_tests = anova_tests = "none", "Chisq"
    usual_test = "Chisq"

    def refit(self, sample: Sample, formula: Formula, origin: Origin) -> CoxFit:
        return CoxFit(sample, formula, origin, self.fit.ties)

    def held_terms(self, formula: Formula) -> set[Term]:
        """Partial likelihoods with different strata cannot be compared."""
        own = self.fit._formula.terms
        settled = {label for label in formula.strata if frozenset([label]) in own}
        return {t for t in formula.terms if t <= formula.strata or t & (formula.strata - settled)}

    def _refitter(self, sample: Sample, formula: Formula) -> CoxRefitter:
        columns = TermColumns(sample, formula, every_level=True, hazards=True)
        return CoxRefitter(columns, self.fit._formula.strata, self.fit.ties)

    def stepper(
        self, sample: Sample, formula: Formula, start: list[int], penalty: Penalty
    ) -> RefittingStepper:
        return RefittingStepper(self._refitter(sample, formula), start)

    def additions(self, sample: Sample, formula: Formula, penalty: Penalty, test: str) -> Columns:
        if lost := self.fit._sample.nobs - sample.nobs:
            raise ValueError(
                f"The number of rows in use would change: the candidates are missing in {lost} of "
                "them. Remove those rows first, for example with data.dropna()."
            )
        own = list(range(len(self.fit.terms)))
        models = [[*own, term] for term in range(len(own), len(formula.terms))]
        return self._single_terms(self._refitter(sample, formula), models, 1, penalty, test)

    def deletions(
        self, terms: np.ndarray, is_free: np.ndarray, penalty: Penalty, test: str
    ) -> Columns:
        refitter, size = self._refitter(self.fit._sample, self.fit._formula), len(self.fit.terms)
        models = [[other for other in range(size) if other != term] for term in terms]
        return self._single_terms(refitter, models, -1, penalty, test)

    def _single_terms(
        self, usual: CoxRefitter, models: list[list[int]], sign: int, penalty: Penalty, test: str
    ) -> Columns:
        """`sign` is 1 if the models are larger than the fit, and -1 if they are smaller."""
        fit, formula, refits = self.fit, usual.columns.formula, []
        is_comparable = [False]
        for terms in models:
            strata = formula.strata & frozenset().union(*(formula.terms[term] for term in terms))
            is_comparable.append(strata == fit._formula.strata)
            refitter = usual if is_comparable[-1] else CoxRefitter(usual.columns, strata, fit.ties)
            refits.append(refitter.refit(terms))
        warn_of(refits)
        rank, deviance = ranks_and_deviances([fit, *refits])
        df = blank_first(sign * (rank - fit.rank))
        columns = {"Df": df, "AIC": deviance + penalty.k * rank}
        if test == "Chisq":
            gains = blank_first(sign * (fit.deviance - deviance))
            columns["LRT"] = gains = np.where(is_comparable, np.maximum(gains, 0) * (df > 0), gains)
            columns["Pr(>Chi)"] = np.where(is_comparable, chi_square_pvalues(gains, df), np.nan)
        return columns

    def sequential(self, scale: float, test: str) -> pd.DataFrame:
        fit = self.fit
        _refuse_robust([fit])
        refitter = self._refitter(fit._sample, fit._formula)
        shown = np.flatnonzero(refitter.columns.widths)
        refits = [refitter.refit(shown[:size]) for size in range(len(shown) + 1)]
        warn_of(refits[:-1])
        return pd.DataFrame(_nested(refits, test), ["NULL", *(fit.terms[term] for term in shown)])

    def comparison(self, fits: list[CoxFit], scale: float, test: str) -> Columns:
        _refuse_robust(fits)
        if len({len(fit.fitted) for fit in fits}) > 1:
            raise ValueError(
                "The models were not all fitted to the same number of rows: "
                f"{[len(fit.fitted) for fit in fits]}. Remove the rows with missing values first."
            )
        if len({(fit._formula.strata, fit.ties) for fit in fits}) > 1:
            raise ValueError("The models must have the same strata and ties to be compared.")
        return _nested(fits, test)


def _refuse_robust(fits: list[CoxFit]) -> None:
    if any(fit.robust for fit in fits):
        raise ValueError(
            "anova cannot test fits with fractional weights, whose variance is robust. Judge "
            "their coefficients by the standard errors."
        )


def _nested(fits: Sequence[Refit | CoxFit], test: str) -> Columns:
    rank, deviance = ranks_and_deviances(fits)
    df, statistic = np.abs(falls(rank)), np.abs(falls(deviance))
    is_same = (df == 0) & (statistic <= 1e-8 * np.abs(deviance))
    columns = {"loglik": -deviance / 2, "Chisq": np.where(is_same, 0, statistic), "Df": df}
    if test == "Chisq":
        columns["Pr(>|Chi|)"] = np.where(is_same, 1, chi_square_pvalues(statistic, df))
    return columns
