"""The simulations. A signal is found if it, or a column correlated with it at 0.9, is chosen."""

import warnings
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import fvr
from fvr.simulate import PAPER, Design

from . import rules
from .designs import DESIGNS, FOR_SPLITS, WITH_NEIGHBOURS, drawn_at_random
from .rules import LEVELS, Choices, columns

N_RANDOM = 120
CHANCE_EDGES = 0, 0.01, 0.05, 0.2, 0.4, 0.7, 1


def is_false(design: Design, selected: np.ndarray) -> np.ndarray:
    """As `fvr.false_selections`, without checking the covariance anew each time."""
    if not len(selected):
        return np.empty(0, bool)
    return design._truth.projections(selected)[:, -1] == 0  # noqa: SLF001


def outcome(design: Design, selected: np.ndarray) -> dict[str, float]:
    near = np.abs(design.cov[design.beta != 0][:, selected]) >= 0.9
    return {
        "fvr": is_false(design, selected).sum() / max(len(selected), 1),
        "found": near.any(axis=1).sum(),
    }


def gather(function: Callable[..., list[dict]], cases: Iterable[tuple]) -> pd.DataFrame:
    def quietly(*case: object) -> list[dict]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return function(*case)

    parts = Parallel(-1)(delayed(quietly)(*case) for case in cases)
    return pd.DataFrame([row for rows in parts for row in rows])


def replicate(methods: Callable[..., Choices], name: str, seed: int) -> list[dict]:
    design = DESIGNS[name]
    y, X = design.sample([list(DESIGNS).index(name), seed])
    return [
        {"design": name, "method": method, "q": q, **outcome(design, selected)}
        for method, q, selected in methods(y, X, design, seed)
    ]


def tabulate(records: pd.DataFrame) -> pd.DataFrame:
    """The true FVR and the signals found, for each design, method and level."""
    cells = records.groupby(["design", "method", "q"], sort=False, dropna=False)
    errors = cells["fvr"].sem().groupby("method").max()
    print("Largest Monte Carlo error of the FVR:", errors.round(3).to_dict())
    means = {"true_fvr": ("fvr", "mean"), "signals_found": ("found", "mean")}
    return cells.agg(replicates=("fvr", "size"), **means).reset_index()


def compare(methods: Callable[..., Choices], designs: Iterable[str], count: int) -> pd.DataFrame:
    cases = ((methods, name, seed) for name in designs for seed in range(count))
    return tabulate(gather(replicate, cases))


def relatives(replicates: int) -> pd.DataFrame:
    return compare(rules.relatives, DESIGNS, replicates)


def other_selectors(replicates: int) -> pd.DataFrame:
    return compare(rules.other_selectors, FOR_SPLITS, replicates)


def settings(replicates: int) -> pd.DataFrame:
    return compare(rules.settings, FOR_SPLITS, replicates // 2)


def on_random_design(number: int, replicates: int) -> list[dict]:
    design, records = drawn_at_random(number), []
    for seed in range(replicates):
        path = fvr.Stepwise(*design.sample([2, number, seed])).fit()
        for q in LEVELS:
            chosen = path.select(q)
            terms = {"chance": chosen.chance.to_numpy()}
            terms["false"] = is_false(design, columns(chosen.names))
            rate = terms["false"].sum() / max(chosen.size, 1)
            records.append({"design": number, "q": q, "fvr": rate, **terms})
    return records


def random_designs(replicates: int) -> pd.DataFrame:
    """The level in each design; and, over all, how often terms of each chance are false."""
    count, rows = replicates // 4, []
    records = gather(on_random_design, ((number, count) for number in range(N_RANDOM)))
    for q, at_level in records.groupby("q"):
        by_design = at_level.groupby("design")["fvr"].agg(["mean", "sem"])
        rows.append(
            {
                "design": f"all {N_RANDOM}",
                "q": q,
                "mean_fvr": by_design["mean"].mean(),
                "highest_fvr": by_design["mean"].max(),
                "error_of_highest": by_design["sem"][by_design["mean"].idxmax()],
                "designs_above_q": (by_design["mean"] > q).sum(),
            }
        )
    widest = records[records["q"] == max(LEVELS)]
    terms = pd.DataFrame({name: np.concatenate(list(widest[name])) for name in ("chance", "false")})
    labels = [f"chances from {low} to {high}" for low, high in pairwise(CHANCE_EDGES)]
    bins = pd.cut(terms["chance"], CHANCE_EDGES, labels=labels, include_lowest=True)
    for label, part in terms.groupby(bins, observed=True):
        means = {"mean_chance": part["chance"].mean(), "share_false": part["false"].mean()}
        rows.append({"design": label, "q": max(LEVELS), "terms": len(part), **means})
    return pd.DataFrame(rows).assign(method="direct", replicates=count)


def with_stand_ins(name: str, seed: int) -> list[dict]:
    """A record for each chosen term that is a signal or the neighbour of one."""
    design = WITH_NEIGHBOURS[name]
    chosen, records = fvr.select(*design.sample([3, seed])), []
    for term, others in zip(columns(chosen.names), chosen.stand_ins.values(), strict=True):
        for signal in np.flatnonzero((design.cov[term] >= 0.9) & (design.beta != 0)):
            records.append(
                {
                    "design": name,
                    "term_is_signal": signal == term,
                    "term_or_stand_in_is_signal": signal in (term, *columns(others)),
                    "stand_ins_listed": len(others),
                }
            )
    return records


def stand_ins(replicates: int) -> pd.DataFrame:
    cases = ((name, seed) for name in WITH_NEIGHBOURS for seed in range(replicates))
    means = gather(with_stand_ins, cases).groupby("design", sort=False).mean()
    return means.reset_index().assign(method="direct", q=0.1, replicates=replicates)


def tuned_lambda(replicates: int) -> pd.DataFrame:
    """Errors of the incremental estimate against the true FVR, averaged over sizes up to 20."""
    rows = []
    for name, design in PAPER.items():
        for lam in 0.5, "bootstrap":
            frame = fvr.simulate.run(design, n_replicates=replicates, rng=0, lam=lam).to_frame()
            bias = (frame["fvr"] - frame["true_fvr"]).loc[:20]
            sd = frame["fvr_se"].loc[:20] * np.sqrt(replicates)
            errors = {"bias": bias.mean(), "sd": sd.mean(), "rmse": (bias**2 + sd**2).mean() ** 0.5}
            rows.append({"design": name, "method": f"incremental lam={lam}", **errors})
    return pd.DataFrame(rows).assign(q=np.nan, replicates=replicates)
