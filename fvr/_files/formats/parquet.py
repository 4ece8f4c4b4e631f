"""Parquet."""

import contextlib
import re
from typing import Any

import pandas as pd

from ..._support.checks import listing, optional_module
from ..._support.notes import tell
from ..cells import as_factor
from .compression import require_room
from .contents import Contents, reading, typed

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")


def read_parquet(data: bytes) -> Contents:
    arrow = optional_module("pyarrow", "files", "Reading Parquet")
    parquet = optional_module("pyarrow.parquet", "files", "Reading Parquet")
    with reading("Parquet"):
        # Reading ahead leaves threads that can abort Python as it exits.
        file = parquet.ParquetFile(arrow.BufferReader(data), pre_buffer=False)
        require_room(8.0 * file.metadata.num_rows * file.metadata.num_columns)
        table = file.read()
        frame = table.to_pandas()
        described = (table.schema.pandas_metadata or {}).get("columns", [])
    named_levels = [name for name in frame.index.names if name not in (None, *frame.columns)]
    frame = frame.reset_index(named_levels) if named_levels else frame
    frame = frame.rename(columns=str)
    frame = frame.drop(columns=[name for name in frame if _UNNAMED_INDEX.fullmatch(name)])
    if frame.columns.is_unique:
        _restore_factors(frame, described)
        _restore_text(frame)
    return typed(frame)


def _restore_factors(frame: pd.DataFrame, described: list[dict[str, Any]]) -> None:
    """Arrow writes only levels of text as such. Of others it keeps the values, but no order."""
    factors = [
        str(entry.get("field_name")) for entry in described if entry["pandas_type"] == "categorical"
    ]
    lost = [name for name in factors if name in frame and frame[name].dtype != "category"]
    for name in lost:
        frame[name] = as_factor(frame[name])
    if lost:
        tell("note", f"The file has no order for the levels of {listing(lost)}, so they ascend.")


def _restore_text(frame: pd.DataFrame) -> None:
    """Some writers, such as Impala, store text as plain bytes."""
    for name in frame:
        if pd.api.types.infer_dtype(frame[name], skipna=True) == "bytes":
            with contextlib.suppress(UnicodeDecodeError):
                frame[name] = frame[name].str.decode("utf-8")
