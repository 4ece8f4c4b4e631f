"""Time R_compat.step beside R's for glm and coxph on 2,000 x 200, and check that they agree.

R is slow, so by default both make only the first moves of the search; the whole search is then
timed for R_compat alone. Times are processor seconds with one thread.
"""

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
from threadpoolctl import threadpool_limits

import R_compat

from .report import machine, publish

ROWS, COLUMNS, ALL_MOVES = 2000, 200, 1000
FAMILIES = "binomial", "poisson", "cox"


def draw(family: str) -> dict[str, np.ndarray]:
    """Ten signals among Gaussian columns. Only the Cox model reads `event`."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal((ROWS, COLUMNS))
    eta = 0.3 * x[:, :10].sum(axis=1)
    responses = {
        "binomial": rng.logistic(size=ROWS) < eta,
        "poisson": rng.poisson(np.exp(eta)),
        "cox": np.ceil(100 * rng.exponential(np.exp(-eta))),
    }
    return {"x": x, "y": 1.0 * responses[family], "event": 1.0 * (rng.random(ROWS) < 0.7)}


def in_python(family: str, arrays: dict[str, np.ndarray], steps: int) -> tuple[float, list[str]]:
    names = [f"x{j}" for j in range(1, COLUMNS + 1)]
    data = pd.DataFrame(arrays["x"], columns=names).assign(y=arrays["y"], event=arrays["event"])
    seconds = []
    with threadpool_limits(1):
        for _ in range(3):
            began = time.process_time()
            if family == "cox":
                start = R_compat.coxph("Surv(y, event) ~ 1", data)
            else:
                start = R_compat.glm("y ~ 1", data, family)
            fit = R_compat.step(start, "~ " + " + ".join(names), steps=steps)
            seconds.append(time.process_time() - began)
    return min(seconds), fit.anova["Step"].tolist()[1:]


def in_r(family: str, arrays: dict[str, np.ndarray], steps: int) -> tuple[float, list[str] | None]:
    """The seconds and the moves, or NaN and None if R is absent."""
    if not shutil.which("Rscript"):
        return np.nan, None
    with tempfile.TemporaryDirectory() as folder:
        for name, values in arrays.items():
            values.ravel("F").tofile(Path(folder, name))
        command = ["Rscript", Path(__file__).with_suffix(".R"), folder, family, str(ROWS)]
        one_thread = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        result = json.loads(subprocess.check_output([*command, str(steps)], env=one_thread))
    return result["seconds"][0], result["moves"]


def compare(family: str, steps: int) -> dict[str, float]:
    arrays = draw(family)
    seconds, moves = in_python(family, arrays, steps)
    r_seconds, r_moves = in_r(family, arrays, steps)
    if r_moves not in (None, moves):
        raise SystemExit(f"R's step makes other moves than R_compat for {family}.")
    whole_seconds, all_moves = in_python(family, arrays, ALL_MOVES)
    return {
        "moves timed": len(moves),
        "R_compat (s)": seconds,
        "R (s)": r_seconds,
        "ratio": r_seconds / seconds,
        "all moves": len(all_moves),
        "R_compat, all moves (s)": whole_seconds,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help=f"any of {', '.join(FAMILIES)}; all by default")
    parser.add_argument("--moves", type=int, default=12, help="the most moves to time in R (12)")
    arguments = parser.parse_args()
    print(machine())
    rows = {family: compare(family, arguments.moves) for family in arguments.families or FAMILIES}
    publish("step for likelihoods", pd.DataFrame(rows).T.rename_axis("family"), ".3g")
