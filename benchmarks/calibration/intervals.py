"""How often the intervals cover the best fit of the chosen terms to the population."""

import copy
import functools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import fvr
from fvr.simulate import Design

from . import designs, families, real_rows
from .study import gather

LARGE_SAMPLE = 40_000  # rows, which stand for the population
N_RANDOM = 40
SEPARATED = "logistic, separation by two", "logistic, separation by four"  # no finite target
WITH_ROWS = {
    **{name: case for name, case in real_rows.GROUPS.items() if not case.autocorrelation},
    **real_rows.GAPS,
}
CASES = [
    *designs.DESIGNS,
    *(name for name in families.CASES if name not in SEPARATED),
    *WITH_ROWS,
    *(f"random {number}" for number in range(N_RANDOM)),
]
MEASURES = {"coverage": "mean", "plain_coverage": "mean", "length_ratio": "median"}
SEARCHED = [*designs.FOR_SPLITS, "logistic", "Poisson", "Cox"]


def _design_and_draw(name: str) -> tuple[Design, families.Draw]:
    if name in families.CASES:
        return families.CASES[name]
    if name in designs.DESIGNS:
        return designs.DESIGNS[name], families.plain
    return designs.drawn_at_random(int(name.split()[1])), families.plain


def draw(name: str, seed: int, is_large: bool = False) -> tuple[Any, Any, dict[str, Any]]:
    """Return the response, the predictors and the keywords of one data set."""
    rng = np.random.default_rng([8, CASES.index(name), seed, is_large])
    if name in WITH_ROWS:
        case = WITH_ROWS[name]
        if is_large:  # new groups each hold one row, which leaves the population's fit as it is
            case = replace(case, n_groups=LARGE_SAMPLE, group_size=1, gaps=0.0, is_unequal=False)
        y, exog, groups = case.draw(rng)
        keywords: dict[str, Any] = {"groups": groups} if case.group_size > 1 else {}
        if case.gaps:
            keywords |= {"missing": "impute", "n_imputations": 10, "rng": seed}
        return y, exog, {"family": case.family, **keywords}
    design, draw_from = _design_and_draw(name)
    if is_large:
        design = copy.copy(design)
        design.n = LARGE_SAMPLE
    y, exog, keywords = draw_from(design, rng)
    return y, exog, {"family": design.family, **keywords}


@functools.lru_cache(maxsize=1)
def _population(name: str) -> fvr.Stepwise:
    y, exog, keywords = draw(name, 0, is_large=True)
    return fvr.Stepwise(y, exog, **keywords)


def _intervals(name: str, method: str, chosen: Any) -> list[dict]:
    if not chosen.names:
        return []
    best = _population(name).search("forward", start=chosen.names, max_steps=0).results.params
    ours = chosen.conf_int().drop(index="const", errors="ignore")
    plain, target = chosen.results.conf_int().loc[ours.index], best.reindex(ours.index)
    lower, upper = plain.to_numpy().T
    columns = {
        "coverage": target.between(ours["lower"], ours["upper"]),
        "plain_coverage": target.between(lower, upper),
        "length_ratio": (ours["upper"] - ours["lower"]) / (upper - lower),
    }
    return pd.DataFrame(columns).assign(design=name, method=method).to_dict("records")


def _replicates(name: str, count: int) -> list[dict]:
    records = []
    for seed in range(count):
        y, exog, keywords = draw(name, seed)
        records += _intervals(name, "direct", fvr.select(y, exog, **keywords))
        if name in SEARCHED and name != "p > n" and 4 * seed < count:
            records += _intervals(name, "AIC", fvr.Stepwise(y, exog, **keywords).search())
    return [{**record, "family": keywords["family"]} for record in records]


def _has_signals(name: str) -> bool:
    design = WITH_ROWS[name].design if name in WITH_ROWS else _design_and_draw(name)[0]
    return bool(design.beta.any())


def _means(designs: pd.DataFrame, suffix: str) -> pd.DataFrame:
    means = designs.groupby(["family", "method"], sort=False).agg(MEASURES).reset_index()
    return means.assign(design="mean of " + means["family"] + suffix)


def intervals(replicates: int) -> pd.DataFrame:
    """Coverage of the 95% intervals and of the plain ones, and the median ratio of their lengths.

    Each design counts all the coefficients that it chose. A family's row is the mean over its
    designs that have signals. In the others, a few false terms are all there is to count.
    """
    count = replicates // 4
    records = gather(_replicates, ((name, count) for name in CASES))
    cells = records.groupby(["family", "method", "design"], sort=False)
    table = cells.agg(MEASURES).assign(terms=cells.size()).reset_index()
    has_signals = table["design"].map(_has_signals)
    is_tame = has_signals & (table["method"] == "direct") & ~table["design"].str.contains("gross")
    means = [_means(table[has_signals], ""), _means(table[is_tame], ", without gross errors")]
    noise = records[~records["design"].map(_has_signals) & (records["method"] == "direct")]
    only_noise = {"design": "all without signals", "method": "direct", "terms": len(noise)}
    only_noise |= noise.agg(MEASURES).to_dict()
    table = pd.concat([*means, pd.DataFrame([only_noise]), table]).drop(columns="family")
    is_direct = table["method"] == "direct"
    return table.assign(
        q=np.where(is_direct, 0.1, np.nan), replicates=np.where(is_direct, count, -(-count // 4))
    )
