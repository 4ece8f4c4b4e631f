"""Run independent tasks on threads or a joblib back end, with progress and prompt Ctrl-C."""

import collections
import contextlib
import contextvars
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from .blas import single_blas_thread, worker_with_single_blas_thread
from .checks import whole_number
from .dialects import spelled
from .environment import import_without_trace

Result = TypeVar("Result")

_QUIET_SECONDS = 2
_ATTEMPTS = 3
_PART_VALUES = 400_000  # fewer are not worth a thread
_MOST_PARTS = 8

# `watcher.report`, where a thread sets it, takes the share of the work done and may raise.
watcher = threading.local()
_is_alone = contextvars.ContextVar("is_alone", default=False)


def _joblib() -> Any:
    return import_without_trace("joblib")


@functools.cache
def _cores() -> int:
    return _joblib().cpu_count()


def check_jobs(n_jobs: Any) -> int | None:
    if n_jobs is None:
        return None
    n_jobs = whole_number(n_jobs, "n_jobs", -float("inf"))
    if n_jobs == 0:
        raise ValueError(f"{spelled('n_jobs')} must not be 0. Leave it out for all cores.")
    return n_jobs


def one_by_one(numbers: range) -> list[range]:
    """Return a task for each number."""
    return [range(number, number + 1) for number in numbers]


def check_progress(progress: Any) -> bool | str:
    if isinstance(progress, bool) or (isinstance(progress, str) and progress == "auto"):
        return progress
    error = ValueError if isinstance(progress, str) else TypeError
    raise error(f"progress must be 'auto', True or False, not {progress!r}.")


@functools.cache
def _bar_type(_process: int) -> Any:
    """Each process has its own lock, since a fork may copy tqdm's while it is held."""
    from tqdm import tqdm

    bar_type: Any = type("Bar", (tqdm,), {"monitor_interval": 0})
    bar_type.set_lock(threading.RLock())
    return bar_type


class _Bar:
    """A progress bar on standard error. With "auto" it shows only once the run is long."""

    def __init__(self, total: int, unit: str, progress: bool | str) -> None:
        self._bar: Any = None
        if progress:
            tqdm = _bar_type(os.getpid())
            delay = _QUIET_SECONDS if progress == "auto" else 0
            self._bar = tqdm(total=total, unit=unit, delay=delay, leave=False, file=sys.stderr)

    def show(self, done: float) -> None:
        if self._bar is not None:
            self._bar.update(max(0, int(done) - self._bar.n))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class _Shared:
    """A function that holds large data. Dask sends it once per worker if it knows its size."""

    def __init__(self, function: Callable[[range], Any], nbytes: int) -> None:
        self.function, self.nbytes = function, nbytes

    def __sizeof__(self) -> int:
        return self.nbytes


def _run_remotely(shared: _Shared, task: range) -> Any:
    with single_blas_thread():
        return shared.function(task)


@contextlib.contextmanager
def alone() -> Iterator[None]:
    """Keep all work in this thread and without a bar, since it is one task of a larger run."""
    token = _is_alone.set(True)
    try:
        yield
    finally:
        _is_alone.reset(token)


def worker_count(n_jobs: int | None) -> int:
    if _is_alone.get():
        return 1
    if n_jobs is None:
        n_jobs = _joblib().parallel.get_active_backend()[1]
    if n_jobs is None:
        # Whoever limited BLAS, such as an outer parallel loop, meant to limit this too.
        with single_blas_thread() as blas_threads:
            return min(_cores(), blas_threads or _cores())
    return n_jobs if n_jobs > 0 else max(1, _cores() + 1 + n_jobs)


def run_tasks(
    function: Callable[[range], Result],
    tasks: Sequence[range],
    *,
    n_jobs: int | None,
    progress: bool | str,
    unit: str,
    nbytes: int | None = None,
    brief: bool = False,
    holds_the_lock: bool = False,
) -> list[Result]:
    """Apply `function` to each range of splits, replicates or rows; return the results in order.

    If `nbytes`, the size of the function's data, is given, a back end chosen with
    `joblib.parallel_config` is obeyed. Otherwise work runs on threads, unless it is `brief`, or is
    mostly Python and so `holds_the_lock`.
    """
    if _is_alone.get():
        return _in_this_thread(function, tasks, _Bar(0, unit, False))
    joblib = _joblib()
    backend, _ = joblib.parallel.get_active_backend(prefer="threads")
    bar = _Bar(_count(tasks), unit, progress if progress is True or not brief else False)
    with contextlib.closing(bar), single_blas_thread():
        if nbytes is not None and n_jobs != 1 and not getattr(backend, "uses_threads", False):
            n_jobs = n_jobs or joblib.parallel.get_active_backend()[1] or -1
            return _on_backend(_Shared(function, nbytes), tasks, n_jobs, bar)
        workers = 1 if brief or holds_the_lock else min(len(tasks), worker_count(n_jobs))
        if workers == 1:
            return _in_this_thread(function, tasks, bar)
        return _on_threads(function, tasks, workers, bar)


def row_parts(n_rows: int, width: int, least_rows: int = 1) -> list[range]:
    """Cut a matrix for threads: into an even number of parts, or not at all if it is small."""
    count = min(n_rows * width // _PART_VALUES, n_rows // least_rows, _MOST_PARTS) // 2 * 2 or 1
    return [range(n_rows * i // count, n_rows * (i + 1) // count) for i in range(count)]


def map_parts(
    function: Callable[[range], Result], parts: list[range], n_jobs: int | None = None
) -> list[Result]:
    if len(parts) == 1:
        return [function(parts[0])]
    return run_tasks(function, parts, n_jobs=n_jobs, progress=False, unit="row")


def _count(tasks: Sequence[range]) -> int:
    return tasks[-1].stop


def _on_backend(shared: _Shared, tasks: Sequence[range], n_jobs: int, bar: _Bar) -> list[Any]:
    joblib = _joblib()
    backend, _ = joblib.parallel.get_active_backend()
    form = "generator" if backend.supports_return_generator else "list"
    results: list[Any] = []
    # Dask reruns the tasks of a lost worker, but cancels all if it alone held the data.
    for attempts_left in reversed(range(_ATTEMPTS)):
        calls = [joblib.delayed(_run_remotely)(shared, task) for task in tasks[len(results) :]]
        try:
            for result in joblib.Parallel(n_jobs=n_jobs, return_as=form)(calls):
                bar.show(tasks[len(results)].stop)
                results.append(result)
            break
        except CancelledError:
            if not attempts_left:
                raise
    return results


def _in_this_thread(
    function: Callable[[range], Result], tasks: Sequence[range], bar: _Bar
) -> list[Result]:
    """An outer run, of which this may be one task, keeps its chance to cancel."""
    outer = getattr(watcher, "report", None)
    results: list[Result] = []

    def report(share: float) -> None:
        if outer is not None:
            outer(0)
        bar.show(_count(tasks) * (len(results) + share) / len(tasks))

    watcher.report = report
    try:
        for task in tasks:
            results.append(function(task))
            report(0)
    finally:
        watcher.report = outer
    return results


def _on_threads(
    function: Callable[[range], Result], tasks: Sequence[range], workers: int, bar: _Bar
) -> list[Result]:
    """The calling thread only waits, so it hears Ctrl-C; kernels then stop at their next report.

    It waits on no lock of the workers. Waiting on futures takes theirs, and an interrupt at that
    moment leaves them held for good.
    """
    queue = collections.deque(range(len(tasks)))
    results: dict[int, Result] = {}
    errors: list[BaseException] = []
    shares = [0.0] * workers  # of each worker's present task

    @worker_with_single_blas_thread()
    def work(worker: int) -> None:
        def report(share: float) -> None:
            if errors:
                raise CancelledError
            shares[worker] = max(shares[worker], share)

        watcher.report = report
        while not errors:
            try:
                number = queue.popleft()
            except IndexError:
                return
            try:
                results[number], shares[worker] = function(tasks[number]), 0
            except BaseException as error:
                errors.append(error)

    # Each worker gets the caller's context, so that its errors speak the caller's dialect.
    threads = [
        threading.Thread(target=contextvars.copy_context().run, args=(work, worker), name="fvr")
        for worker in range(workers)
    ]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(0.1)
                bar.show(_count(tasks) * (len(results) + sum(shares)) / len(tasks))
    except BaseException as error:
        errors.insert(0, error)
        for thread in threads:
            if thread.is_alive():
                thread.join(2)
    if errors:
        raise errors[0]
    return [results[number] for number in range(len(tasks))]


def check_in() -> None:
    """Give a long Python loop inside a task the chance to be cancelled."""
    report = getattr(watcher, "report", None)
    if report is not None:
        report(0)
