"""What options and shapes cost, each over the time of a plainer task in the same run."""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import fvr
from fvr._core import instructions

from .report import publish, run_parts
from .speed import estimate
from .timing import peak_megabytes, race
from .workloads import SHAPES, draw


def _compare(name: str, pairs: dict[str, tuple[Callable, Callable]], rounds: int = 3) -> None:
    times = {label: race(rounds, task=task, plain=plain) for label, (task, plain) in pairs.items()}
    table = pd.DataFrame(times).T.rename_axis("task").add_suffix(" (s)")
    publish(name, table.assign(ratio=table["task (s)"] / table["plain (s)"]), ".3g")


def _splits(y: np.ndarray, X: object, **options: str) -> object:
    return fvr.FVR(y, X).fit(rng=0, progress=False, **options).fvr_projected


def resampling() -> None:
    by_f_test = partial(_splits, *draw(500, 50))
    tests = "bootstrap", "permutation"
    _compare("over the F test", {t: (partial(by_f_test, test=t), by_f_test) for t in tests})


def large_factor() -> None:
    """Three numbers and a factor that matters, beside as many columns of numbers."""
    pairs, rng = {}, np.random.default_rng(1)
    for n, levels in (4000, 400), (10_000, 1000):
        (y, X), codes = draw(n, levels + 3), rng.integers(levels, size=n)
        frame = pd.DataFrame(X[:, :3]).assign(factor=pd.Categorical(codes))
        with_factor = partial(_splits, y + rng.standard_normal(levels)[codes], frame)
        pairs[f"{n:,} rows, {levels:,} levels"] = with_factor, partial(_splits, y, X)
    _compare("over numbers", pairs, 2)


def one_path() -> None:
    y, X = draw(2_000_000, 50)
    wide = draw(*SHAPES["wide"][:2])
    pairs = {
        "a path on 2,000,000 x 50, over X.T @ X": (_path(y, X), lambda: X.T @ X),
        "select on wide, over its path": (partial(fvr.select, *wide), _path(*wide)),
    }
    _compare("one path", pairs)


def _path(y: np.ndarray, X: np.ndarray) -> Callable[[], object]:
    return lambda: fvr.Stepwise(y, X).fit()


def instruction_sets() -> None:
    rows: dict[str, dict[str, float]] = {name: {} for name in instructions.AVAILABLE}
    for workload in "medium", "wide":
        n, p, steps = SHAPES[workload]
        call = partial(estimate, *draw(n, p), steps)
        for instructions.CHOSEN in reversed(rows):  # the last one is the default
            rows[instructions.CHOSEN][f"{workload} (s)"] = race(2, fvr=call)["fvr"]
    publish("instruction sets", pd.DataFrame(rows).T.rename_axis("kernels"), ".3g")


def genome() -> None:
    """It needs 11 GB of memory."""
    y, X = draw(1000, 500_000)

    def select() -> None:
        if not {f"x{j}" for j in range(1, 11)} <= set(fvr.select(y, X).names):
            raise SystemExit("A signal was not chosen.")

    times = race(2, select=select, one_pass=lambda: y @ X)
    rows = {
        "fvr.select (s)": times["select"],
        "one pass, y @ X (s)": times["one_pass"],
        "X (MB)": X.nbytes / 1e6,
        "peak extra (MB)": peak_megabytes(select),
    }
    publish("genome", pd.DataFrame({"1,000 x 500,000": rows}).T.rename_axis("data"), ".4g")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    run_parts(parser, resampling, large_factor, one_path, instruction_sets, genome)
