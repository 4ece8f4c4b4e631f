"""The direct estimate of a search's model, beside the truth."""

import pandas as pd

import fvr

from ..report import publish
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
        records.append(
            {"design": name, "criterion": criterion, "true": true, "estimate": found.fvr}
        )
    return records


def searches(replicates: int) -> None:
    """Each cell holds the mean estimate and the true FVR, over the models that have an estimate."""
    cases = ((name, seed) for name in (*LINEAR, *OTHERS) for seed in range(replicates // 2))
    records = gather(replicate, cases)
    keys = ["design", "criterion"]
    means = records.dropna().groupby(keys, sort=False).mean()
    cells = means["estimate"].map("{:.2f}".format) + " / " + means["true"].map("{:.2f}".format)
    lacking = records["estimate"].isna().groupby([records[key] for key in keys]).mean()
    cells = cells[lacking[cells.index] < 0.5]
    publish("searches", cells.unstack().reindex(index=[*LINEAR, *OTHERS], columns=list(CRITERIA)))
    print("\nShare of models too large for an estimate:", lacking[lacking > 0].to_dict())
    gaps: pd.Series = records["estimate"] - records["true"]
    errors = gaps.groupby([records[key] for key in keys]).sem()
    print(f"Largest Monte Carlo error of the difference: {errors.max():.3f}")
