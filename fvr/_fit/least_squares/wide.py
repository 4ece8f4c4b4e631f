"""Paths in lockstep on the rows, screened in single precision where that pays."""

import functools
from collections.abc import Callable

import numpy as np

from ..._core.forward import order_by_rows
from ..._core.layout import Status
from ..._core.panels import Panels
from ..._design.design import Design
from ..._design.rows import LocalBatch
from ..._support.threads import map_parts, row_parts

_THREADED_VALUES = 2e7  # a pass over fewer takes little longer than starting threads


def pack(design: Design, n_jobs: int | None) -> Panels:
    """All columns in single precision."""
    rows, ranges = design.local("Screening").kernel(), design.descriptives
    panels = Panels(rows, ranges.low, ranges.high)
    map_parts(panels.fill, panel_parts(design, panels), n_jobs)
    return panels


def panel_parts(design: Design, panels: Panels) -> list[range]:
    return row_parts(panels.n_panels, design.n_rows * design.layout.n_columns // panels.n_panels)


def order_in_lockstep(
    design: Design,
    batch: LocalBatch,
    nobs: np.ndarray,
    steps: int,
    panels: Panels | None,
    alone: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """A batch that runs `alone` may spread each product over threads."""
    members = [batch.members(split, True) for split in range(len(batch.n_train))]
    share_out: Callable[..., object] | None = None
    if panels and alone and design.n_rows * design.layout.n_columns > _THREADED_VALUES:
        share_out = functools.partial(map_parts, parts=panel_parts(design, panels))
    orders, statuses = order_by_rows(
        design.layout, batch.rows, members, nobs, steps, panels, share_out
    )
    # Among nearly equal columns single precision leaves too many contenders.
    again = np.flatnonzero(statuses == Status.UNRELIABLE)
    if len(again):
        orders[again], statuses[again] = order_by_rows(
            design.layout, batch.rows, [members[i] for i in again], nobs[again], steps
        )
    return orders, statuses
