"""A fit runs BLAS on one thread, and leaves the process as it found it."""

import contextlib
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController, threadpool_limits

import fvr
from fvr._support import blas
from fvr._support.environment import environment_kept

X = np.random.default_rng(0).standard_normal((40, 4))
MODEL = fvr.FVR(X[:, 0], X[:, 1:])
BLAS = ThreadpoolController().select(user_api="blas")


def limits():
    return {library.num_threads for library in BLAS.lib_controllers}


def elsewhere(function, *arguments):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


@pytest.fixture
def three_threads():
    """Set by threads that end at once, so that none owns the limit."""
    if not BLAS.lib_controllers:
        pytest.skip("threadpoolctl does not know this BLAS")
    limiter = elsewhere(lambda: BLAS.limit(limits=3))
    try:
        if limits() != {3}:
            pytest.skip("this BLAS has no limit for the whole process")
        yield
    finally:
        elsewhere(limiter.restore_original_limits)


def fit_calling(function, n_jobs=1):
    def ordering(endog, exog):
        function()
        return [0]

    MODEL.fit(1, n_splits=4, ordering=ordering, rng=0, n_jobs=n_jobs, progress=False)


@contextlib.contextmanager
def paused_fit(pool):
    """A fit in a thread that outlives it, which runs until the block ends."""
    started, may_end = threading.Event(), threading.Event()
    future = pool.submit(fit_calling, lambda: (started.set(), may_end.wait(60)))
    try:
        assert started.wait(60)
        yield
    finally:
        may_end.set()
        future.result()


def test_the_first_of_two_fits_may_end_first(three_threads):
    with ThreadPoolExecutor(2) as pool:
        with contextlib.ExitStack() as second:
            with paused_fit(pool):
                second.enter_context(paused_fit(pool))
            assert limits() == {1}
        assert limits() == {3}


def test_other_threads_can_set_limits_after_a_fit(three_threads):
    def limited():
        with threadpool_limits(2):
            return limits()

    MODEL.fit(1, n_splits=2, rng=0)
    assert elsewhere(limited) == {2}
    assert limits() == {3}


def test_workers_have_one_thread_while_another_thread_owns_the_limit(three_threads):
    seen = set()
    with threadpool_limits(2):
        elsewhere(fit_calling, lambda: seen.update(limits()), 2)
        assert (seen, limits()) == ({1}, {2})
    assert limits() == {3}


@pytest.mark.parametrize("limit", [1, 2])
def test_a_limit_that_is_lifted_during_a_fit_stays_lifted(three_threads, limit):
    with ThreadPoolExecutor(1) as pool, contextlib.ExitStack() as fit, threadpool_limits(limit):
        fit.enter_context(paused_fit(pool))
    assert limits() == {3}


def test_a_failed_fit_gives_the_threads_back(three_threads):
    with pytest.raises(ZeroDivisionError):
        fit_calling(lambda: 1 / 0, n_jobs=2)
    assert limits() == {3}


class LimitPerThread(threading.local):
    """Behaves as threadpoolctl's controller of MKL."""

    count = 4

    def get_num_threads(self):
        return self.count

    def set_num_threads(self, count):
        self.count = count


def test_a_library_with_a_limit_for_each_thread(monkeypatch):
    controller, seen = LimitPerThread(), set()
    libraries = [blas._Library(controller)]
    monkeypatch.setattr(blas, "_libraries", lambda: libraries)
    with ThreadPoolExecutor(1) as pool:
        with paused_fit(pool):
            for n_jobs in 1, 2:
                fit_calling(lambda: seen.add(controller.count), n_jobs)
            assert (seen, controller.count) == ({1}, 4)
        assert pool.submit(controller.get_num_threads).result() == 4


FIT = """
import os
before = dict(os.environ)
import fvr
data = fvr.datasets.diabetes()
fvr.FVR(data.pop("y"), data).fit(n_splits=4, n_jobs=2)
print({name for name, _ in os.environ.items() ^ before.items() if name.startswith("KMP_")})
"""


def test_a_fit_leaves_the_environment_alone():
    env = {name: value for name, value in os.environ.items() if not name.startswith("KMP_")}
    printed = subprocess.check_output([sys.executable, "-c", FIT], env=env, text=True)
    assert printed == "set()\n"


def test_the_users_own_setting_stays(monkeypatch):
    monkeypatch.setenv("KMP_DUPLICATE_LIB_OK", "False")
    with environment_kept():
        os.environ.setdefault("KMP_DUPLICATE_LIB_OK", "True")
    assert os.environ["KMP_DUPLICATE_LIB_OK"] == "False"
