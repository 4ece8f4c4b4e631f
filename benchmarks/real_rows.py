"""What groups, counts and imputations cost, and how that grows with the rows."""

import argparse
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import fvr

from .calibration.real_rows import Case
from .report import publish, run_parts
from .timing import peak_megabytes, race

N_IMPUTATIONS = 5
GROUP_SIZE = 20


def _calls(family: str, n_rows: int) -> dict[str, Callable[[], Any]]:
    """Return selections among 40 columns, of which five are signals."""
    rng = np.random.default_rng(0)
    y, exog, groups = Case(n_rows // GROUP_SIZE, GROUP_SIZE, 5, family=family).draw(rng)
    is_gap = rng.random(exog.shape) < 0.1
    tables = [exog.mask(is_gap, rng.standard_normal(exog.shape)) for _ in range(N_IMPUTATIONS)]
    counts = rng.integers(1, 4, n_rows)
    select = partial(fvr.select, y, family=family, max_steps=20)
    return {
        "plain": partial(select, exog),
        "groups": partial(select, exog, groups=groups),
        f"{N_IMPUTATIONS} imputations": partial(select, tables),
        "counts": partial(select, exog, freq_weights=counts),
        "counts x 1,000": partial(select, exog, freq_weights=1000 * counts),
    }


def options() -> None:
    families = "gaussian", "binomial", "poisson", "cox"
    times = pd.DataFrame({family: race(2, **_calls(family, 5000)) for family in families}).T
    table = times.div(times["plain"], axis=0).assign(plain=times["plain"])
    publish("seconds when plain, and the others over them", table.rename_axis("family"), ".3g")


def _with_gaps(n_rows: int) -> tuple[np.ndarray, pd.DataFrame]:
    """Return 28 numbers, 6 yes/no columns and 6 factors of five levels, each a tenth missing."""
    case = Case(n_rows, 1, 5, n_columns=34, correlation=0.5, n_factors=6, gaps=0.1)
    y, exog, _ = case.draw(np.random.default_rng(0))
    for name in exog.columns[28:34]:
        exog[name] = np.sign(exog[name]).astype("category")
    return y, exog


def _imputing(y: np.ndarray, exog: pd.DataFrame, n_imputations: int) -> Callable[[], Any]:
    return partial(
        fvr.select, y, exog, max_steps=20, missing="impute", n_imputations=n_imputations, rng=0
    )


def growth() -> None:
    sizes, rows = (5000, 50_000), {}
    for n_rows in sizes:
        calls = {**_calls("gaussian", n_rows), "imputing": _imputing(*_with_gaps(n_rows), 2)}
        megabytes = {name: peak_megabytes(call) for name, call in calls.items()}
        rows[n_rows] = pd.DataFrame({"time": race(1, **calls), "memory": megabytes})
    publish("50,000 rows over 5,000", rows[sizes[1]] / rows[sizes[0]], ".3g")


def beside_mice() -> None:
    """Our time includes the selection. mice has its defaults, and imputes one table at a time."""
    if not shutil.which("Rscript"):
        return
    y, exog = _with_gaps(5000)
    factors = exog.columns[exog.dtypes == "category"]
    with tempfile.TemporaryDirectory() as folder:
        file, script = Path(folder, "data.csv"), Path(__file__).with_name("mice.R")
        exog.assign(y0=y).to_csv(file, index=False)
        seconds = float(subprocess.check_output(["Rscript", script, file, "2", "0", *factors]))
    table = pd.DataFrame([{**race(2, fvr=_imputing(y, exog, 2)), "mice": seconds}])
    table["ratio"] = table["mice"] / table["fvr"]
    publish("two imputations of 5,000 x 40, in seconds", table, ".3g")


if __name__ == "__main__":
    # With large counts every column matters, so the path ends at its limit.
    warnings.filterwarnings("ignore", "The limit of the path")
    run_parts(argparse.ArgumentParser(description=__doc__), options, growth, beside_mice)
