"""Pickling, threads, interrupts and imports."""

import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info

import fvr


def test_results_pickle(diabetes):
    formula = "log(y) ~ poly(bmi, 2) + C(sex, contr.sum) * bp + bs(age, df=4) + s5"
    model = fvr.FVR.from_formula(formula, diabetes)
    results, search = model.fit(rng=0), fvr.Stepwise.from_formula(formula, diabetes).search()
    chosen = results.select(0.5)
    originals = model, results, chosen, chosen.results, search
    copies = pickle.loads(pickle.dumps(originals))
    pd.testing.assert_frame_equal(copies[0].fit(rng=0).to_frame(), results.to_frame())
    for copy in copies[1].select(0.5), copies[2]:
        pd.testing.assert_series_equal(copy.predict(diabetes[:3]), chosen.predict(diabetes[:3]))
    pd.testing.assert_series_equal(copies[3].bse, chosen.results.bse)
    assert str(copies[4].summary()) == str(search.summary())


def test_fits_from_several_threads_and_processes():
    rng = np.random.default_rng(0)
    shapes = [(3000, 120), (80, 3000)]
    models = [fvr.FVR(rng.standard_normal(n), rng.standard_normal((n, p))) for n, p in shapes]

    cases = [(model, seed) for seed in range(6) for model in models]

    def fit(case):
        model, seed = case
        return model.fit(15, rng=seed, progress=False).split_pvalues

    before = [library["num_threads"] for library in threadpool_info()]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(fit, cases))
    assert [library["num_threads"] for library in threadpool_info()][: len(before)] == before
    np.testing.assert_array_equal(together, [fit(case) for case in cases])
    with joblib.parallel_config("loky", n_jobs=2):
        np.testing.assert_array_equal([fit(case) for case in cases[:2]], together[:2])


ENDLESS = """
import signal, numpy as np, fvr
signal.signal(signal.SIGINT, signal.default_int_handler)
X = np.random.default_rng(0).standard_normal({shape})
model = fvr.FVR(X[:, 0], X[:, 1:])
model.fit(2, n_splits=2)
try:
    print("started", flush=True)
    model.fit(n_splits=100_000, n_jobs={jobs}, progress=False)
except KeyboardInterrupt:
    print(len(model.fit(2, n_splits=2).fvr))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("shape", "jobs"), [((20_000, 300), 2), ((400, 20_000), 1)])
def test_an_interrupt_ends_a_fit_of_many_minutes(shape, jobs):
    command = [sys.executable, "-c", ENDLESS.format(shape=shape, jobs=jobs)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "started\n"
            time.sleep(1)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0] == "2\n"
        finally:
            process.kill()


def test_importing_loads_nothing_heavy():
    code = "import sys, fvr; print(*sys.modules); fvr.sklearn.FVRSelector"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"statsmodels", "matplotlib", "formulaic", "sklearn", "dask", "joblib", "R_compat"}
    assert not heavy & set(loaded)
