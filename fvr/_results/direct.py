"""The direct estimate of one path, worked out when it is first asked for."""

from functools import cached_property
from typing import Any

import numpy as np

from .._design.design import Design
from .._fit.direct import Chains, DirectEstimate
from .._fit.families import Fits
from .._support.checks import whole_number
from .._support.dialects import spelled
from .rows import RowsAtHand, Unavailable


class DirectPath:
    """`design` holds the rows. If they lie on Dask, a pickle keeps the chains and not the rows."""

    def __init__(self, design: Design, fits: Fits, size: int, ordering: str, grouped: bool) -> None:
        self.rows, self.fits, self.size = RowsAtHand(design), fits, size
        self.ordering, self.grouped = ordering, grouped

    def __getstate__(self) -> dict[str, Any]:
        if self.rows.on_dask:
            self.rows.if_possible(lambda: self.chains)
        return vars(self)

    def _independent_rows(self, purpose: str) -> Design:
        if self.grouped:
            raise Unavailable(
                f"{purpose} assumes independent rows, so there is none with groups. "
                "Use the projected estimate."
            )
        return self.rows.need(purpose)

    @cached_property
    def chains(self) -> Chains:
        if self.ordering != "forward":
            raise Unavailable(
                "The direct estimate belongs to the forward path, so there is none for the "
                f"ordering {self.ordering}. Use the projected estimate, or ordering='forward'."
            )
        return self.fits.chains(self._independent_rows("The direct estimate"), self.size)

    def n_candidates(self, given: Any = None) -> int:
        present = len(self.fits.design.candidates)
        if given is None:
            return present
        if (given := whole_number(given, "n_candidates", 0)) < present:
            raise ValueError(
                f"{spelled('n_candidates')} counts the candidates before any screening, so it must "
                f"be at least the {present} of this model, not {given}."
            )
        return given

    def estimate(self, n_candidates: Any = None) -> DirectEstimate:
        return DirectEstimate(self.chains, self.n_candidates(n_candidates))

    def terms(self, steps: Any) -> list[int]:
        return [self.fits.terms[step] for step in steps]

    def names(self, steps: Any) -> list[str]:
        return [self.fits.design.terms.names[term] for term in self.terms(steps)]

    def stand_ins(self, steps: np.ndarray) -> dict[str, list[str]]:
        design, names = (
            self._independent_rows("The test of stand-ins"),
            self.fits.design.terms.names,
        )
        found = self.fits.stand_ins(design, self.terms(steps))
        pairs = zip(self.names(steps), found, strict=True)
        return {name: [names[term] for term in terms] for name, terms in pairs}
