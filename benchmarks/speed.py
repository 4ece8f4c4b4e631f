"""Time fvr beside NumPy, R and scikit-learn, and check that comparable peers agree with it.

The NumPy yardstick is baseline.py in FVR_REFERENCE_DATA, or else its twin in workloads.py.
"""

import argparse
import time
from functools import partial

import numpy as np
import pandas as pd
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.linear_model import LinearRegression, orthogonal_mp

import fvr
import R_compat
from fvr._fit.least_squares.plan import make_plan
from fvr._models import design_of

from .report import OUTPUT, publish, run_parts
from .speed_chart import draw_chart
from .timing import in_new_python, in_r, peak_megabytes, race
from .workloads import N_SPLITS, SHAPES, draw, halves, numpy_baseline, reference_script


def estimate(y: np.ndarray, X: object, steps: int, n_jobs: int = 2, **keywords: object) -> object:
    results = fvr.FVR(y, X, **keywords).fit(steps, rng=0, n_jobs=n_jobs, progress=False)
    return results.fvr, results.fvr_projected


def path(y: np.ndarray, X: np.ndarray, steps: int) -> np.ndarray:
    return fvr.Stepwise(y, X).fit(steps).indices


def require_same(ours: object, theirs: object, peer: str) -> None:
    if not np.array_equal(ours, theirs):
        raise SystemExit(f"{peer} gives another answer than fvr.")


def main_products(y: np.ndarray, X: np.ndarray, steps: int) -> tuple[float, type]:
    """Their operations and precision: a triangle for each pass, or half of X for each step."""
    plan = make_plan(design_of(fvr.FVR(y, X)), steps, N_SPLITS, len(y) // 2)
    if plan.cross_products:
        passes = sum(-(-len(batch) // plan.depth) for batch in plan.batches)
        return passes * X.size * X.shape[1], np.float64
    return (N_SPLITS + 2) * steps * X.size, np.float32


def whole_call(name: str, rho: float, limit: float) -> dict[str, float]:
    n, p, steps = SHAPES[name]
    (y, X), splits = draw(n, p, rho), halves(n)
    ours = fvr.FVR(y, X).fit(steps, splits=splits, progress=False)
    orders, pvalues = numpy_baseline(y, X, steps, splits[:3])
    require_same(ours.split_orders[:3], orders, "NumPy")
    np.testing.assert_allclose(ours.split_pvalues[:3], pvalues, atol=1e-7)
    flops, precision = main_products(y, X, steps)
    square, other = np.ones((2, 1000, 1000), precision)
    yardstick = partial(numpy_baseline, y, X, steps, splits)
    reference = reference_script("baseline.py")
    if reference:
        yardstick = partial(reference["estimate"], y, X, steps)
    times = race(
        rounds=1 if rho else 2,
        fvr=partial(estimate, y, X, steps),
        one=partial(estimate, y, X, steps, 1),
        numpy=yardstick,
        product=lambda: square @ other,
    )
    r_seconds = np.nan
    if not rho:
        train = np.column_stack([np.isin(np.arange(n), rows) for rows, _ in splits])
        r_seconds, orders = in_r("splits", steps, limit, x=X, y=y, train=train)
        if orders:
            require_same(ours.split_orders[: len(orders)] + 1, orders, "leaps")
            r_seconds *= N_SPLITS / len(orders)
    rate = 2 * len(square) ** 3 / times["product"]
    return {
        "fvr (s)": times["fvr"],
        "NumPy (s)": times["numpy"],
        "x NumPy": times["numpy"] / times["fvr"],
        "leaps (s)": r_seconds,
        "x leaps": r_seconds / times["fvr"],
        "2 threads / 1": times["one"] / times["fvr"],
        "product rate (GFLOP/s)": rate / 1e9,
        "share of it": flops / times["fvr"] / rate,
    }


def estimates(limit: float) -> None:
    rows = {name: whole_call(name, 0, limit) for name in SHAPES}
    table = pd.DataFrame(rows).T.rename_axis("workload")
    publish("estimates", table, ".3g")
    draw_chart(table, OUTPUT / "speed.png")


def correlated(limit: float) -> None:
    rows = {name: whole_call(name, 0.99, limit) for name in SHAPES}
    table = pd.DataFrame(rows).T.rename_axis("workload")
    publish("all columns correlated at 0.99", table.iloc[:, :3], ".3g")


def paths(limit: float) -> None:
    rows = {}
    for name in "medium", "tall":
        n, p, steps = SHAPES[name]
        y, X = draw(n, p)
        omp = partial(orthogonal_mp, X, y, n_nonzero_coefs=steps)
        times = race(fvr=partial(path, y, X, steps), a=omp, b=partial(omp, precompute=True))
        r_seconds, order = in_r("path", steps, limit, x=X, y=y)
        if order:
            require_same(path(y, X, steps) + 1, order, "leaps")
        for peer, seconds in ("leaps", r_seconds), ("OMP", min(times["a"], times["b"])):
            rows[f"one path, {name}", peer] = times["fvr"], seconds

    y, X = draw(*SHAPES["paper"][:2])
    everything = [(np.arange(len(y)),) * 2]
    selector = SequentialFeatureSelector(LinearRegression(), n_features_to_select=10, cv=everything)
    times = race(fvr=partial(path, y, X, 10), peer=partial(selector.fit, X, y))
    require_same(np.sort(path(y, X, 10)), selector.get_support(indices=True), "scikit-learn")
    rows["ten steps, paper", "SequentialFeatureSelector"] = times["fvr"], times["peer"]

    y, X = draw(2000, 200)
    data = pd.DataFrame(X, columns=[f"x{j}" for j in range(1, 201)]).assign(y=y)
    scope = "~ " + " + ".join(data.columns[:-1])

    def step() -> list[str]:
        return R_compat.step(R_compat.lm("y ~ 1", data), scope).anova["Step"].tolist()

    r_seconds, moves = in_r("step-gaussian", 0, limit, x=X, y=y)
    if moves:
        require_same(step(), moves, "R's step")
    rows["R_compat.step, 2,000 x 200", "step"] = race(fvr=step)["fvr"], r_seconds

    table = pd.DataFrame(rows, ["fvr (s)", "peer (s)"]).T.rename_axis(["task", "peer"])
    publish("paths", table.assign(ratio=table["peer (s)"] / table["fvr (s)"]), ".3g")


def terms(limit: float) -> None:
    """A fifth of the columns become five-level factors; the steps then add more columns."""
    rows, rng = {}, np.random.default_rng(0)
    for name, (n, p, steps) in SHAPES.items():
        y, X = draw(n, p)
        plain, count = pd.DataFrame(X).add_prefix("x"), p // 20
        factors = {f"f{j}": pd.Categorical(rng.integers(5, size=n)) for j in range(count)}
        mixed = pd.concat([plain.iloc[:, : p - 4 * count], pd.DataFrame(factors)], axis=1)
        times = race(
            plain=partial(estimate, y, plain, steps),
            weights=partial(estimate, y, plain, steps, weights=rng.uniform(0.5, 2, n)),
            factors=partial(estimate, y, mixed, steps),
        )
        rows[name] = {kind: times[kind] / times["plain"] for kind in ("weights", "factors")}
    publish("time relative to plain columns", pd.DataFrame(rows).T.rename_axis("workload"))


def growth(limit: float) -> None:
    rows = {}
    for name, (n, p, steps) in SHAPES.items():
        larger = {"tall": (10 * n, p), "wide": (n, 10 * p)}.get(name)
        shapes = {name: (n, p)} | ({f"{name} x 10": larger} if larger else {})
        for label, shape in shapes.items():
            y, X = draw(*shape)
            call = partial(estimate, y, X, steps)
            rows[label] = race(1, fvr=call)["fvr"], X.nbytes / 1e6, peak_megabytes(call)
    table = pd.DataFrame(rows, ["seconds", "X (MB)", "peak extra (MB)"]).T
    publish("growth", table.rename_axis("workload"), ".4g")


def overheads(limit: float) -> None:
    code = "import time, numpy, scipy.linalg, pandas; t = time.perf_counter(); import fvr"
    importing = min(in_new_python(code + "; print(time.perf_counter() - t)")[0] for _ in range(5))
    y, X = draw(*SHAPES["wide"][:2])
    data = pd.DataFrame(X).add_prefix("x").assign(y=y)
    start = time.perf_counter()
    fvr.FVR.from_formula("y ~ .", data)
    rows = {"import fvr": importing, "y ~ . on 20,000 columns": time.perf_counter() - start}
    publish("overheads", pd.Series(rows, name="seconds").rename_axis("task").to_frame())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=30, help="seconds for each R peer (30)")
    run_parts(parser, estimates, correlated, paths, terms, growth, overheads)
