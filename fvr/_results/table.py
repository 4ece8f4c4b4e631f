"""A chosen model's coefficients and credible sets, as labelled tables."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._fit.families import family_of
from .._select.chosen import ChosenRecord
from .._select.sets import LEAST_PURITY
from .._select.table import variance_inflation
from .._show.forest import plot_forest
from .._show.summary import Summary
from .._support.checks import fraction
from .labelled import names_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LISTED = 5


def interval_frame(record: ChosenRecord, alpha: float) -> pd.DataFrame:
    lower, upper = record.intervals(fraction(alpha, "alpha"))
    return pd.DataFrame({"lower": lower, "upper": upper}, record.fit.names)


def coefficient_frame(record: ChosenRecord, alpha: float, chance: pd.Series | None) -> pd.DataFrame:
    fit, terms, ends = record.fit, record.design.terms, interval_frame(record, alpha)
    owners = terms.owners(fit.columns).tolist()
    names = [fit.names[0] if term < 0 else terms.names[term] for term in owners]
    chances = {} if chance is None else dict(zip(record.terms, chance, strict=True))
    columns = {
        "term": pd.Series(names, ends.index, dtype=str),
        "coef": fit.params,
        "std_err": record.errors.std_err,
        "lower": ends["lower"].to_numpy(),
        "upper": ends["upper"].to_numpy(),
        "std_coef": record.std_coef,
        "vif": variance_inflation(fit),
        "chance": np.array([chances.get(term, np.nan) for term in owners], np.float64),
    }
    frame = pd.DataFrame(columns, ends.index, copy=True)
    if family_of(record.design).ratio:
        with np.errstate(over="ignore"):
            frame["ratio"] = np.exp(frame["coef"])
            frame["ratio_lower"] = np.exp(frame["lower"])
            frame["ratio_upper"] = np.exp(frame["upper"])
    return frame


def set_frame(record: ChosenRecord, level: float) -> pd.DataFrame:
    sets, design = record.credible_sets(fraction(level, "level")), record.design
    sizes = np.array([len(found.members) for found in sets], np.intp)
    members = [term for found in sets for term in found.members]
    columns = {
        "term": pd.Series(names_of(design, np.repeat(record.terms, sizes)), dtype=str),
        "candidate": pd.Series(names_of(design, members), dtype=str),
        "probability": np.concatenate([[], *(found.probability for found in sets)]),
        "purity": np.repeat([found.purity for found in sets], sizes),
    }
    return pd.DataFrame(columns)


def forest_plot(record: ChosenRecord, alpha: float, ax: "Axes | None") -> "Axes":
    """Least squares is drawn in standard deviations, since its coefficients share no unit."""
    frame = coefficient_frame(record, alpha, None)[record.fit.columns > 0]
    own, ratio = frame[["coef", "lower", "upper"]], family_of(record.design).ratio
    level = f"({100 * (1 - alpha):g}% interval)"
    if ratio:
        ratios, title = frame[["ratio", "ratio_lower", "ratio_upper"]], ratio.capitalize()
        return plot_forest(ratios, own, f"{title} {level}", f"{title} (log scale)", True, ax)
    drawn = own.mul((frame["std_coef"] / frame["coef"]).fillna(0), axis=0)
    return plot_forest(own, drawn, f"Coefficient {level}", "Standardised coefficient", False, ax)


def sets_summary(sets: pd.DataFrame) -> Summary:
    """Lay out the frame of `set_frame`, with the first few members of each set."""
    rows = []
    for term, members in sets.groupby("term", sort=False):
        heading = [term, str(len(members)), f"{members['purity'].iloc[0]:.2f}"]
        for candidate, probability in members[["candidate", "probability"]].to_numpy()[:_LISTED]:
            rows.append([heading[0], candidate, f"{probability:.3f}", *heading[1:]])
            heading = ["", "", ""]
        if len(members) > _LISTED:
            rest = members["probability"].iloc[_LISTED:].sum()
            rows.append(["", f"{len(members) - _LISTED} more", f"{rest:.3f}", "", ""])
    table = pd.DataFrame(rows, columns=["term", "candidate", "probability", "members", "purity"])
    note = (
        "probability: that the candidate is the one in the term's place, if one is. purity: the "
        f"least correlation among the members. Under {LEAST_PURITY}, the signal is not located."
    )
    return Summary("95% Credible Sets", [("Terms chosen", sets["term"].nunique())], table, [note])
