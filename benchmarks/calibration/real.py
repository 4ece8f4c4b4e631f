"""Real data beside a copy with its rows shuffled. Every copy that is chosen is false.

FVR_REFERENCE_DATA must name the folder that holds data/.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import fvr

from ..report import publish
from .rules import LEVELS, first_minimum


def data_sets(folder: Path) -> Iterator[tuple[str, pd.Series, pd.DataFrame]]:
    for name, y in {"diabetes": "y", "prostate": "lpsa", "riboflavin": "y", "eyedata": "y"}.items():
        data = pd.read_csv(folder / f"{name}.csv").drop(columns="train", errors="ignore")
        yield name, data.pop(y), data
    mutations = pd.read_csv(folder / "hiv_pi_mutations.csv")
    for drug, resistance in pd.read_csv(folder / "hiv_pi_resistance.csv").items():
        yield f"HIV, {drug}", np.log(resistance.dropna()), mutations[resistance.notna()]


def with_copies(y: np.ndarray, X: np.ndarray, seed: int) -> dict[str, float]:
    path = fvr.Stepwise(y, np.hstack([X, np.random.default_rng(seed).permutation(X)])).fit()
    choices = {f"q = {q}": path.select(q).names for q in LEVELS}
    choices["BIC"] = path.order[: first_minimum(path.bic)]
    record = {}
    for rule, names in choices.items():
        copies = sum(int(name[1:]) > X.shape[1] for name in names)
        record |= {f"{rule}: size": len(names), f"{rule}: copies": copies / max(len(names), 1)}
    return record


def shuffled_copies(replicates: int) -> None:
    if "FVR_REFERENCE_DATA" not in os.environ:
        print("\nThe real data are left out, since FVR_REFERENCE_DATA is not set.")
        return
    rows = {}
    for name, y, X in data_sets(Path(os.environ["FVR_REFERENCE_DATA"], "data")):
        tasks = (
            delayed(with_copies)(y.to_numpy(), X.to_numpy(), s) for s in range(replicates // 8)
        )
        rows[name] = pd.DataFrame(Parallel(-1)(tasks)).mean()
    publish("shuffled copies", pd.DataFrame(rows).T.rename_axis("data"), ".3f")
