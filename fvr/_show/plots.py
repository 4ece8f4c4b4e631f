"""Plots of paths, estimates and simulations."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .criteria import Criteria
from .names import name_terms
from .panel import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From the Okabe-Ito palette, which colour-blind readers can tell apart. For print in grey, no two
# curves of a picture have the same dashes and marker.
BLUE, VERMILION, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#666666"
Style = dict[str, Any]
CRITERIA: dict[str, Style] = {
    "AIC": {"color": BLUE, "linestyle": "-"},
    "BIC": {"color": VERMILION, "linestyle": "--"},
}
_PROJECTED: Style = {"color": BLUE, "marker": "o"}
_INCREMENTAL: Style = {"color": VERMILION, "marker": "s", "linestyle": "--", "mfc": "white"}
_DIRECT: Style = {"color": GREEN, "marker": "^", "linestyle": "-."}
_SIMULATED: dict[str, Style] = {
    "true_fvr": {"label": "True FVR", "color": "black", "linewidth": 2.2, "zorder": 4},
    # Broad and beneath, so that it shows on both sides where the two truths agree.
    "true_fvr_half": {
        "label": "True FVR, training rows",
        "color": "#E69F00",
        "linewidth": 4.5,
        "zorder": 1.5,
    },
    "true_fdr": {"label": "True full-model FDR", "color": GREY, "linestyle": ":", "linewidth": 1.6},
    "true_marginal": {"label": "True marginal FDR", "color": "#CC79A7", "dashes": (8, 3)},
    "fvr_direct": {**_DIRECT, "label": "Direct estimate"},
    "fvr_projected": {**_PROJECTED, "label": "Projected estimate"},
    "fvr": {**_INCREMENTAL, "label": "Incremental estimate"},
}
_BAND_ALPHA = 0.18
_FEWEST_NAMED = 5


def size_axis(ax: "Axes", first: int, last: int) -> None:
    margin = max(0.5, 0.02 * last)
    ax.set_xlim(first - margin, max(first, last) + margin)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    ax.set_xlabel("Model size (terms)")
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)


def _curve(panel: Panel, values: pd.Series, style: Style, turn: int = 0) -> None:
    """Where markers would crowd, the curves take turns to have one."""
    every = 1 + int(14 * len(values) / panel.width)
    marks = {"markersize": panel.font / 2, "markevery": (turn * every // 3, every)}
    panel.ax.plot(values.index, values, **{"linewidth": 1.2, **marks, **style})


def _band(ax: "Axes", frame: pd.DataFrame, name: str, color: str) -> None:
    low, high = ((frame[name] + side * frame[f"{name}_se"]).clip(0, 1) for side in (-2, 2))
    ax.fill_between(frame.index, low, high, color=color, alpha=_BAND_ALPHA, linewidth=0)


def _band_key(frame: pd.DataFrame) -> list[Any]:
    """One split or replicate has no errors, and so no bands."""
    from matplotlib.patches import Patch

    if not frame["fvr_se"].notna().any():
        return []
    return [Patch(color="0.2", alpha=_BAND_ALPHA, linewidth=0, label="±2 Monte Carlo s.e.")]


def _target(ax: "Axes", q: float) -> None:
    ax.axhline(q, color="black", linestyle=":", linewidth=1.2, label=f"Target q = {q:g}")


def _rate_axis(ax: "Axes", label: str, least: float) -> None:
    top = max(least, 0.05, ax.dataLim.y1)
    ax.set(ylim=(-0.03 * top, 1.03 * top), ylabel=label)


def plot_estimates(frame: pd.DataFrame, q: float, size: int, ax: "Axes | None") -> "Axes":
    panel = Panel(ax)
    ax = panel.ax
    _curve(panel, frame["fvr_projected"], {**_PROJECTED, "label": "Projected", "zorder": 3})
    _curve(panel, frame["fvr"], {**_INCREMENTAL, "label": "Incremental"}, 1)
    if frame["fvr_direct"].notna().any():
        _curve(panel, frame["fvr_direct"], {**_DIRECT, "label": "Direct"}, 2)
    _band(ax, frame, "fvr_projected", BLUE)
    _band(ax, frame, "fvr", VERMILION)
    _target(ax, q)
    chosen = f"Chosen size: {size}" if size else "No term chosen"
    ax.axvline(size, color=GREY, linewidth=0.9, linestyle="-" if size else "none", label=chosen)
    size_axis(ax, 1, len(frame))
    _rate_axis(ax, "Estimated FVR", min(1, 1.5 * q))
    panel.legend(*_band_key(frame))
    name_terms(panel, frame["term"].tolist(), max(size, _FEWEST_NAMED), "Terms in order of entry")
    return ax


def plot_chances(
    chance: pd.Series, left_out: tuple[str, float] | None, q: float, ax: "Axes | None"
) -> "Axes":
    panel, size = Panel(ax), len(chance)
    ax, names = panel.ax, [*chance.index, *([left_out[0]] if left_out else [])]
    stems: list[Any] = [
        (np.arange(1, size + 1), chance.to_numpy(), BLUE, BLUE, "Chance of a chosen term")
    ]
    if left_out:
        stems.append(([size + 1], [left_out[1]], GREY, "white", "Chance of the best left out"))
    dot = float(np.clip(0.6 * panel.width / max(len(names), 1), 2.5, 0.7 * panel.font))
    for places, values, color, fill, label in stems[size == 0 :]:
        ax.vlines(places, 0, values, color=color, linewidth=1.2)
        ax.plot(places, values, "o", color=color, mfc=fill, markersize=dot, label=label, zorder=3)
    if size:
        sizes = np.arange(1, size + 1)
        means = pd.Series(chance.to_numpy().cumsum() / sizes, sizes)
        label = f"Mean chance so far (estimated FVR {means[size]:.3f})"
        _curve(panel, means, {**_DIRECT, "label": label})
    _target(ax, q)
    size_axis(ax, 1, len(names))
    _rate_axis(ax, "Chance, or FVR", 1)
    panel.legend()
    name_terms(panel, names, len(names), "Terms, strongest first")
    return ax


def plot_criteria(names: Sequence[str], criteria: Criteria, ax: "Axes | None") -> "Axes":
    panel = Panel(ax)
    ax = panel.ax
    for (name, style), marker in zip(CRITERIA.items(), "os", strict=True):
        lowest: Style = {"marker": marker, "markevery": [criteria.lowest(name)], "markersize": 7}
        ax.plot(criteria.curves[name], **style, **lowest, label=criteria.label(name))
    size_axis(ax, 0, len(names))
    ax.set_ylabel("AIC or BIC")
    panel.legend()
    # A minimum that is only the end of the path makes no term matter more than the next.
    n_wanted = 2 * _FEWEST_NAMED if criteria.is_only_the_end("BIC") else criteria.lowest("BIC")
    name_terms(panel, names, max(n_wanted, _FEWEST_NAMED), "Terms in order of entry")
    return ax


def plot_simulation(frame: pd.DataFrame, ax: "Axes | None") -> "Axes":
    panel = Panel(ax, (6.8, 4.8))
    for turn, (name, style) in enumerate(_SIMULATED.items()):
        if name in frame:
            _curve(panel, frame[name], style, turn % 3)
            _band(panel.ax, frame, name, style["color"])
    size_axis(panel.ax, 1, len(frame))
    _rate_axis(panel.ax, "Rate of false selections", 0)
    panel.legend(*_band_key(frame))
    return panel.ax
