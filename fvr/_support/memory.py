"""Refuse work that cannot fit in memory before it starts."""

import contextlib
import os
from pathlib import Path

_ALWAYS_FITS = 2**26


def available_bytes() -> float:
    """The least of the limits that this system reports."""
    limits = [float("inf")]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError, IndexError):
        report = Path("/proc/meminfo").read_text()
        limits.append(int(report.split("MemAvailable:")[1].split()[0]) * 1024)
    with contextlib.suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def require_memory(needed: float, what: str, way_out: str) -> None:
    if needed > _ALWAYS_FITS and needed > (available := available_bytes()):
        raise MemoryError(
            f"{what} would need {needed / 1e9:,.1f} GB of memory, "
            f"but {available / 1e9:,.1f} GB are available. {way_out}"
        )


def require_matrix(n_rows: int, n_columns: int) -> None:
    require_memory(
        8.0 * n_rows * n_columns,
        f"A dense copy of the data, {n_rows:,} rows x {n_columns:,} columns,",
        "Use fewer columns, or pass a Dask array or DataFrame if it is the rows that are many.",
    )
