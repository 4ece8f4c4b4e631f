"""The calibration and the stability of a selection, side by side."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .names import fitted
from .panel import VERBATIM, Panel, new_axes
from .plots import BLUE, GREY
from .summary import printable, shorten

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TERMS = 40
_PALE_BLUE = "#A6CDE5"


def plot_validation(
    calibration: tuple[np.ndarray, np.ndarray],
    quantity: str,
    slope: float,
    inclusion: pd.DataFrame,
    n_chosen: int,
) -> "Figure":
    """The first `n_chosen` rows of `inclusion` are the terms of the model."""
    inclusion = inclusion.iloc[:_MOST_TERMS]
    left, right = new_axes((9.6, max(4.4, 1.4 + 0.17 * len(inclusion))), 2)
    _calibration(Panel(left), *calibration, shorten(printable(quantity), 36), slope)
    _stability(Panel(right), inclusion, n_chosen)
    return left.figure


def _say(panel: Panel, text: str) -> None:
    panel.ax.text(0.5, 0.5, text, ha="center", va="center", transform=panel.ax.transAxes)
    panel.ax.set(xticks=[], yticks=[])


def _calibration(
    panel: Panel, predicted: np.ndarray, observed: np.ndarray, quantity: str, slope: float
) -> None:
    ax = panel.ax
    ax.set_title("Calibration" if np.isnan(slope) else f"Calibration (slope {slope:.2f})")
    if not len(predicted):
        _say(panel, "Whole strata are held out,\nso they have no predicted risk.")
        return
    low, high = np.min([predicted, observed]), np.max([predicted, observed])
    margin = 0.06 * (high - low or abs(high) or 1)
    ends = low - margin, high + margin
    ax.plot(ends, ends, color=GREY, linestyle=":", linewidth=1.2, label="Perfect calibration")
    ax.plot(predicted, observed, "o-", color=BLUE, linewidth=1.2, label="Held-out rows, in bins")
    ax.set(xlim=ends, ylim=ends)
    ax.set_xlabel(f"Predicted {quantity}", **VERBATIM)
    ax.set_ylabel(f"Observed {quantity}", **VERBATIM)
    panel.legend()


def _stability(panel: Panel, inclusion: pd.DataFrame, n_chosen: int) -> None:
    ax, places = panel.ax, np.arange(len(inclusion))
    ax.set_title("Stability")
    if not len(inclusion):
        _say(panel, "No term to show.")
        return
    own, either = inclusion["share"].to_numpy(), inclusion["share_with_stand_ins"].to_numpy()
    is_chosen = places < n_chosen
    bars = (
        (is_chosen, own, np.zeros(len(own)), BLUE, "In the model"),
        (either > own, either - own, own, _PALE_BLUE, "A stand-in instead"),
        (~is_chosen, own, np.zeros(len(own)), GREY, "Left out"),
    )
    for rows, widths, starts, color, label in bars:
        if rows.any():
            ax.barh(places[rows], widths[rows], 0.7, starts[rows], color=color, label=label)
    names = fitted(inclusion.index.tolist(), 0.4 * panel.width, panel.font)
    ax.set_yticks(places, names, fontsize=panel.font, **VERBATIM)
    ax.set(xlim=(0, 1), ylim=(len(places) - 0.4, -0.6), xlabel="Share of the subsamples")
    ax.grid(axis="x", color="0.92")
    ax.set_axisbelow(True)
    panel.legend()
