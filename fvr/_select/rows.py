"""The rows behind a result, for what is worked out only when it is asked for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from .._design.design import Design
from .._design.rows import LocalRows
from .._support.checks import warn
from .._support.pickles import Stored

Value = TypeVar("Value")


class Unavailable(ValueError):
    """Something that cannot be worked out for a fit, for a reason that users can read."""


@dataclass
class RowsAtHand(Stored):
    """A pickle keeps rows in memory, but not those on Dask."""

    design: Design

    @property
    def on_dask(self) -> bool:
        return not isinstance(self.design.source, LocalRows | None)

    def __getstate__(self) -> dict[str, Any]:
        return {"design": replace(self.design, source=None) if self.on_dask else self.design}

    def need(self, purpose: str) -> Design:
        if self.design.source is None:
            raise Unavailable(
                f"{purpose} needs the rows, which a pickle of a fit on Dask data does not keep. "
                "Ask for it before pickling, or fit again."
            )
        return self.design

    def if_possible(self, work_out: Callable[[], Value]) -> Value | None:
        """For tables and summaries, which must show the rest if the rows are out of reach."""
        try:
            return work_out()
        except Unavailable:
            return None
        except Exception as error:
            if not self.on_dask:
                raise
            warn(f"The direct estimate is left out, since the rows cannot be read: {error}")
            return None
