"""The direct estimate of one path, worked out when it is first asked for."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._design.design import Design
from .._design.rows import LocalRows
from .._fit.direct import Chains, DirectEstimate
from .._fit.least_squares.chains import path_chains
from .._fit.least_squares.path import PathFits
from .._fit.least_squares.stand_ins import least_squares_stand_ins
from .._support.checks import warn, whole_number

Value = TypeVar("Value")


class DirectPath:
    """`design` holds the rows. If they lie on Dask, a pickle keeps the chains and not the rows."""

    def __init__(
        self, design: Design, fits: PathFits, size: int, ordering: str, grouped: bool
    ) -> None:
        self.design, self.fits, self.size = design, fits, size
        self.ordering, self.grouped = ordering, grouped

    @property
    def on_dask(self) -> bool:
        return not isinstance(self.design.source, LocalRows | None)

    def __getstate__(self) -> dict[str, Any]:
        if not self.on_dask:
            return vars(self)
        self.if_possible(lambda: self.chains)
        return {**vars(self), "design": self.fits.reduced.design}

    def if_possible(self, work_out: Callable[[], Value]) -> Value | None:
        """For tables and summaries, which must show the rest if the rows are out of reach."""
        try:
            return work_out()
        except Exception as error:
            if self.on_dask:
                warn(f"The direct estimate is left out, since the rows cannot be read: {error}")
            elif not isinstance(error, _Unavailable):
                raise
            return None

    def _rows(self, purpose: str) -> Design:
        if self.grouped:
            raise _Unavailable(
                f"{purpose} assumes independent rows, so there is none with groups. "
                "Use the projected estimate."
            )
        if self.design.source is None:
            raise _Unavailable(
                f"{purpose} needs the rows, which a pickle of a fit on Dask data does not keep. "
                "Ask for it before pickling, or fit again."
            )
        return self.design

    @cached_property
    def chains(self) -> Chains:
        if self.ordering != "forward":
            raise _Unavailable(
                "The direct estimate belongs to the forward path, so there is none for the "
                f"ordering {self.ordering}. Use the projected estimate, or ordering='forward'."
            )
        return path_chains(self._rows("The direct estimate"), self.fits, self.size)

    def n_candidates(self, given: Any = None) -> int:
        present = len(self.design.candidates)
        if given is None:
            return present
        if (given := whole_number(given, "n_candidates")) < present:
            raise ValueError(
                f"n_candidates counts the candidates before any screening, so it must be at least "
                f"the {present} of this model, not {given}."
            )
        return given

    def estimate(self, n_candidates: Any = None) -> DirectEstimate:
        return DirectEstimate(self.chains, self.n_candidates(n_candidates))

    def terms(self, steps: Any) -> list[int]:
        return [self.fits.reduced.terms[step] for step in steps]

    def names(self, steps: Any) -> list[str]:
        return [self.design.terms.names[term] for term in self.terms(steps)]

    def stand_ins(self, steps: np.ndarray) -> dict[str, list[str]]:
        design, names = self._rows("The test of stand-ins"), self.design.terms.names
        found = least_squares_stand_ins(design, self.fits.reduced.only(self.terms(steps)))
        pairs = zip(self.names(steps), found, strict=True)
        return {name: [names[term] for term in terms] for name, terms in pairs}


class _Unavailable(ValueError):
    """There is no direct estimate for a fit."""
