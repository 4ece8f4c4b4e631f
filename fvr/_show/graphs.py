"""Draw a dependence graph beside the one induced on a selection."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .graph_layout import arrange, bend
from .names import LINE, fitted
from .panel import VERBATIM, Panel, new_axes, text_width
from .plots import GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = {  # fill and shape, so that the marks survive printing in grey
    "Response": ("#DDDDDD", "D"),
    "Not selected": ("white", "o"),
    "Selected, not false": ("#56B4E9", "o"),
    "Selected, false": ("#F5C46B", "s"),
}
_LARGEST_NODE = 38  # points across
_SHORT_NAME = 12  # characters


def plot_graphs(
    full: pd.DataFrame, induced: pd.DataFrame, uncorrelated: np.ndarray, axes: Any
) -> "tuple[Axes, Axes]":
    if axes is None:
        per_node = 0.75 if max(map(len, map(str, full.index))) <= _SHORT_NAME else 1.8
        side = min(8, per_node * np.sqrt(len(full)))
        axes = new_axes((2 * max(side, 3.4), max(side + 0.9, 2.7)), 2)
    if np.shape(axes) != (2,):
        raise TypeError("axes must be a pair of Matplotlib axes, as from subplots(1, 2).")
    selected = induced.index[:-1]

    def count(flags: Any) -> str:
        return f"{np.count_nonzero(flags)}/{len(selected)}"

    titles = (
        f"Dependence graph\nfalse in the full model: {count(~full['y'][selected])}; "
        f"marginally: {count(uncorrelated)}",
        f"Induced on the selection\nfalse in projection: {count(~induced['y'][selected])}",
    )
    roles = list(_STYLES)
    panels = [Panel(ax) for ax in axes]
    font = min(1.3 * panels[0].font, 0.95 * panels[0].width / text_width(titles[0], 1))
    for panel, graph, title, keys in zip(
        panels, (full, induced), titles, (roles[:2], roles[2:]), strict=True
    ):
        panel.ax.set(xticks=[], yticks=[])
        panel.ax.spines[:].set_color("0.8")
        panel.ax.set_title(title, fontsize=font)
        panel.give_up(top=LINE * font)
        for role in keys:  # the two legends read as one row
            fill, shape = _STYLES[role]
            panel.ax.plot([], [], shape, color="black", mfc=fill, markersize=8, label=role)
        panel.legend()
        _draw(panel, graph, selected)
    return panels[0].ax, panels[1].ax


def _draw(panel: Panel, graph: pd.DataFrame, selected: pd.Index) -> None:
    from scipy.spatial.distance import pdist

    ax, names, box = panel.ax, list(map(str, graph.index)), np.array([panel.width, panel.height])
    points = arrange(graph.to_numpy(), panel.width / panel.height)
    gap = pdist(points * 0.75 * box).min()
    node = min(_LARGEST_NODE, 0.7 * gap)
    font = float(np.clip(0.38 * node, 5, 1.3 * panel.font))
    is_inside = max(text_width(name, font) for name in names) <= node
    margin = np.array([0.75 * node + 4] * 2)
    if not is_inside:
        node, font, room = 0.4 * node, min(font, panel.font), min(0.95 * gap, 0.4 * panel.width)
        n_lines = int(np.clip((0.8 * gap - node) / (LINE * font), 1, 4))
        names = fitted(names, room, font, n_lines)
        margin[0] = max(node, *(text_width(name, font) / 2 for name in names)) + 4
        margin[1] = node + 4
    below = 0 if is_inside else LINE * font * max(name.count("\n") + 1 for name in names)
    span = np.maximum(box - 2 * margin - [0, below], 1)
    ax.set_xlim(-margin[0] / span[0], 1 + margin[0] / span[0])
    ax.set_ylim(-(margin[1] + below) / span[1], 1 + margin[1] / span[1])
    _draw_edges(ax, graph.to_numpy(), points, span / node)
    beneath: dict[str, Any] = {
        "xytext": (0, -0.75 * node - 1),
        "textcoords": "offset points",
        "va": "top",
        "bbox": {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 0.5},
    }
    place = {"va": "center_baseline"} if is_inside else beneath
    for name, label, (x, y) in zip(graph.index, names, points, strict=True):
        if name in selected:
            role = "Selected, not false" if graph["y"][name] else "Selected, false"
        else:
            role = "Response" if name == "y" else "Not selected"
        fill, shape = _STYLES[role]
        across = node if shape == "o" else 0.88 * node
        ax.scatter(x, y, s=across**2, c=fill, marker=shape, edgecolors="black", lw=0.8, zorder=2)
        ax.annotate(label, (x, y), ha="center", fontsize=font, **place, **VERBATIM)


def _draw_edges(ax: "Axes", adjacency: np.ndarray, points: np.ndarray, unit: np.ndarray) -> None:
    """`unit` is the length of each axis's unit, in widths of a node."""
    from matplotlib.patches import FancyArrowPatch

    for i, j in np.argwhere(np.triu(adjacency)):
        to_response = j == len(points) - 1
        edge = FancyArrowPatch(
            points[i],
            points[j],
            arrowstyle="-",
            connectionstyle=f"arc3,rad={bend(points * unit, i, j)}",
            color="black" if to_response else GREY,
            linewidth=1.8 if to_response else 0.8,
            zorder=1,
        )
        ax.add_artist(edge)
