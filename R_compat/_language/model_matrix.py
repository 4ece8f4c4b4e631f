"""The columns of terms, coded and named as in R, and least squares under R's rank rule."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fvr._seam import Layout, Rows, Subset, plain_layout, require_matrix

from .formula import Formula, Term
from .frame import Sample
from .functions import Logical, Matrix, Survival, Text, orthonormal_powers

_TOL = 1e-7


@dataclass(frozen=True)
class Block:
    values: np.ndarray
    names: list[str]


class _Coder:
    def __init__(self, sample: Sample, formula: Formula, keeps_levels: bool) -> None:
        self.sample, self.formula, self.keeps_levels = sample, formula, keeps_levels
        kinds = pd.Categorical, Logical
        self.factors = {v for v, value in sample.values.items() if isinstance(value, kinds)}

    def contrasted(self, position: int) -> set[str]:
        """The factors of a term whose baseline is spanned by what comes before it."""
        term = self.formula.terms[position]
        if not (factors := term & self.factors):
            return set()
        earlier = self.formula.terms[:position]
        if self.formula.intercept:
            earlier = [frozenset(), *earlier]
        elif not any(other & self.factors for other in earlier):
            # Without an intercept, the first factor of all keeps its levels in any case.
            first = [v for v in self.formula.members(term) if v in self.factors][:1]
            factors -= set(first)
        return {
            factor
            for factor in factors
            for rest in [term - {factor}]
            if any(rest <= other and other - rest <= self.factors for other in earlier)
        }

    def term(self, term: Term, contrasted: set[str]) -> Block:
        """The first variable varies fastest."""
        if len(term) == 1 and term <= self.formula.strata:
            return Block(np.empty((len(self.sample.rows), 0)), [])
        block, *others = (self.variable(v, v in contrasted) for v in self.formula.members(term))
        for other in others:
            require_matrix(len(block.values), len(block.names) * len(other.names))
            values = (other.values[:, :, None] * block.values[:, None, :]).reshape(
                len(block.values), -1
            )
            block = Block(values, [f"{a}:{b}" for b in other.names for a in block.names])
        return block

    def variable(self, label: str, contrasted: bool) -> Block:
        value, rows = self.sample.values[label], self.sample.rows
        if isinstance(value, Survival):
            raise ValueError(f"{label} can only be the response of coxph.")
        if label not in self.factors:
            values = value.values if isinstance(value, Matrix) else value[:, None]
            values = self.sample.finite(label, values)
            several = values.shape[1] > 1
            return Block(values, [label + end for end in value.suffixes] if several else [label])
        if isinstance(value, Logical):
            factor = pd.Categorical.from_codes(value.values[rows].astype(int), ["FALSE", "TRUE"])
        elif self.keeps_levels and not isinstance(value, Text):
            factor = value[rows]
        else:
            factor = value[rows].remove_unused_categories()
        levels = list(factor.categories)
        if len(levels) < 2:
            raise ValueError(f"The factor {label} has only one level in the rows used. Omit it.")
        if contrasted and factor.ordered:
            ends = [".L", ".Q", ".C", *(f"^{power}" for power in range(4, len(levels)))]
            coding = orthonormal_powers(np.arange(float(len(levels))), len(levels) - 1)
            return Block(coding[factor.codes], [label + end for end in ends[: len(levels) - 1]])
        require_matrix(len(rows), len(levels))
        dummies = factor.codes[:, None] == np.arange(contrasted, len(levels))
        return Block(dummies.astype(np.float64), [label + end for end in levels[contrasted:]])


class TermColumns:
    """The ones, the columns of each of the formula's terms, and a last column of zeros.

    With `every_level`, no factor loses its baseline. Any set of terms then spans what R's refit
    of just those terms would, so a search never has to code them again.

    With `hazards`, the coding is that of `coxph`: a baseline hazard stands for the intercept and
    for the columns of strata, and factors keep their unused levels.
    """

    def __init__(
        self, sample: Sample, formula: Formula, *, every_level: bool = False, hazards: bool = False
    ) -> None:
        if formula.strata and not hazards:
            raise ValueError(f"{min(formula.strata)} is only for coxph. Use factor() here.")
        coder = _Coder(sample, replace(formula, intercept=True) if hazards else formula, hazards)
        blocks = [
            coder.term(term, set() if every_level else coder.contrasted(position))
            for position, term in enumerate(formula.terms)
        ]
        self.sample, self.formula = sample, formula
        self.widths = np.array([len(block.names) for block in blocks], np.intp)
        self.names = ["(Intercept)", *itertools.chain.from_iterable(b.names for b in blocks)]
        require_matrix(len(sample.rows), len(self.names))
        ones = np.ones((1, len(sample.rows)))
        columns = [ones, *(block.values.T for block in blocks), 0 * ones]
        self.values = np.ascontiguousarray(np.concatenate(columns).T)

        # Exact scaling keeps the squares of the predictors in range.
        self.scale = np.ldexp(1.0, -np.frexp(np.abs(self.values).max(axis=0))[1].clip(-1000, 1000))
        self.scale[[0, -1]] = 1

    def layout(self, intercept: bool, tol: float) -> Layout:
        zeros = np.zeros(len(self.scale))
        return plain_layout(self.widths, zeros, intercept=intercept, centred=False, tol=tol)


class ModelMatrix(TermColumns):
    """For least squares. The last column is the response less the offsets."""

    def __init__(self, sample: Sample, formula: Formula, *, every_level: bool = False) -> None:
        super().__init__(sample, formula, every_level=every_level)
        self.response = sample.vector(formula.response)
        self.values[:, -1] = self.response - sample.total(formula.offsets)
        rows = Rows(self.values, self.scale, None, np.sqrt(sample.weights))
        self._reduced = rows.reduce_by_qr(
            np.flatnonzero(sample.weights), np.arange(len(self.scale))
        )

    def subset(self, terms: Sequence[int]) -> Subset:
        """The fit of the terms at these positions."""
        layout = self.layout(self.formula.intercept, _TOL)
        subset = Subset(layout, Rows(self._reduced), self.sample.nobs)
        for term in terms:
            subset.add(term)
        return subset
