"""Coefficients or ratios with their intervals, as journals print them."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .names import LINE, fitted
from .panel import SMALLEST_FONT, TICK_ROOM, VERBATIM, Panel, text_width
from .plots import BLUE, GREY
from .summary import significant, span

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDEST_LOG_RATIO = 40  # an interval that goes beyond it, as a separated one does, gets an arrow


def plot_forest(
    printed: pd.DataFrame,
    drawn: pd.DataFrame,
    heading: str,
    axis_label: str,
    is_ratio: bool,
    ax: "Axes | None",
) -> "Axes":
    """Both tables have three columns: the estimates and their ends. Ratios come as logarithms."""
    panel = Panel(ax, (7.2, 1.2 + 0.28 * max(len(drawn), 3)))
    ax, places = panel.ax, np.arange(len(drawn))
    values = drawn.to_numpy()
    low, high = _limits(values, _WIDEST_LOG_RATIO if is_ratio else np.inf)
    scale = np.exp if is_ratio else np.asarray
    estimate, lower, upper = scale(values.clip(low, high)).T
    ax.axvline(float(scale(0)), color=GREY, linewidth=0.9, linestyle="--")
    ax.hlines(places, lower, upper, color=BLUE, linewidth=1.4)
    is_inside = (low < values[:, 0]) & (values[:, 0] < high)
    ax.plot(estimate[is_inside], places[is_inside], "s", color=BLUE, markersize=5)
    for is_cut, ends, arrow in (values[:, 1] < low, lower, "<"), (values[:, 2] > high, upper, ">"):
        ax.plot(ends[is_cut], places[is_cut], arrow, color=BLUE, markersize=5, clip_on=False)
    ax.set(xlim=scale([low, high]), ylim=(max(len(drawn), 1) - 0.5, -0.5), xlabel=axis_label)
    if is_ratio:
        _ratio_axis(ax, high - low)
    ax.spines[["left", "right", "top"]].set_visible(False)
    ax.tick_params(axis="y", length=0)
    if not len(drawn):
        ax.text(0.5, 0.5, "No term was chosen.", ha="center", transform=ax.transAxes)
    _write_rows(panel, printed, heading)
    return ax


def _limits(values: np.ndarray, widest: float) -> tuple[float, float]:
    """Return a range around zero and the intervals that can be drawn."""
    shown = np.append(values[(np.abs(values) < widest).all(axis=1)], 0)
    margin = 0.06 * np.ptp(shown) or 1
    return shown.min() - margin, shown.max() + margin


def _ratio_axis(ax: "Axes", log_range: float) -> None:
    from matplotlib import ticker

    ax.set_xscale("log")
    if log_range < np.log(4):
        ax.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    elif log_range < np.log(400):
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(ticker.NullLocator())


def _write_rows(panel: Panel, printed: pd.DataFrame, heading: str) -> None:
    """Put the names on the left of the axes, and the numbers on their right."""
    ax, pitch = panel.ax, panel.height / max(len(printed), 1)
    font = float(np.clip(pitch / LINE, SMALLEST_FONT, panel.font))
    names = fitted(printed.index.tolist(), 0.3 * panel.width, font)
    ax.set_yticks(range(len(names)), names, fontsize=font, **VERBATIM)
    texts = [f"{significant(value, 3)} ({span(*ends)})" for value, *ends in printed.to_numpy()]
    style = {"textcoords": "offset points", "fontsize": font, "annotation_clip": False, **VERBATIM}
    for place, text in enumerate(texts):
        ax.annotate(text, (1, place), (8, 0), ("axes fraction", "data"), va="center", **style)
    ax.annotate(heading, (1, 1), (8, 3), "axes fraction", fontweight="bold", **style)
    right = 8 + max(text_width(text, 1.12 * font) for text in [heading, *texts])
    left = max((text_width(name, font) for name in names), default=0)
    panel.give_up(left=max(left - TICK_ROOM, 0), right=right, top=font + 3)
