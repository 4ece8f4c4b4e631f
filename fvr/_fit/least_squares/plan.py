"""Choose the engine and the batches of splits from the shape of the problem alone.

Batches affect the rounding of cross-products, so theirs never depend on the number of workers.
Splits in lockstep share only their screening, which affects no result.
"""

import functools
import itertools
import math
from dataclasses import dataclass

from ..._core.cells import CELL_COST, ROWS_PER_BLOCK
from ..._core.lockstep import MOST_ROWS
from ..._design.design import Design
from ..._design.large_factor import LargeFactor
from ..._design.rows import ALL_ROWS, LocalRows
from ..._support.dialects import spelled
from ..._support.memory import has_room, require_memory
from ..._support.threads import worker_count

_MAX_DEPTH = 14
_GATHERING_COST = 50  # columns at which gathering a row takes as long as multiplying it
_LOCKSTEP = 8, 32  # splits in a batch: fewer share too little, and more overflow the cache
_LEAST_PACKED, _LEAST_PASSES = 200, 8  # columns and passes that repay packing
_MERGE_LEVELS = "Merge the levels of the largest factor."
_TASK_FLOPS = 2e8  # less than this is not worth a thread


@dataclass(frozen=True)
class Plan:
    cross_products: bool
    depth: int  # splits served by one pass over the rows
    batches: list[range]
    brief: bool
    single_precision: bool = False  # of the screening in lockstep
    factor: LargeFactor | None = None


def make_plan(
    design: Design,
    steps: int,
    n_splits: int,
    least_rows: int,
    *,
    n_jobs: int | None = 1,
    one_by_one: bool = False,
) -> Plan:
    """With `one_by_one`, each split's own work outweighs anything that splits could share."""
    n, width = design.n_rows, design.layout.n_columns
    capacity = min(design.layout.capacity(steps), n)
    budget = 1.2e8 + 0.24 * 8 * n * width  # bytes for one batch
    count = n_splits + 1
    gram_bytes = 8 * width**2

    if not isinstance(design.source, LocalRows):
        # Workers hold one batch's summaries per running partition.
        cross, depth = True, _depth(n, width, count, 1e8)
        size = max(1, int(1e8 // gram_bytes))
        require_memory(4.0 * gram_bytes, f"Cross-products of {width:,} columns", "Use fewer.")
        return Plan(cross, depth, _batches(count, math.ceil(count / size)), brief=True)

    factor = LargeFactor.find(design, least_rows)
    if factor:
        require_memory(8.0 * gram_bytes, f"A fit of {width:,} columns", _MERGE_LEVELS)
        brief = 4 * n * (width - design.layout.widest + 8) ** 2 * count < _TASK_FLOPS
        return Plan(False, 1, _batches(count, count), brief and not one_by_one, factor=factor)

    cross = n > width and width <= 200 + 25 * capacity and 3 * gram_bytes < 2 * budget
    if cross:
        depth = _depth(n, width, count, budget)
        flops = width**2 * n / depth + 4 * width * capacity**2
        size = depth * max(1, min(int(_TASK_FLOPS // (flops * depth)), 64))
        split_bytes, single = 2 * gram_bytes, False
    else:
        depth = 1
        flops = 2 * n * width * capacity
        single = width >= _LEAST_PACKED and n <= MOST_ROWS and count * steps >= _LEAST_PASSES
        single = single and has_room(min(5.0 * n * width, 1.25 * design.source.matrix.nbytes))
        if single:
            budget = 1.3e8 + 0.04 * 8 * n * width  # the packed columns take half of X
        split_bytes = 8 * (7 * width + design.layout.n_pairs + (n + 2 * capacity) * (capacity + 6))
        share = max(_LOCKSTEP[0], math.ceil(count / worker_count(n_jobs)))
        size = max(1, min(share, _LOCKSTEP[1], int(budget // split_bytes)))
    require_memory(
        split_bytes + 8.0 * design.layout.capacity(steps) ** 2 * 4 + 80.0 * count * steps,
        f"A path of {steps:,} steps" + (f" on {n_splits:,} splits" if n_splits else ""),
        f"Lower {spelled('max_steps')} or {spelled('n_splits')}, or merge the levels of the "
        "largest factor.",
    )
    brief = flops * count < _TASK_FLOPS and not one_by_one
    n_batches = count if one_by_one else math.ceil(count / size)
    if not brief:
        n_batches = min(count, n_batches + n_batches % 2)  # an even share for two workers
    return Plan(cross, depth, _batches(count, n_batches), brief, single)


@functools.lru_cache
def _depth(n: int, width: int, count: int, budget: float) -> int:
    """The cheapest in rows multiplied, for an even number of passes, as two workers need."""
    deepest = max(1, min(_MAX_DEPTH, count, int(budget // (8 * width**2))))
    block = min(n, ROWS_PER_BLOCK) * (1 + _GATHERING_COST / width)
    return min(
        range(1, deepest + 1),
        key=lambda depth: math.ceil(count / (2 * depth)) * (block + CELL_COST * 2**depth),
    )


def _batches(count: int, n_batches: int) -> list[range]:
    edges = [ALL_ROWS + count * i // n_batches for i in range(n_batches + 1)]
    return [range(first, last) for first, last in itertools.pairwise(edges)]
