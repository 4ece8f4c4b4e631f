"""Refuse work that cannot fit in memory, or in BLAS's integers, before it starts."""

from pathlib import Path

from .cgroups import lines_of, room_in_cgroups

_ALWAYS_FITS = 2**26
_LONGEST_SIDE = 2**31 - 1  # SciPy's BLAS takes each side of a matrix as a 32-bit integer
# What ulimit or a batch system may cap, and the process's present use of it.
_PROCESS_LIMITS = {"Max address space": "VmSize:", "Max data size": "VmData:"}


def available_bytes(root: Path = Path("/")) -> float:
    """The least room under the limits that this system reports."""
    rooms = [room_in_cgroups(root)]
    kilobytes = _number_after("MemAvailable:", root / "proc/meminfo")
    if kilobytes is None:  # as on Windows and macOS
        import psutil

        rooms.append(psutil.virtual_memory().available)
    else:
        rooms.append(1024 * kilobytes)
    for limit_name, use_name in _PROCESS_LIMITS.items():
        limit = _number_after(limit_name, root / "proc/self/limits")
        if limit is not None:
            rooms.append(limit - 1024 * (_number_after(use_name, root / "proc/self/status") or 0))
    return max(0, min(rooms))


def _number_after(label: str, path: Path) -> int | None:
    for line in lines_of(path):
        if line.startswith(label):
            word = line.removeprefix(label).split()[0]
            return int(word) if word.isdigit() else None
    return None


def _size(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.0f} MB"


def has_room(needed: float) -> bool:
    return needed <= _ALWAYS_FITS or needed <= available_bytes()


def require_memory(needed: float, what: str, way_out: str) -> None:
    if needed <= _ALWAYS_FITS:
        return
    available = available_bytes()
    if needed > available:
        raise MemoryError(
            f"{what} would need {_size(needed)} of memory, "
            f"but {_size(available)} are available. {way_out}"
        )


def require_matrix(
    n_rows: int, n_columns: int, way_out: str = "Use fewer rows or columns.", item_size: int = 8
) -> None:
    for count, unit in (n_rows, "rows"), (n_columns, "columns"):
        if count > _LONGEST_SIDE:
            raise ValueError(
                f"The data have {count:,} {unit}, but the 32-bit BLAS takes at most "
                f"{_LONGEST_SIDE:,} (2^31 - 1) at a time. {way_out}"
            )
    require_memory(
        float(item_size) * n_rows * n_columns,
        f"A dense copy of the data, {n_rows:,} rows x {n_columns:,} columns,",
        way_out,
    )
