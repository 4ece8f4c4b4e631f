"""Cut the predictors, the response and the weights into blocks of the same rows."""

import itertools
from collections.abc import Sequence
from typing import Any

import dask
import numpy as np
import pandas as pd

from .._support.cached import cached_property
from .design import is_dask


def is_array(data: Any) -> bool:
    return hasattr(type(data), "chunks")


def whole_rows(data: Any) -> Any:
    return data.rechunk({1: -1}) if is_array(data) and data.ndim == 2 else data


def without_rows(value: Any) -> Any:
    """The columns' names and types."""
    if value is None or isinstance(value, str):
        return value
    if is_dask(value):
        return np.empty((0, *value.shape[1:])) if is_array(value) else value._meta
    if isinstance(value, pd.Series | pd.DataFrame):
        return value.iloc[:0]
    if hasattr(value, "slice"):  # Arrow and polars
        return value.slice(0, 0)
    return np.empty((0, *np.shape(value)[1:]))


class _Blocks:
    """A Dask collection as delayed blocks of whole rows."""

    def __init__(self, data: Any, may_fuse: bool) -> None:
        self.data = data = whole_rows(data)
        if is_array(data):
            self.blocks = list(data.to_delayed().ravel())
        elif may_fuse:
            self.blocks = data.to_delayed()
        else:
            # Dask fuses the more files the fewer columns it reads, so two selections from one
            # frame would be cut differently. Simplifying alone still prunes columns and rows.
            self.blocks = data.simplify().to_delayed(optimize_graph=False)

    @cached_property
    def lengths(self) -> Sequence[int]:
        if _has_known_rows(self.data):
            return self.data.chunks[0]
        return dask.compute(*map(dask.delayed(len), self.blocks))


def _has_known_rows(data: Any) -> bool:
    return is_array(data) and not np.isnan(data.shape[0])


def aligned_blocks(exog: Any, **vectors: Any) -> dict[str, list[Any]]:
    """The blocks of "exog", and of each vector, or name of one, cut alike."""
    predictors = _Blocks(exog, may_fuse=not any(map(is_dask, vectors.values())))
    aligned = {name: _aligned(value, name, predictors) for name, value in vectors.items()}
    return {"exog": predictors.blocks, **aligned}


def _aligned(value: Any, name: str, predictors: _Blocks) -> list[Any]:
    count = len(predictors.blocks)
    if value is None or isinstance(value, str):
        return [value] * count
    if not is_dask(value):
        _require_length(len(value), name, predictors)
        return [_copy_of_rows(value, *ends) for ends in _ends(predictors.lengths)]
    if _has_known_rows(value):
        _require_length(len(value), name, predictors)
        return _Blocks(value.rechunk({0: predictors.lengths}), may_fuse=False).blocks
    own = _Blocks(value, may_fuse=False)
    if len(own.blocks) == count and not _has_known_rows(predictors.data):
        return own.blocks  # each pair is checked where it lies
    if all(not is_array(data) and data.known_divisions for data in (value, predictors.data)):
        raise ValueError(
            f"{name} has {len(own.blocks)} partitions but the predictors have {count}. Take both "
            f"from one DataFrame, or use {name}.repartition(divisions=exog.divisions)."
        )
    _require_length(sum(own.lengths), name, predictors)
    return _cut_anew(own, predictors.lengths)


def _require_length(n_rows: int, name: str, predictors: _Blocks) -> None:
    wanted = sum(predictors.lengths)
    if n_rows != wanted:
        raise ValueError(
            f"{name} has {n_rows} rows but the predictors have {wanted}. Their lengths must match."
        )


def _ends(lengths: Sequence[int]) -> list[tuple[int, int]]:
    return list(itertools.pairwise(itertools.accumulate(lengths, initial=0)))


def _copy_of_rows(values: Any, start: int, stop: int) -> Any:
    if isinstance(values, pd.Series | pd.DataFrame):
        return values.iloc[start:stop].copy()
    if hasattr(values, "slice"):
        return values.slice(start, stop - start)
    return np.asanyarray(values)[start:stop].copy()


def _cut_anew(source: _Blocks, lengths: Sequence[int]) -> list[Any]:
    edges = np.cumsum([0, *source.lengths])
    blocks = []
    for start, stop in _ends(lengths):
        first = int(np.searchsorted(edges[:-1], start, side="right")) - 1
        last = max(int(np.searchsorted(edges, stop)), first + 1)
        offset = int(edges[first])
        join = dask.delayed(_join, pure=False)
        blocks.append(join(source.blocks[first:last], start - offset, stop - offset))
    return blocks


def _join(blocks: list[Any], start: int, stop: int) -> Any:
    is_pandas = isinstance(blocks[0], pd.Series | pd.DataFrame)
    return _copy_of_rows(pd.concat(blocks) if is_pandas else np.ma.concatenate(blocks), start, stop)
