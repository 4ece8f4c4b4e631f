"""A model's terms, as `anova_lm`, `wald_test_terms` and `t_test_pairwise` read them.

statsmodels expects patsy's `DesignInfo` or formulaic's `ModelSpec`, by its version and options.
Neither can describe columns in path order, so this answers the questions that it asks of both.
Any family may use it.
"""

from collections.abc import Hashable
from types import SimpleNamespace
from typing import Any

import numpy as np
from statsmodels.base.data import PandasData

from ..._input.terms import Terms
from ..._support.checks import suggestion
from ..._support.pickles import Stored
from .columns import ModelColumns

try:
    from patsy import Term as _PatsyTerm
except ImportError:  # statsmodels then uses formulaic
    _PatsyTerm = object

_SMALLEST_UNIT = 1e-8  # of an interaction against its margin; anova_lm loses that many digits


class _Term(_PatsyTerm):
    """It must derive from patsy's term to equal patsy's intercept."""

    def __init__(self, label: str, factors: tuple[Hashable, ...], columns: slice) -> None:
        self.label, self.variables, self.columns = label, factors, columns
        self.is_minute = False  # beside one of its margins
        self.n_aliased = 0
        self.aliased_with: list[_Term] = []  # terms that lost a column to this one
        self.levels: list[Any] | None = None
        self.coding: np.ndarray | None = None

    @property
    def factors(self) -> tuple[Hashable, ...]:
        """Of the analyses of variance, only type 2 reads these."""
        if self.is_minute:
            raise ValueError(
                f"The values of {self.label!r} are too small for statsmodels to adjust its margins "
                "for it accurately. Change the units of its variables, and fit again."
            )
        return self.variables

    def name(self) -> str:
        return self.label

    __str__ = name

    def is_margin_of(self, other: "_Term") -> bool:
        return set(self.variables) < set(other.variables)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, _Term):
            return self.label == other.label
        return not self.variables and (getattr(other, "factors", None) == () or str(other) == "1")

    def __hash__(self) -> int:
        return hash(self.label)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Term, (self.label, self.variables, self.columns), vars(self)


def _factors(terms: Terms, term: int) -> tuple[Hashable, ...]:
    recipe = terms.recipes.get(term)
    if recipe is None:
        return (terms.names[term],)
    return tuple(variable.label for variable in recipe[0]) if len(recipe) == 1 else (term,)


def _describe_factor(described: _Term, terms: Terms, term: int) -> None:
    variables = terms.variables_of([term])
    levels = variables[0].levels if len(variables) == 1 else None
    if levels is None:
        return
    identity, coding = np.eye(len(levels)), variables[0].coding
    described.levels = levels
    if terms.column_names(term) == list(variables[0].column_names(True)):
        described.coding = identity
    else:
        described.coding = identity[:, 1:] if coding is None else coding


def _describe(columns: ModelColumns) -> list[_Term]:
    """The terms that kept a column."""
    terms = columns.terms
    assert terms is not None
    found = [_Term(columns.names[0], (), slice(0, 1))] if columns.intercept else []
    start = 1
    for term in columns.chosen:
        places = range(start, start + len(terms.columns([term])))
        start = places.stop
        first, last = np.searchsorted(columns.positions, [places.start, places.stop]).tolist()
        if first == last:
            continue
        described = _Term(terms.names[term], _factors(terms, term), slice(first, last))
        _describe_factor(described, terms, term)
        for place in set(places).difference(columns.positions[first:last].tolist()):
            described.n_aliased += 1
            used = columns.aliases.get(place)
            for earlier in found[columns.intercept :]:
                if used is None or used[earlier.columns].any():
                    earlier.aliased_with.append(described)
        found.append(described)
    for interaction in (term for term in found if len(term.variables) > 1):
        spread = columns.spreads[interaction.columns].min()
        interaction.is_minute = any(
            spread < _SMALLEST_UNIT * columns.spreads[term.columns].max()
            for term in found
            if term.is_margin_of(interaction)
        )
    return found


class TermStructure:
    def __init__(self, columns: ModelColumns) -> None:
        if not columns.names:
            raise ValueError("The model has no intercept and no terms, so there is none to test.")
        self.terms = _describe(columns)
        self.column_names = columns.names
        self.term_names = [term.label for term in self.terms]
        self.term_slices = {term: term.columns for term in self.terms}
        self.term_name_slices = {term.label: term.columns for term in self.terms}
        self._answer_for_factors([term for term in self.terms if term.levels is not None])

    def _answer_for_factors(self, factors: list[_Term]) -> None:
        self.factor_infos, self.term_codings = {}, {}  # patsy's names
        self.encoder_state, self.factor_contrasts = {}, {}  # formulaic's
        self.structure: list[Any] = []
        for term in factors:
            factor, coding = term.variables[0], _Coding(term.coding)
            self.factor_infos[factor] = SimpleNamespace(categories=term.levels)
            self.term_codings[term] = [SimpleNamespace(contrast_matrices={factor: coding})]
            self.encoder_state[factor] = None, {"categories": term.levels}
            self.factor_contrasts[factor] = coding

    @property
    def design_info(self) -> "TermStructure":
        return self

    model_spec = design_info

    def get_slice(self, term: "str | _Term") -> slice:
        """Sequential tests ask by name. Tests of a term given the others pass the term itself."""
        if isinstance(term, str):
            return self.term_name_slices[term]
        if term.variables:
            rivals = [(term, t) for t in term.aliased_with if not term.is_margin_of(t)]
        else:  # type 2 skips the intercept, and alone allows for aliasing with an interaction
            rivals = [(first, t) for first in self.terms for t in first.aliased_with]
        if rivals:
            first, second = rivals[0]
            raise ValueError(
                f"{first.label!r} and {second.label!r} are partly aliased, so this test would "
                "depend on which column was left out. Use anova_lm(typ=1), or compare two fits."
            )
        return term.columns

    slice = get_slice

    def require_comparable_levels(self, name: str) -> None:
        if name not in self.term_names:
            raise ValueError(f"The model has no term {name!r}. {suggestion(name, self.term_names)}")
        term = self.terms[self.term_names.index(name)]
        if term.levels is None:
            raise ValueError(f"{name!r} is not a single factor, so it has no levels to compare.")
        if term.n_aliased or term.aliased_with:
            raise ValueError(
                f"{name!r} is partly aliased with another term, so its levels cannot all be "
                "compared. Use t_test for single contrasts."
            )


class _Coding:
    def __init__(self, matrix: np.ndarray | None) -> None:
        self.matrix = matrix

    def get_coding_matrix(self, reduced_rank: bool) -> np.ndarray | None:
        return self.matrix


class _DataWithTerms(PandasData, Stored):
    """Properties, since statsmodels would try to rebuild a pickled attribute from a formula."""

    model_columns: ModelColumns

    @property
    def model_spec(self) -> TermStructure:
        return TermStructure(self.model_columns)

    design_info = model_spec


def attach_columns(model: Any, columns: ModelColumns) -> None:
    """Tell a statsmodels model, built on pandas data, what its columns are."""
    data = model.data
    data.__class__ = _DataWithTerms
    data.model_columns = columns
    data.xnames, data.ynames = data.xnames, data.ynames  # remove_data takes their source away
