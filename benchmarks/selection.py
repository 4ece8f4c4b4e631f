"""Time `fvr.select` with its summary beside what a user would run instead."""

import argparse
from functools import partial

import numpy as np
import pandas as pd

import fvr
from fvr._results.labelled import record_of

from .families import draw
from .report import publish, run_parts
from .timing import in_r, peak_megabytes, race

SHAPES = (2000, 200), (20_000, 100), (500, 20_000)
FAMILIES = "gaussian", "binomial", "poisson", "cox"
PEER_SECONDS = 120
SHORT_PATH = 25


def summary(y: np.ndarray, X: np.ndarray, family: str, max_steps: int | None = None) -> str:
    return str(fvr.select(y, X, family=family, max_steps=max_steps).summary())


def lasso() -> None:
    """The peer is ten-fold cv.glmnet(dfmax = 100), which uses one core."""
    rows = {}
    for n, p in SHAPES:
        for family in FAMILIES:
            y, X = draw(family, n, p)
            ours = race(2, fvr=partial(summary, y, X, family))["fvr"]
            theirs = in_r(f"cv.glmnet-{family}", 100, PEER_SECONDS, x=X, y=y)[0]
            rows[f"{n:,} x {p:,}", family] = ours, theirs, theirs / ours
    table = pd.DataFrame(rows, ["fvr (s)", "cv.glmnet (s)", "times as fast"]).T
    publish("select beside cv.glmnet", table.rename_axis(["shape", "family"]), ".3g")


def step() -> None:
    """The peer is R's search by AIC in both directions, from the empty model."""
    rows = {}
    for family in FAMILIES:
        y, X = draw(family, *SHAPES[0])
        ours = race(2, fvr=partial(summary, y, X, family))["fvr"]
        theirs = in_r(f"step-{family}", 0, 2 * PEER_SECONDS, x=X, y=y)[0]
        rows[family] = ours, theirs, theirs / ours
    table = pd.DataFrame(rows, ["fvr (s)", "step (s)", "times as fast"]).T
    publish("select beside step", table.rename_axis("family"), ".3g")


def stages() -> None:
    """The two stages that run side by side, each alone, and the whole with a short path."""
    rows = {}
    for n, p in SHAPES[:2]:
        for family in FAMILIES[1:]:
            y, X = draw(family, n, p)
            model = fvr.Stepwise(y, X, family=family)
            path = record_of(model.fit())
            rows[f"{n:,} x {p:,}", family] = race(
                1,
                path=model.fit,
                firth=partial(path.fits.chain_fits, path.size),
                whole=partial(summary, y, X, family),
                short=partial(summary, y, X, family, max_steps=SHORT_PATH),
            )
    publish("stages of select, in seconds", pd.DataFrame(rows).T, ".3g")


def draw_genotypes(n: int, p: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a response of ten variants, and counts of alleles in one byte each."""
    rng = np.random.default_rng(0)
    frequencies = (256 * rng.uniform(0.05, 0.5, p)).astype(np.uint8)
    X = np.empty((n, p), np.int8)
    for row in X:
        row[:] = (rng.integers(256, size=(2, p), dtype=np.uint8) < frequencies).sum(axis=0)
    return X[:, :: p // 10] @ np.full(10, 0.5) + rng.standard_normal(n), X


def genotypes() -> None:
    y, X = draw_genotypes(1000, 200_000)
    doubles = X.astype(np.float64)
    times = race(2, select=partial(fvr.select, y, X), product=partial(np.matmul, y, doubles))
    del doubles
    times["with summary"] = race(1, fvr=partial(summary, y, X, "gaussian"))["fvr"]
    times["select over product"] = times["select"] / times["product"]
    publish("1,000 x 200,000 genotypes, in seconds", pd.DataFrame([times]), ".3g")
    rows = {}
    for dtype, p in (np.int8, 500_000), (np.float32, 100_000):
        y, X = draw_genotypes(1000, p)
        X = X.astype(dtype, copy=False)
        extra = peak_megabytes(partial(summary, y, X, "gaussian"))
        rows[f"{dtype.__name__}, 1,000 x {p:,}"] = X.nbytes / 1e6, extra, extra / X.nbytes * 1e6
    table = pd.DataFrame(rows, ["data (MB)", "peak extra (MB)", "ratio"]).T
    publish("memory of select with its summary", table.rename_axis("data"), ".4g")


if __name__ == "__main__":
    run_parts(argparse.ArgumentParser(description=__doc__), lasso, step, stages, genotypes)
