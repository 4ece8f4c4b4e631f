"""Draw the true FVR against the signals found, from calibration.csv and designs.csv."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

Q = 0.1
STUDIES = "relatives", "other_selectors", "families"
TITLES = {
    "direct": "Direct (fvr.select)",
    "projected": "Projected (splits)",
    "incremental": "Incremental (splits)",
    "Benjamini-Gavrilov": "Benjamini-Gavrilov",
    "Fast FSR": "Fast FSR",
    "BH": "Benjamini-Hochberg",
    "knockoffs": "Knockoffs",
    "T-Rex": "T-Rex",
    "BIC": "BIC",
    "AIC": "AIC",
    "lasso": "Cross-validated lasso",
}
# Okabe and Ito's colours. The shapes alone also tell the families apart.
FAMILIES = {
    "gaussian": ("Linear", "o", "#0072B2"),
    "binomial": ("Logistic", "^", "#E69F00"),
    "poisson": ("Poisson", "s", "#009E73"),
    "cox": ("Cox", "D", "#CC79A7"),
}
HARD_DESIGN = "50 weak of 300"
NO_SIGNALS = -24  # where the designs without signals stand on the horizontal axis
POINT = {"linestyle": "none", "markersize": 4, "markerfacecolor": "none", "markeredgewidth": 0.9}
HARD_POINT = {"linestyle": "none", "marker": "*", "markersize": 7, "color": "black", "mew": 0}
TARGET = {"color": "black", "linestyle": (0, (4, 2)), "linewidth": 0.8}


def points(table: Path, designs: Path) -> pd.DataFrame:
    """A row for each design and method, at the level Q if the method has a level."""
    rows = pd.read_csv(table).fillna({"q": Q})
    rows = rows[rows["study"].isin(STUDIES) & (rows["q"] == Q)]
    wide = rows.pivot(index=["design", "method"], columns="measure", values="value")
    wide = wide.reindex(columns=["true_fvr", "signals_found"]).reset_index()
    wide = wide.merge(pd.read_csv(designs), on="design", how="left", validate="many_to_one")
    share = 100 * wide["signals_found"] / wide["signals"]
    return wide.assign(found=share.where(wide["signals"] != 0, NO_SIGNALS))


def draw_panel(ax: Axes, title: str, shown: pd.DataFrame) -> None:
    ax.axvspan(NO_SIGNALS - 9, NO_SIGNALS + 9, color="0.94", linewidth=0)
    ax.axhline(Q, **TARGET)
    hard = shown["design"] == HARD_DESIGN
    for family, (_, marker, colour) in FAMILIES.items():
        part = shown[(shown["family"] == family) & ~hard]
        ax.plot(part["found"], part["true_fvr"], marker=marker, color=colour, **POINT)
    ax.plot(shown["found"][hard], shown["true_fvr"][hard], **HARD_POINT)
    ax.set_title(f"{title}\n{len(shown)} designs", loc="left", fontsize=8)
    ax.spines[["top", "right"]].set_visible(False)


def signed_root(values: np.ndarray) -> np.ndarray:
    return np.sign(values) * np.sqrt(np.abs(values))


def draw(table: Path, designs: Path, picture: Path) -> None:
    if (shown := points(table, designs)).empty:
        return
    with rc_context({"font.size": 8, "axes.linewidth": 0.6}):
        figure = Figure((7.2, 6.2), layout="constrained")
        *panels, key = figure.subplots(3, 4, sharey=True).flat
        for ax, (method, title) in zip(panels, TITLES.items(), strict=True):
            draw_panel(ax, title, shown[shown["method"] == method])
            ax.set_xlim(NO_SIGNALS - 9, 107)
            ax.set_xticks([NO_SIGNALS, 0, 50, 100], ["n/a", "0", "50", "100"])
        key.set_yscale("function", functions=(signed_root, lambda root: root * np.abs(root)))
        key.set_ylim(-0.003, 1.1)
        key.set_yticks([0, 0.02, 0.1, 0.25, 0.5, 1], ["0", "0.02", "0.1", "0.25", "0.5", "1"])
        key.set_axis_off()
        handles = [
            Line2D([], [], label=f"{label} design", marker=marker, color=colour, **POINT)
            for label, marker, colour in FAMILIES.values()
        ]
        handles.append(Line2D([], [], label="50 weak signals", **HARD_POINT))
        handles.append(Line2D([], [], label=f"Target, q = {Q}", **TARGET))
        key.legend(handles=handles, loc="center", frameon=False, labelspacing=0.8)
        figure.supxlabel("Signals found (%); n/a for designs without signals", fontsize=9)
        figure.supylabel("True false variable rate (square-root scale)", fontsize=9)
        picture.parent.mkdir(exist_ok=True)
        figure.savefig(picture, dpi=300)
