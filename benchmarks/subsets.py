"""Time best subsets of all sizes beside R's leaps, in CPU seconds, and check that they agree."""

import argparse
import json
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import fvr

from .report import machine, publish

N_ROWS = 500
SIGNALS = {"none": (0, 0.0), "weak": (10, 0.1), "strong": (10, 1.0)}  # how many, and how large
HARD_COLUMNS = 26  # with equal correlations and equal effects of all columns, bounds prune little


def correlations(p: int) -> dict[str, np.ndarray]:
    position = np.arange(p)
    same_block = position[:, None] // 4 == position // 4
    return {
        "all at 0.5": 0.5 + 0.5 * np.eye(p),
        "autoregressive, 0.9": 0.9 ** np.abs(position[:, None] - position),
        "blocks of 4 at 0.95": 0.95 * same_block + 0.05 * np.eye(p),
    }


def draw(correlation: np.ndarray, n_signals: int, coef: float) -> tuple[np.ndarray, np.ndarray]:
    rng, p = np.random.default_rng(0), len(correlation)
    X = rng.standard_normal((N_ROWS, p)) @ np.linalg.cholesky(correlation).T
    return coef * X[:, rng.permutation(p)[:n_signals]].sum(axis=1) + rng.standard_normal(N_ROWS), X


def with_fvr(y: np.ndarray, X: np.ndarray) -> tuple[float, list[list[str]]]:
    """The least time of the calls that fit in a second, and the subsets from size 1."""
    seconds: list[float] = []
    while sum(seconds) < 1:
        start = time.process_time()
        results = fvr.Stepwise(y, X).best_subsets()
        seconds.append(time.process_time() - start)
    return min(seconds), list(results.subsets.values())[1:]


def children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def with_leaps(y: np.ndarray, X: np.ndarray, limit: float) -> tuple[float, list[list[str]] | None]:
    """The same. Without subsets, the time is what R had used at the limit, or NaN without R."""
    if not shutil.which("Rscript"):
        return np.nan, None
    with tempfile.TemporaryDirectory() as folder:
        for name, values in ("x", X), ("y", y):
            values.ravel("F").tofile(Path(folder, name))
        command = ["Rscript", Path(__file__).with_suffix(".R"), folder, str(len(y))]
        before = children_seconds()
        try:
            result = json.loads(subprocess.check_output(command, timeout=limit))
        except subprocess.TimeoutExpired:
            return children_seconds() - before, None
    return result["seconds"][0], result["subsets"]


def compare(y: np.ndarray, X: np.ndarray, limit: float) -> dict[str, object]:
    seconds, ours = with_fvr(y, X)
    r_seconds, theirs = with_leaps(y, X, limit)
    if theirs is not None and ours != theirs:
        raise SystemExit("leaps gives another answer than fvr.")
    return {
        "fvr (s)": seconds,
        "leaps (s)": r_seconds,
        "x leaps": r_seconds / seconds,
        "leaps finished": theirs is not None,
    }


def best_subsets(p: int, limit: float) -> None:
    rows = {
        (p, structure, signal): compare(*draw(correlation, *settings), limit)
        for structure, correlation in correlations(p).items()
        for signal, settings in SIGNALS.items()
    }
    hard = draw(correlations(HARD_COLUMNS)["all at 0.5"], HARD_COLUMNS, 0.3)
    rows[HARD_COLUMNS, "all at 0.5", "all equal"] = compare(*hard, limit)
    table = pd.DataFrame.from_dict(rows, orient="index")
    publish("best subsets", table.rename_axis(["columns", "correlation", "signal"]), ".3g")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--columns", type=int, default=40, help="the number of candidates (40)")
    parser.add_argument("--limit", type=float, default=120, help="seconds for each R run (120)")
    arguments = parser.parse_args()
    print(machine())
    best_subsets(arguments.columns, arguments.limit)
