"""The memory that Linux's control groups leave this process, as in a container or a Slurm job."""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple


class _Version(NamedTuple):
    usual_mount: str
    limit: str
    usage: str
    reclaimable: tuple[str, ...]  # caches in memory.stat, which count as used but give way


_V1 = _Version(
    "/sys/fs/cgroup/memory",
    "memory.limit_in_bytes",
    "memory.usage_in_bytes",
    ("total_active_file", "total_inactive_file"),
)
_V2 = _Version(
    "/sys/fs/cgroup",
    "memory.max",
    "memory.current",
    ("active_file", "inactive_file", "slab_reclaimable"),
)


def lines_of(path: Path) -> list[str]:
    """No lines if the system lacks the file."""
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []


def room_in_cgroups(root: Path) -> float:
    """The least room in the process's groups and in those above them."""
    rooms = [_room(folder, version) for version in (_V1, _V2) for folder in _folders(root, version)]
    return min(rooms, default=float("inf"))


def _own_group(root: Path, version: _Version) -> PurePosixPath:
    for line in lines_of(root / "proc/self/cgroup"):
        controllers, _, group = line.partition(":")[2].partition(":")
        if ("memory" if version is _V1 else "") in controllers.split(","):
            return PurePosixPath(group)
    return PurePosixPath("/")


def _mounts(root: Path, version: _Version) -> Iterator[tuple[str, str]]:
    """Each mount's top group, and where it is mounted."""
    for line in lines_of(root / "proc/self/mountinfo"):
        mount, _, system = (part.split(" ") for part in line.partition(" - "))
        is_v1 = system[0] == "cgroup" and "memory" in system[-1].split(",")
        if is_v1 if version is _V1 else system[0] == "cgroup2":
            yield mount[3], mount[4]


def _folders(root: Path, version: _Version) -> Iterator[Path]:
    group = _own_group(root, version)
    for top, place in list(_mounts(root, version)) or [("/", version.usual_mount)]:
        below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
        for level in below, *below.parents:
            yield root / place.lstrip("/") / level


def _room(folder: Path, version: _Version) -> float:
    limit, usage = ("".join(lines_of(folder / name)) for name in (version.limit, version.usage))
    if not limit.isdigit():  # "max", or no such group
        return float("inf")
    pairs = (line.partition(" ") for line in lines_of(folder / "memory.stat"))
    stat = {name: int(value) for name, _, value in pairs if value.isdigit()}
    used = int(usage or 0) - sum(stat.get(name, 0) for name in version.reclaimable)
    # Version 1 also reports the limits of groups that a container cannot see.
    tightest = min(int(limit), stat.get("hierarchical_memory_limit", int(limit)))
    return tightest - max(used, 0)
