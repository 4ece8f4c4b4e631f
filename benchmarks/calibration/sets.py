"""Credible sets beside those of susieR, on the real genotypes that come with it."""

import json
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import fvr

from .rules import columns

SCRIPT = Path(__file__).parents[1] / "susie.R"
LEAST_PURITY = 0.5  # susie reports no set under it


def has_susie() -> bool:
    check = ["Rscript", "-e", "quit(status = !requireNamespace('susieR', quietly = TRUE))"]
    try:
        return subprocess.call(check) == 0
    except FileNotFoundError:
        return False


def genotypes() -> np.ndarray:
    """Return the 574 people and 1,001 variants of N3finemapping, centred."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.check_call(["Rscript", SCRIPT, folder])
        return np.fromfile(Path(folder, "x")).reshape(-1, 574).T


def draw(X: np.ndarray, family: str, seed: int) -> tuple[np.ndarray, set[int]]:
    """One to five variants explain 5% to 40% of the response's variance, or of its liability's."""
    rng = np.random.default_rng([10, seed])
    variants = rng.choice(X.shape[1], 1 + seed % 5, replace=False)
    signal = X[:, variants] @ rng.standard_normal(len(variants))
    share = rng.choice([0.05, 0.1, 0.2, 0.4])
    signal *= np.sqrt(share / (1 - share)) / signal.std()
    if family == "binomial":
        y = 1.0 * (rng.random(len(X)) < expit(signal * np.pi / np.sqrt(3)))
    else:
        y = signal + rng.standard_normal(len(X))
    return y, set(variants.tolist())


def by_susie(responses: list[np.ndarray]) -> tuple[list[list[set[int]]], list[float]]:
    """Return the sets and the seconds for each response. It takes yes and no as 1 and 0."""
    with tempfile.TemporaryDirectory() as folder:
        np.ravel(responses).tofile(Path(folder, "y"))
        answers = json.loads(subprocess.check_output(["Rscript", SCRIPT, folder]))
    found = [[set(members) for members in answer["sets"]] for answer in answers]
    return found, [answer["seconds"][0] for answer in answers]


def by_fvr(y: np.ndarray, X: np.ndarray, family: str) -> tuple[pd.DataFrame, float]:
    start = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        table = fvr.select(y, X, family=family).credible_sets()
    return table, time.perf_counter() - start


def _members(table: pd.DataFrame) -> list[set[int]]:
    return [set(columns(rows["candidate"].tolist())) for _, rows in table.groupby("term")]


def _measures(found: list[list[set[int]]], truths: list[set[int]]) -> dict[str, float]:
    pairs = list(zip(found, truths, strict=True))
    return {
        "coverage": np.mean([bool(one & truth) for own, truth in pairs for one in own]),
        "variants_found": np.mean([v in set().union(*own) for own, truth in pairs for v in truth]),
        "median_size": np.median([len(one) for own in found for one in own]),
    }


def credible_sets(replicates: int) -> pd.DataFrame | None:
    """The share of sets that hold a true variant, and of true variants that some set holds.

    The median times are for one response, and ours include the selection.
    """
    if not has_susie():
        print("The sets are left out, since R's package susieR is not installed.")
        return None
    X, rows = genotypes(), []
    for family, count in ("gaussian", replicates // 2), ("binomial", replicates // 4):
        responses, truths = zip(*(draw(X, family, seed) for seed in range(count)), strict=True)
        tables, seconds = zip(*(by_fvr(y, X, family) for y in responses), strict=True)
        pure = [table[table["purity"] >= LEAST_PURITY] for table in tables]
        methods = {
            "susie": by_susie(list(responses)),
            "direct, pure sets": ([_members(table) for table in pure], seconds),
            "direct, all sets": ([_members(table) for table in tables], seconds),
        }
        for method, (found, times) in methods.items():
            row = {"design": f"N3finemapping, {family}", "method": method, "replicates": count}
            rows.append(row | _measures(found, list(truths)) | {"seconds": np.median(times)})
    return pd.DataFrame(rows).assign(q=np.nan)
