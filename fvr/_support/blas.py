"""Hold BLAS to one thread while a fit runs, and then give back what it had.

Some libraries have one limit for the process, which overlapping fits must share. Others, such as
MKL and OpenBLAS on OpenMP, may have one for each thread.
"""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

from .cached import cached_property
from .environment import import_without_trace


class _Library:
    def __init__(self, controller: Any) -> None:
        self._controller = controller
        # From threadpoolctl 3.8, the public setter makes its caller the owner of OpenBLAS and
        # ignores other threads. A fit must neither be ignored nor shut others out.
        self.limit = getattr(controller, "_real_set_num_threads", controller.set_num_threads)

    @property
    def threads(self) -> int:
        return self._controller.get_num_threads() or 1

    @cached_property
    def has_one_limit(self) -> bool:
        """Whether a limit set in another thread holds here. Ask only while `threads` exceeds 1."""
        other = threading.Thread(target=self.limit, args=(1,), name="fvr")
        other.start()
        other.join()
        return self.threads == 1


class _Hold:
    """The limits to give back when the last user leaves."""

    def __init__(self) -> None:
        self.users = 0
        self.limits: dict[_Library, int] = {}

    def leave(self) -> None:
        self.users -= 1
        while self.limits and not self.users:
            library, threads = self.limits.popitem()
            if library.threads == 1:  # or else someone has set a limit since, which stands
                library.limit(threads)


_lock = threading.Lock()
_process_hold = _Hold()
_this_thread = threading.local()


def _keep_only_this_thread() -> None:
    """The other threads of a parent do not exist in its child, so their holds end there."""
    thread_hold = vars(_this_thread).setdefault("hold", _Hold())
    _process_hold.users = thread_hold.users + 1
    _process_hold.leave()
    _lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_keep_only_this_thread
    )


@functools.cache
def _libraries() -> list[_Library]:
    controller = import_without_trace("threadpoolctl").ThreadpoolController()
    return [_Library(library) for library in controller.select(user_api="blas").lib_controllers]


@contextlib.contextmanager
def single_blas_thread() -> Iterator[int]:
    """Yields the number of threads that BLAS had, or 0 if it is unknown."""
    thread_hold = vars(_this_thread).setdefault("hold", _Hold())
    with _lock:
        libraries = _libraries()
        _process_hold.users += 1
        thread_hold.users += 1
    try:
        with _lock:
            for library in libraries:
                threads = library.threads
                if threads > 1:
                    hold = _process_hold if library.has_one_limit else thread_hold
                    hold.limits[library] = threads
                    library.limit(1)
            had = [*_process_hold.limits.values(), *thread_hold.limits.values()]
        yield max(had, default=1 if libraries else 0)
    finally:
        with _lock:
            thread_hold.leave()
            _process_hold.leave()


@contextlib.contextmanager
def worker_with_single_blas_thread() -> Iterator[None]:
    """For a thread that ends with its work, so that its own limits need no giving back."""
    with single_blas_thread():
        # Older threadpoolctl reports the process's limit where OpenMP obeys the thread's.
        for library in _libraries():
            library.limit(1)
        yield
