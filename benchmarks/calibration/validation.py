"""Validated scores beside the chosen model's true ones, which come from many new rows."""

import copy

import numpy as np
import pandas as pd
from scipy import stats

import fvr
from fvr.simulate import Design

from . import designs, families
from .study import gather

NEW_ROWS = 3000
CASES = {
    **{name: designs.DESIGNS[name] for name in ("ideal", "noisy", "weak signals", "p > n")},
    "10 weak of 1,000": Design(200, designs.spaced(1000, 10, 0.3)),
    **{
        name: families.CASES[name][0]
        for name in ("logistic", "logistic, p > n", "Poisson", "Cox", "Cox, p > n")
    },
}


def _concordance(time: np.ndarray, dies: np.ndarray, risk: np.ndarray) -> float:
    is_compared = (time[:, None] < time) & (dies[:, None] > 0)
    return float((1 + np.sign(risk[:, None] - risk)[is_compared].mean()) / 2)


def true_score(family: str, y: np.ndarray, predicted: np.ndarray) -> float:
    """Return the first of a validation's scores, by its textbook formula."""
    if family == "cox":
        return _concordance(y[:, 0], y[:, 1], predicted)
    if family == "binomial":
        pairs = np.sign(predicted[y == 1, None] - predicted[y == 0])
        return float((1 + pairs.mean()) / 2)
    if family == "poisson":
        best = stats.poisson.logpmf(y, y).sum()
        own, null = (stats.poisson.logpmf(y, mean).sum() for mean in (predicted, y.mean()))
        return float(1 - (best - own) / (best - null))
    return float(1 - ((y - predicted) ** 2).mean() / y.var())


def _replicate(name: str, seed: int) -> list[dict]:
    design, rng = CASES[name], np.random.default_rng([9, list(CASES).index(name), seed])
    chosen = fvr.select(*design.sample(rng), family=design.family)
    scores = chosen.validate(10, 1, 0, rng=seed, n_jobs=1, progress=False).scores
    population = copy.copy(design)
    population.n = NEW_ROWS
    y, X = population.sample(rng)
    apparent, validated = scores.iloc[0]
    truth = true_score(design.family, y, np.asarray(chosen.predict(X)))
    values = {"apparent_score": apparent, "validated_score": validated, "true_score": truth}
    return [{"design": name, "method": scores.index[0], **values}]


def validation(replicates: int) -> pd.DataFrame:
    """The means of the three scores, with one repeat of ten folds."""
    count = replicates // 8
    records = gather(_replicate, ((name, seed) for name in CASES for seed in range(count)))
    means = records.groupby(["design", "method"], sort=False).mean().reset_index()
    return means.assign(q=0.1, replicates=count)
