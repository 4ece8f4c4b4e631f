"""The limits are read from a made-up /proc and /sys."""

from types import SimpleNamespace

import pytest

from fvr._support import memory

MB = 10**6
V1, V2 = "sys/fs/cgroup/memory", "sys/fs/cgroup"
NO_V1_LIMIT = 9223372036854771712
SYSTEMS = {
    "no groups": (921.6, {}),
    "version 2 in a container": (
        300,
        {
            "proc/self/cgroup": "0::/",
            f"{V2}/memory.max": 500 * MB,
            f"{V2}/memory.current": 200 * MB,
        },
    ),
    "caches give way, but shared memory does not": (
        350,
        {
            f"{V2}/memory.max": 500 * MB,
            f"{V2}/memory.current": 500 * MB,
            f"{V2}/memory.stat": f"file {400 * MB}\nshmem {50 * MB}\n"
            f"active_file {250 * MB}\ninactive_file {100 * MB}",
        },
    ),
    "a Slurm job whose other steps use most of it": (
        100,
        {
            "proc/self/cgroup": "0::/slurm/job_7/step_0/task_0",
            "proc/self/mountinfo": "30 23 0:26 / /cgroups rw shared:4 - cgroup2 cgroup2 rw",
            "cgroups/slurm/job_7/step_0/task_0/memory.max": "max",
            "cgroups/slurm/job_7/step_0/memory.max": 400 * MB,
            "cgroups/slurm/job_7/step_0/memory.current": 50 * MB,
            "cgroups/slurm/job_7/memory.max": 600 * MB,
            "cgroups/slurm/job_7/memory.current": 500 * MB,
            "cgroups/slurm/job_8/memory.max": MB,
        },
    ),
    "version 1, nested": (
        250,
        {
            "proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/job/step\n0::/",
            f"{V1}/memory.limit_in_bytes": NO_V1_LIMIT,
            f"{V1}/other/memory.limit_in_bytes": MB,
            f"{V1}/job/step/memory.limit_in_bytes": NO_V1_LIMIT,
            f"{V1}/job/memory.limit_in_bytes": 400 * MB,
            f"{V1}/job/memory.usage_in_bytes": 200 * MB,
            f"{V1}/job/memory.stat": f"inactive_file 0\ntotal_inactive_file {50 * MB}",
        },
    ),
    "version 1 in a container, limited from above": (
        200,
        {
            "proc/self/cgroup": "4:memory:/docker/abc",
            "proc/self/mountinfo": f"36 32 0:33 /docker/abc /{V1} ro - cgroup cgroup rw,memory",
            f"{V1}/memory.limit_in_bytes": NO_V1_LIMIT,
            f"{V1}/memory.usage_in_bytes": 100 * MB,
            f"{V1}/memory.stat": f"hierarchical_memory_limit {300 * MB}",
        },
    ),
    "over the limit": (0, {f"{V2}/memory.max": 100 * MB, f"{V2}/memory.current": 101 * MB}),
    "ulimit": (
        397.6,
        {
            "proc/self/limits": "Max data size  unlimited  unlimited  bytes\n"
            f"Max address space  {500 * MB}  unlimited  bytes",
            "proc/self/status": "VmSize:\t  100000 kB\nVmData:\t  5 kB",
        },
    ),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_room_that_is_left(name, tmp_path):
    megabytes, files = SYSTEMS[name]
    for path, text in {"proc/meminfo": "MemFree: 1 kB\nMemAvailable: 900000 kB", **files}.items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(f"{text}\n")
    assert memory.available_bytes(tmp_path) == round(megabytes * MB)


def test_small_sizes_are_told_apart(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 70 * MB)
    with pytest.raises(MemoryError, match="would need 80 MB of memory, but 70 MB are available"):
        memory.require_matrix(10**6, 10)


def test_sides_past_32_bits_are_refused_however_much_memory_there_is(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: float("inf"))
    memory.require_matrix(2**31 - 1, 3)
    with pytest.raises(ValueError, match="2,147,483,648 rows.*32-bit.*fewer rows"):
        memory.require_matrix(2**31, 3)
    with pytest.raises(ValueError, match="2,147,483,648 columns.*32-bit"):
        memory.require_matrix(3, 2**31)


def test_without_proc_the_free_memory_counts(tmp_path, monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=123 * MB))
    assert memory.available_bytes(tmp_path) == 123 * MB
