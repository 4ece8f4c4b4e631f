"""Time logistic, Poisson and Cox fits beside NumPy, glmnet and abess, and as the rows grow.

The NumPy baseline is baseline_glm.py in FVR_REFERENCE_DATA. A peer that is absent is left out.
"""

import argparse
import importlib.util
import subprocess
from functools import partial

import numpy as np
import pandas as pd

import fvr

from .report import publish, run_parts
from .timing import in_new_python, in_r, peak_megabytes, race
from .workloads import reference_script

EFFECTS = {"binomial": 0.5, "poisson": 0.2, "cox": 0.3}
ROWS, COLUMNS, STEPS = 2000, 200, 20
PEER_SECONDS = 30
ABESS_MODELS = {
    "binomial": "LogisticRegression",
    "poisson": "PoissonRegression",
    "cox": "CoxPHSurvivalAnalysis",
}


def draw(family: str, n: int = ROWS, p: int = COLUMNS) -> tuple[np.ndarray, np.ndarray]:
    """Return independent columns, of which the first ten are signals."""
    beta, censoring = np.full(10, EFFECTS.get(family, 0.3)), 2 if family == "cox" else None
    y, signals = fvr.simulate.Design(n, beta, family=family, censoring=censoring).sample(0)
    return y, np.hstack([signals, np.random.default_rng(1).standard_normal((n, p - 10))])


def estimate(
    y: np.ndarray, X: np.ndarray, family: str, offset: object = None, **fit: int
) -> object:
    model = fvr.FVR(y, X, family=family, offset=offset)
    results = model.fit(STEPS, rng=0, progress=False, **fit)
    return results.fvr, results.fvr_projected


def path(y: np.ndarray, X: np.ndarray, family: str) -> object:
    return fvr.Stepwise(y, X, family=family).fit(STEPS)


def select(y: np.ndarray, X: np.ndarray, family: str) -> object:
    return fvr.select(y, X, family=family, max_steps=STEPS)


def estimates() -> None:
    baseline = reference_script("baseline_glm.py")
    if baseline is None:
        print("\nThe estimates are left out, since their baseline is not in FVR_REFERENCE_DATA.")
        return
    rows = {}
    for family in EFFECTS:
        y, X, *_, offset = workload = baseline["workload"](family)
        ours = partial(estimate, y, X, family, offset if offset.any() else None)
        numpy = partial(baseline["estimate"], *workload)
        times = race(2, two=partial(ours, n_jobs=2), one=partial(ours, n_jobs=1), numpy=numpy)
        rows[family] = {
            "fvr (s)": times["two"],
            "NumPy (s)": times["numpy"],
            "x NumPy": times["numpy"] / times["two"],
            "2 threads / 1": times["one"] / times["two"],
        }
    publish("estimates by family", pd.DataFrame(rows).T.rename_axis("family"), ".3g")


def abess_seconds(family: str) -> float:
    """In a process of its own, since it cannot be interrupted. NaN if it takes too long."""
    code = (
        "import time, abess; from benchmarks.families import STEPS, draw;"
        f"y, X = draw({family!r}); start = time.perf_counter();"
        f"abess.{ABESS_MODELS[family]}(support_size=range(1, STEPS + 1)).fit(X, y);"
        "print(time.perf_counter() - start)"
    )
    try:
        return in_new_python(code, timeout=PEER_SECONDS)[0]
    except subprocess.TimeoutExpired:
        return np.nan


def paths() -> None:
    """Each peer solves its own problem, up to the same number of columns."""
    rows = {}
    for family in EFFECTS:
        y, X = draw(family)
        calls = {"fvr (s)": path, "fvr.select (s)": select}
        rows[family] = race(1, **{name: partial(f, y, X, family) for name, f in calls.items()})
        if importlib.util.find_spec("abess"):
            rows[family]["abess (s)"] = abess_seconds(family)
        rows[family]["glmnet (s)"] = in_r(f"glmnet-{family}", STEPS, PEER_SECONDS, x=X, y=y)[0]
    publish("paths by family", pd.DataFrame(rows).T.rename_axis("family"), ".3g")


def growth() -> None:
    """Four splits of 50 columns."""
    rows = {}
    for family in EFFECTS:
        for n in 10_000, 100_000:
            call = partial(estimate, *draw(family, n, 50), family, n_splits=4)
            rows[family, n] = race(1, fvr=call)["fvr"], peak_megabytes(call)
    table = pd.DataFrame(rows, ["seconds", "peak extra (MB)"]).T
    publish("growth by family", table.rename_axis(["family", "rows"]), ".3g")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    run_parts(parser, estimates, paths, growth)
