"""The simulations. A signal is found if it, or a column correlated with it at 0.9, is chosen."""

import warnings
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import fvr
from fvr.simulate import PAPER, Design

from ..report import publish
from . import rules
from .designs import DESIGNS, FOR_SPLITS, WITH_NEIGHBOURS, drawn_at_random
from .rules import LEVELS, Choices, columns

N_RANDOM = 120
CHANCE_EDGES = 0, 0.01, 0.05, 0.2, 0.4, 0.7, 1


def is_false(design: Design, selected: np.ndarray) -> np.ndarray:
    """As `fvr.false_selections`, without checking the covariance anew each time."""
    return design._truth.projections(selected)[:, -1] == 0 if len(selected) else np.empty(0, bool)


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


def tabulate(title: str, records: pd.DataFrame) -> None:
    """Each cell holds the true FVR and the signals found."""
    order = {"index": records["design"].unique(), "columns": records["method"].unique()}
    for q in LEVELS:
        at_level = records[records["q"].fillna(q) == q].groupby(["design", "method"], sort=False)
        means = at_level[["fvr", "found"]].mean()
        cells = means["fvr"].map("{:.2f}".format) + " / " + means["found"].map("{:.1f}".format)
        publish(f"{title} at q = {q}", cells.unstack().reindex(**order))
        errors = at_level["fvr"].sem().groupby("method").max()
        print("\nLargest Monte Carlo error of the FVR:", errors.round(3).to_dict())


def compare(methods: Callable[..., Choices], designs: Iterable[str], replicates: int) -> None:
    cases = ((methods, name, seed) for name in designs for seed in range(replicates))
    tabulate(methods.__name__.replace("_", " "), gather(replicate, cases))


def relatives(replicates: int) -> None:
    compare(rules.relatives, DESIGNS, replicates)


def other_selectors(replicates: int) -> None:
    compare(rules.other_selectors, FOR_SPLITS, replicates)


def settings(replicates: int) -> None:
    compare(rules.settings, FOR_SPLITS, replicates // 2)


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


def random_designs(replicates: int) -> None:
    """The level in each design; and, over all, how often terms of each chance are false."""
    records = gather(on_random_design, ((number, replicates // 4) for number in range(N_RANDOM)))
    rows = {}
    for q, at_level in records.groupby("q"):
        by_design = at_level.groupby("design")["fvr"].agg(["mean", "sem"])
        rows[q] = {
            "mean FVR": by_design["mean"].mean(),
            "highest": by_design["mean"].max(),
            "its error": by_design["sem"][by_design["mean"].idxmax()],
            "designs above q": (by_design["mean"] > q).sum(),
            "by two errors": (by_design["mean"] - 2 * by_design["sem"] > q).sum(),
        }
    publish("random designs", pd.DataFrame(rows).T.rename_axis("q"), ".3g")
    widest = records[records["q"] == max(LEVELS)]
    terms = pd.DataFrame({name: np.concatenate(list(widest[name])) for name in ("chance", "false")})
    bins = terms.groupby(pd.cut(terms["chance"], CHANCE_EDGES, include_lowest=True), observed=True)
    publish("chances", bins.mean().assign(terms=bins.size()).rename_axis("bin"), ".3f")


def with_stand_ins(name: str, seed: int) -> list[dict]:
    """A record for each chosen term that is a signal or the neighbour of one."""
    design = WITH_NEIGHBOURS[name]
    chosen, records = fvr.select(*design.sample([3, seed])), []
    for term, others in zip(columns(chosen.names), chosen.stand_ins.values(), strict=True):
        for signal in np.flatnonzero((design.cov[term] >= 0.9) & (design.beta != 0)):
            held = {"is it": signal == term, "or a stand-in is": signal in (term, *columns(others))}
            records.append({"design": name, **held, "stand-ins": len(others)})
    return records


def stand_ins(replicates: int) -> None:
    cases = ((name, seed) for name in WITH_NEIGHBOURS for seed in range(replicates))
    publish("stand-ins", gather(with_stand_ins, cases).groupby("design", sort=False).mean())


def tuned_lambda(replicates: int) -> None:
    """Errors of the incremental estimate against the true FVR, averaged over sizes up to 20."""
    rows = {}
    for name, design in PAPER.items():
        for lam in 0.5, "bootstrap":
            frame = fvr.simulate.run(design, n_replicates=replicates, rng=0, lam=lam).to_frame()
            bias = (frame["fvr"] - frame["true_fvr"]).loc[:20]
            sd = frame["fvr_se"].loc[:20] * np.sqrt(replicates)
            rmse = np.sqrt((bias**2 + sd**2).mean())
            rows[name, lam] = {"bias": bias.mean(), "sd": sd.mean(), "rmse": rmse}
    publish("tuned lambda", pd.DataFrame(rows).T.rename_axis(["design", "lam"]), ".3f")
