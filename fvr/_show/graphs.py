"""Draw a dependence graph beside the one induced on a selection."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._support.checks import optional_module
from .plots import GREY
from .summary import shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = {  # fill and shape, so that the marks survive printing in grey
    "Selected, not false": ("#9ACBE8", "o"),
    "Selected, false": ("#F0A878", "s"),
    "Not selected": ("white", "o"),
    "Response": ("#DDDDDD", "D"),
}


def plot_graphs(
    full: pd.DataFrame, induced: pd.DataFrame, uncorrelated: np.ndarray, axes: Any
) -> "tuple[Axes, Axes]":
    if axes is None:
        pyplot = optional_module("matplotlib.pyplot", "plot", "Plotting")
        side = min(4 + len(full) / 12, 8)
        axes = pyplot.subplots(1, 2, figsize=(2 * side, side + 0.4), layout="constrained")[1]
    left, right = axes
    selected = induced.index[:-1]
    places = pd.DataFrame(_layout(full.to_numpy()), full.index)
    for ax, graph in (left, full), (right, induced):
        _draw(ax, graph, selected, places)

    def count(flags: Any) -> str:
        return f"{np.count_nonzero(flags)}/{len(selected)}"

    left.set_title(
        f"Dependence graph\nfalse in the full model: {count(~full['y'][selected])}; "
        f"marginally: {count(uncorrelated)}",
        fontsize=10,
    )
    right.set_title(
        f"Induced on the selection\nfalse in projection: {count(~induced['y'][selected])}",
        fontsize=10,
    )
    keys = [
        left.scatter([], [], c=fill, marker=shape, edgecolors="black")
        for fill, shape in _STYLES.values()
    ]
    left.legend(keys, _STYLES, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
    return left, right


def _draw(ax: "Axes", graph: pd.DataFrame, selected: pd.Index, places: pd.DataFrame) -> None:
    points = places.loc[graph.index].to_numpy()
    for i, j in np.argwhere(np.triu(graph)):
        to_response = j == len(graph) - 1
        # A slight bend keeps an edge from hiding behind a node that lies between its ends.
        bent = {"arrowstyle": "-", "connectionstyle": "arc3,rad=0.12", "shrinkA": 0, "shrinkB": 0}
        style = {"color": "black" if to_response else GREY, "lw": 1.6 if to_response else 0.8}
        ax.annotate("", points[i], points[j], arrowprops={**bent, **style}, zorder=1)
    area = 620 if len(places) <= 16 else 260
    for name, point in zip(graph.index, points, strict=True):
        if name in selected:
            role = "Selected, not false" if graph["y"][name] else "Selected, false"
        else:
            role = "Response" if name == "y" else "Not selected"
        fill, shape = _STYLES[role]
        x, y = point
        ax.scatter(x, y, s=area, c=fill, marker=shape, edgecolors="black", zorder=2)
        label, size = shorten(str(name), 14), 9 if area > 300 else 6
        ax.text(x, y, label, ha="center", va="center", fontsize=size, parse_math=False)
    low, high = places.min().to_numpy(), places.max().to_numpy()
    margin = 0.12 * (high - low).max()
    ax.set(xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin))
    ax.set_axis_off()


def _layout(adjacency: np.ndarray) -> np.ndarray:
    """Points whose distances mimic the graph's, by stress majorisation from a circle."""
    from scipy.sparse.csgraph import shortest_path

    steps = shortest_path(np.ascontiguousarray(adjacency), unweighted=True)
    steps[np.isinf(steps)] = steps[np.isfinite(steps)].max() + 0.5
    wanted = np.sqrt(steps)  # draws far nodes in, so that near ones get room
    angles = 2 * np.pi * np.arange(len(steps)) / len(steps)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    for _ in range(300):
        apart = points[:, None] - points
        distance = np.maximum(np.linalg.norm(apart, axis=2), 1e-9)
        points = (apart * (wanted / distance)[:, :, None]).mean(axis=1)
    return points
