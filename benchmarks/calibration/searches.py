"""The direct estimate of a search's model, beside the truth. Searches have their defaults."""

import numpy as np
import pandas as pd

import fvr

from .designs import DESIGNS
from .families import CASES
from .rules import columns
from .study import gather, outcome

CRITERIA = "aic", "bic", "pvalue"
LINEAR = "contrast", "ideal", "noisy", "AR(1)", "equicorrelated", "pure noise", "weak signals"
LINEAR += "heavy tails", "unequal variances", "proxies", "50 weak of 300", "p > n"
OTHERS = "logistic", "Poisson", "Poisson, overdispersed", "Cox"


def replicate(name: str, seed: int) -> list[dict]:
    design = DESIGNS[name] if name in LINEAR else CASES[name][0]
    model, records = fvr.Stepwise(*design.sample([5, seed]), family=design.family), []
    for criterion in CRITERIA:
        found = model.search(criterion=criterion)
        true = outcome(design, columns(found.names))["fvr"]
        rates = {"estimated_fvr": found.fvr, "true_fvr": true}
        records.append({"design": name, "method": criterion, **rates})
    return records


def searches(replicates: int) -> pd.DataFrame:
    """The mean estimate and the true FVR of the models that have an estimate, where most do."""
    count = replicates // 2
    cases = ((name, seed) for name in (*LINEAR, *OTHERS) for seed in range(count))
    records = gather(replicate, cases)
    keys = ["design", "method"]
    gaps = (records["estimated_fvr"] - records["true_fvr"]).groupby([records[key] for key in keys])
    lacking = 1 - gaps.count() / count
    print("Share of models too large for an estimate:", lacking[lacking > 0].round(3).to_dict())
    print(f"Largest Monte Carlo error of the difference: {gaps.sem().max():.3f}")
    means = records.dropna().groupby(keys, sort=False).mean()
    return means[lacking[means.index] < 0.5].reset_index().assign(q=np.nan, replicates=count)
