"""What the records of a selection and of a search share."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from .._design.design import Design
from .._fit.errors import Errors, errors_of
from .._fit.families import ModelFit, family_of
from .._fit.neighbours import Neighbours
from .._fit.swaps import StandIns, Surroundings
from .._support.cached import cached_property
from .._support.pickles import Stored
from .intervals import selective_intervals
from .rows import RowsAtHand
from .sets import CredibleSet, credible_sets
from .single_terms import Columns, given_the_others, wald_tests
from .table import standardised

_EXACT = 1e-10  # of the deviance; data in single precision leave less than this unexplained
_USUAL_LEVEL = 0.95


@dataclass(eq=False)
class ChosenRecord(Stored):
    """One model, fitted on all rows."""

    rows: RowsAtHand
    fit: ModelFit

    needs_rows: ClassVar[tuple[str, ...]] = (
        "anova",
        "neighbours",
        "errors",
        "std_coef",
        "usual_sets",
    )

    def __getstate__(self) -> dict[str, Any]:
        """Rows on Dask stay behind, so all that needs them is worked out now."""
        if self.rows.on_dask:
            for name in self.needs_rows:
                self.rows.if_possible(partial(getattr, self, name))
        return vars(self)

    @property
    def design(self) -> Design:
        return self.fit.design

    @property
    def terms(self) -> list[int]:
        """The chosen terms, without the forced ones."""
        return self.fit.terms[len(self.design.problem.include) :]

    @property
    def chance(self) -> np.ndarray:
        """The chance of each of `terms`."""
        raise NotImplementedError

    def rate(self) -> float:
        """Return the estimated FVR."""
        return float(self.chance.mean()) if self.terms else 0.0

    @cached_property
    def anova(self) -> Columns:
        columns = given_the_others(self.rows.need("anova"), self.terms)
        return columns if self.design.has_plain_rows else columns | wald_tests(self.fit)

    @cached_property
    def errors(self) -> Errors:
        return errors_of(self.rows.need("An interval"), self.fit)

    def thresholds(self) -> np.ndarray:
        """Return the largest p-value with which each of `terms` would have been kept."""
        raise NotImplementedError

    def intervals(self, alpha: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower and the upper ends, by coefficient."""
        terms = self.design.terms
        pvalues = dict(zip(self.terms, self.thresholds(), strict=True))
        held = terms.margins[np.isin(terms.margins[:, 1], self.fit.terms), 0]
        pvalues |= dict.fromkeys(held.tolist(), 1)
        owners = terms.owners(self.fit.columns)
        by_column = np.array([pvalues.get(term, 1) for term in owners.tolist()], np.float64)
        return selective_intervals(self.fit.params, self.errors, owners, by_column, alpha)

    @cached_property
    def std_coef(self) -> np.ndarray:
        return standardised(self.rows.need("A standardised coefficient"), self.fit)

    @cached_property
    def surroundings(self) -> Surroundings:
        return self._survey()

    def _survey(self) -> Surroundings:
        design = self.rows.need("The comparison with other candidates")
        return family_of(design).fit_order(self.terms).surroundings(design, self.terms)

    @property
    def stand_ins(self) -> list[StandIns]:
        """Those of each of `terms`."""
        return self.surroundings.stand_ins

    @cached_property
    def usual_sets(self) -> list[CredibleSet]:
        return self._find_sets(_USUAL_LEVEL)

    def credible_sets(self, level: float) -> list[CredibleSet]:
        """Return that of each of `terms`."""
        return self.usual_sets if level == _USUAL_LEVEL else self._find_sets(level)

    def _find_sets(self, level: float) -> list[CredibleSet]:
        design = self.rows.need("A credible set")
        return credible_sets(design, self.terms, self.surroundings.places, level)

    @property
    def is_exact(self) -> bool:
        """Whether the model leaves nothing unexplained, though it has rows to spare."""
        return 1 - self.fit.explained < _EXACT and len(self.fit.columns) < self.design.nobs - 1

    @cached_property
    def neighbours(self) -> Neighbours | None:
        """None where the order of the rows says nothing."""
        rows = self.rows.design
        if self.is_exact or rows.groups is not None or rows.n_counted:
            return None
        return self._measure_neighbours()

    def _measure_neighbours(self) -> Neighbours | None:
        return family_of(self.rows.need("The check of neighbours")).neighbours(self.fit)
