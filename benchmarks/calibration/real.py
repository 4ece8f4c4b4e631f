"""Real data beside a copy with its rows shuffled. Every copy that is chosen is false.

FVR_REFERENCE_DATA must name the folder that holds data/.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import fvr

from .rules import LEVELS, columns, first_minimum
from .study import gather


def data_sets(folder: Path) -> Iterator[tuple[str, pd.Series, pd.DataFrame]]:
    for name, y in {"diabetes": "y", "prostate": "lpsa", "riboflavin": "y", "eyedata": "y"}.items():
        data = pd.read_csv(folder / f"{name}.csv").drop(columns="train", errors="ignore")
        yield name, data.pop(y), data
    mutations = pd.read_csv(folder / "hiv_pi_mutations.csv")
    for drug, resistance in pd.read_csv(folder / "hiv_pi_resistance.csv").items():
        yield f"HIV, {drug}", np.log(resistance.dropna()), mutations[resistance.notna()]


def with_copies(name: str, y: np.ndarray, X: np.ndarray, seed: int) -> list[dict]:
    path = fvr.Stepwise(y, np.hstack([X, np.random.default_rng(seed).permutation(X)])).fit()
    choices = [("direct", q, path.select(q).names) for q in LEVELS]
    choices.append(("BIC", np.nan, path.order[: first_minimum(path.bic)]))
    return [
        {
            "design": name,
            "method": method,
            "q": q,
            "terms_chosen": len(names),
            "share_of_copies": (columns(names) >= X.shape[1]).sum() / max(len(names), 1),
        }
        for method, q, names in choices
    ]


def shuffled_copies(replicates: int) -> pd.DataFrame | None:
    if "FVR_REFERENCE_DATA" not in os.environ:
        print("The real data are left out, since FVR_REFERENCE_DATA is not set.")
        return None
    count, sets = replicates // 8, data_sets(Path(os.environ["FVR_REFERENCE_DATA"], "data"))
    cases = ((name, y.to_numpy(), X.to_numpy(), s) for name, y, X in sets for s in range(count))
    cells = gather(with_copies, cases).groupby(["design", "method", "q"], sort=False, dropna=False)
    return cells.mean().reset_index().assign(replicates=count)
