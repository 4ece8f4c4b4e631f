"""Gaps that one plain regression on the response would fill in wrongly.

The signal `x` lacks 30% of its values, and the false column `twin` is correlated with it at 0.7.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import fvr

from .study import gather

SHARE_MISSING = 0.3
GROUP_SIZE = 10
# By design: the formula, the options, and the coefficient of x.
MODELS: dict[str, tuple[str, dict[str, Any], float]] = {
    "Poisson, unequal exposures": ("count ~ {} + offset(log(size))", {"family": "poisson"}, 0.5),
    "logistic, unequal trials": ("cbind(yes, size - yes) ~ {}", {"family": "binomial"}, 0.5),
    "precision weights": ("mean ~ {}", {"weights": "size"}, 0.5),
    "Cox, strong effects": ("Surv(time, dies) ~ {}", {}, 1),
    "gaps in whole groups": ("score ~ {}", {"groups": "group"}, 0.5),
}
TERMS = ["x", "other", "twin", "noise1", "noise2", "noise3"]


def _draw(name: str, n_rows: int, rng: np.random.Generator) -> pd.DataFrame:
    groups = np.arange(n_rows) // GROUP_SIZE
    units = groups if "groups" in name else np.arange(n_rows)
    data = pd.DataFrame(rng.standard_normal((n_rows, len(TERMS)))[units], columns=TERMS)
    data["twin"] = 0.7 * data["x"] + np.sqrt(0.51) * data["twin"]
    eta, size = 0.5 * data["x"] + 0.75 * data["other"], np.ceil(rng.lognormal(2, 1.2, n_rows))
    lifetime, follow_up = rng.exponential(np.exp(-2 * eta)), rng.exponential(3, n_rows)
    return data.assign(
        x=data["x"].mask((rng.random(n_rows) < SHARE_MISSING)[units]),
        size=size,
        group=groups,
        count=rng.poisson(size * np.exp(eta)),
        yes=rng.binomial(size.astype(int), expit(eta)),
        mean=rng.normal(eta, size**-0.5),
        time=np.minimum(lifetime, follow_up),
        dies=lifetime < follow_up,
        score=rng.normal(eta + rng.standard_normal(n_rows)[groups], 0.5),
    )


def _replicate(name: str, n_rows: int, seed: int) -> list[dict]:
    formula, options, effect = MODELS[name]
    data = _draw(name, n_rows, np.random.default_rng([10, n_rows, seed]))
    formula = formula.format(" + ".join(TERMS))
    chosen = fvr.select(formula, data, missing="impute", n_imputations=10, rng=seed, **options)
    signals = {"x" if "x" in chosen.names else "twin", "other"}
    record = {"true_fvr": len(set(chosen.names) - signals) / max(chosen.size, 1)}
    if "x" in chosen.names:
        row = chosen.to_frame().loc["x"]
        record |= {"share_of_effect": row["coef"] / effect}
        record |= {"coverage": float(row["lower"] < effect < row["upper"])}
    return [{"design": f"{name}, {n_rows} rows", **record}]


def hard_gaps(replicates: int) -> pd.DataFrame:
    """The true FVR, and where x is chosen, its coefficient over the true one and its coverage."""
    count = replicates // 4
    cases = ((name, n, seed) for name in MODELS for n in (1000, 5000) for seed in range(count))
    means = gather(_replicate, cases).groupby("design", sort=False).mean().reset_index()
    return means.assign(method="imputed", q=0.1, replicates=count)
