"""What the records of a selection and of a search share."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

from .._design.design import Design
from .._fit.families import ModelFit, family_of
from .._fit.neighbours import Neighbours
from .._support.pickles import Stored
from .rows import RowsAtHand
from .single_terms import Columns, given_the_others, wald_tests

_EXACT = 1e-10  # of the deviance; data in single precision leave less than this unexplained


@dataclass(eq=False)
class ChosenRecord(Stored):
    """One model, fitted on all rows."""

    rows: RowsAtHand
    fit: ModelFit

    needs_rows: ClassVar[tuple[str, ...]] = ("anova", "neighbours")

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

    @cached_property
    def anova(self) -> Columns:
        columns = given_the_others(self.rows.need("anova"), self.terms)
        return columns if self.design.has_plain_rows else columns | wald_tests(self.fit)

    @property
    def is_exact(self) -> bool:
        """Whether the model leaves nothing unexplained, though it has rows to spare."""
        return 1 - self.fit.explained < _EXACT and len(self.fit.columns) < self.design.nobs - 1

    @cached_property
    def neighbours(self) -> Neighbours | None:
        """None where the order of the rows says nothing."""
        rows = self.rows.design
        if self.is_exact or rows.groups is not None or rows.counts is not None:
            return None
        return self._measure_neighbours()

    def _measure_neighbours(self) -> Neighbours | None:
        return family_of(self.rows.need("The check of neighbours")).neighbours(self.fit)
