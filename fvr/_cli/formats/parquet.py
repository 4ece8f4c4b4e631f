"""Parquet."""

from ..._support.checks import optional_module
from .contents import Contents, reading, typed


def read_parquet(data: bytes) -> Contents:
    arrow = optional_module("pyarrow", "files", "Reading Parquet")
    parquet = optional_module("pyarrow.parquet", "files", "Reading Parquet")
    with reading("Parquet"):
        # Reading ahead leaves threads that can abort Python as it exits.
        table = parquet.ParquetFile(arrow.BufferReader(data), pre_buffer=False).read()
        frame = table.to_pandas()
    named_levels = [name for name in frame.index.names if name not in (None, *frame.columns)]
    frame = frame.reset_index(named_levels) if named_levels else frame
    return typed(frame)
