"""Plots of paths and estimates."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._support.checks import optional_module
from .criteria import Criteria
from .summary import shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From the Okabe-Ito palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#666666"
DIRECT: dict[str, Any] = {"color": "#8B4A9E", "marker": "^", "linestyle": "-.", "label": "Direct"}
_NAME_INCHES = 0.125  # the room for one rotated name


def new_axes(ax: "Axes | None", width: float, height: float = 4.6) -> "Axes":
    if ax is None:
        pyplot = optional_module("matplotlib.pyplot", "plot", "Plotting")
        return pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    if not hasattr(ax, "plot"):
        raise TypeError(f"ax must be Matplotlib axes, not {type(ax).__name__}.")
    return ax


def draw_curve(ax: "Axes", values: pd.Series, errors: pd.Series, **style: Any) -> None:
    """A line in a band of two standard errors."""
    ax.plot(values.index, values, markersize=3 if len(values) <= 40 else 1.5, **style)
    low, high = (values - 2 * errors).clip(lower=0), values + 2 * errors
    ax.fill_between(values.index, low, high, color=style["color"], alpha=0.18, linewidth=0)


def size_axis(ax: "Axes", first: int, last: int) -> None:
    ax.set_xlim(first - 0.5, max(first, last) + 0.5)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.set_xlabel("Model size (terms)")
    ax.grid(axis="y", color="0.9")
    ax.set_axisbelow(True)


def _path_axes(
    ax: "Axes | None",
    names: Sequence[str],
    first: int,
    last: int = 0,
    title: str = "Term entering on all rows",
) -> "Axes":
    """Sizes below and the terms above, thinned only if the user's axes are narrow."""
    own_figure, last = ax is None, max(last, len(names))
    ax = new_axes(ax, min(max(6.4, 1 + _NAME_INCHES * last), 20))
    size_axis(ax, first, last)
    figure_inches = ax.figure.bbox.width / ax.figure.dpi
    inches = figure_inches - 0.8 if own_figure else ax.bbox.width / ax.figure.dpi
    stride = max(1, math.ceil(last * 0.1 / inches))
    top = ax.secondary_xaxis("top")
    top.set_xticks(
        np.arange(1, len(names) + 1)[::stride],
        [shorten(name, 24) for name in names[::stride]],
        rotation=90,
        fontsize=9 if last * 0.16 < inches else 7,
        parse_math=False,
        usetex=False,
    )
    top.set_xlabel(title)
    return ax


def plot_estimates(frame: pd.DataFrame, q: float, size: int, ax: "Axes | None") -> "Axes":
    ax = _path_axes(ax, frame["term"].tolist(), 1)
    projected = {"color": BLUE, "marker": "o", "label": "Projected", "zorder": 3}
    incremental = {"color": VERMILION, "marker": "s", "label": "Incremental", "linestyle": "--"}
    draw_curve(ax, frame["fvr_projected"], frame["fvr_projected_se"], **projected)
    draw_curve(ax, frame["fvr"], frame["fvr_se"], **incremental)
    ax.axhline(q, color=GREY, linestyle=":", label=f"Target q = {q:g}")
    if size:
        ax.axvline(size, color=GREEN, linewidth=1, label=f"Chosen size: {size}")
    if frame["fvr_direct"].notna().any():
        ax.plot(frame["fvr_direct"], markersize=3 if len(frame) <= 40 else 1.5, **DIRECT)
    ax.set_ylim(-0.02, min(1.02, max(ax.get_ylim()[1], 1.5 * q)))
    ax.set_ylabel("Estimated false variable rate")
    ax.legend(title="Bands: ±2 Monte Carlo s.e.", title_fontsize=8, fontsize=9)
    return ax


def plot_chances(
    chance: pd.Series,
    left_out: tuple[str, float] | None,
    curve: np.ndarray,
    q: float,
    ax: "Axes | None",
) -> "Axes":
    """The curve is drawn a little past the choice, which is where it matters."""
    size = len(chance)
    names = [*chance.index, *([left_out[0]] if left_out else [])]
    curve = curve[: size + max(6, size // 3)]
    ax = _path_axes(ax, names, 1, len(curve), "Terms, strongest first")
    stems: list[Any] = [
        (np.arange(1, size + 1), chance.to_numpy(), BLUE, BLUE, "Chance of a chosen term")
    ]
    if left_out:
        stems.append(([size + 1], [left_out[1]], GREY, "white", "Chance of the best term left out"))
    for places, values, color, fill, label in stems[size == 0 :]:
        ax.vlines(places, 0, values, color=color, linewidth=1.2)
        ax.plot(places, values, "o", color=color, markerfacecolor=fill, label=label, zorder=3)
    style = {**DIRECT, "label": "Estimated FVR along the forward path"}
    ax.plot(np.arange(1, len(curve) + 1), curve, markersize=4, **style)
    ax.axhline(q, color=GREY, linestyle=":", label=f"Target q = {q:g}")
    ax.set(ylim=(-0.04, 1.04), ylabel="Chance, or false variable rate")
    legend_below(ax)
    return ax


def legend_below(ax: "Axes") -> None:
    """There it covers no data."""
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4,
        ncols=2,
        frameon=False,
        fontsize=9,
    )


def plot_criteria(names: Sequence[str], criteria: Criteria, ax: "Axes | None") -> "Axes":
    ax = _path_axes(ax, names, 0)
    for name, color, line in ("AIC", BLUE, "-"), ("BIC", VERMILION, "--"):
        values, best = criteria.curves[name], criteria.lowest(name)
        ax.plot(values, line, color=color, marker=".", label=criteria.label(name))
        ax.plot(best, values[best], "o", color=color, fillstyle="none", markersize=10)
    ax.set_ylabel("Information criterion")
    ax.legend(fontsize=9)
    return ax
