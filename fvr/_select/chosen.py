"""What the records of a selection and of a search share."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

from .._design.design import Design
from .._fit.families import ModelFit
from .._support.pickles import Stored
from .rows import RowsAtHand
from .single_terms import Columns, given_the_others


@dataclass(eq=False)
class ChosenRecord(Stored):
    """One model, fitted on all rows."""

    rows: RowsAtHand
    fit: ModelFit

    needs_rows: ClassVar[tuple[str, ...]] = ("anova",)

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
        return given_the_others(self.rows.need("anova"), self.terms)
