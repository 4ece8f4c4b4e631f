"""Show which terms are in the best subset of each size."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .criteria import Criteria
from .plots import BLUE, VERMILION, legend_below, new_axes, size_axis
from .summary import shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW_INCHES = 0.17
_MARGIN_INCHES = 1.4  # for the axis of sizes and the legend


def subset_changes(subsets: Sequence[Sequence[str]]) -> list[str]:
    """What each subset gains and loses, from the one before."""
    changes = ["(start)"]
    for before, after in itertools.pairwise(subsets):
        gained = [f"+{name}" for name in after if name not in before]
        lost = [f"-{name}" for name in before if name not in after]
        changes.append(" ".join(gained + lost))
    return changes


def plot_subsets(subsets: Sequence[Sequence[str]], criteria: Criteria, ax: "Axes | None") -> "Axes":
    """A row for each term, in order of first appearance, and a column for each size."""
    names = list(dict.fromkeys(itertools.chain(*subsets)))
    own_figure, n_rows = ax is None, max(len(names), 1)
    height = max(3.6, _MARGIN_INCHES + _ROW_INCHES * n_rows)
    ax = new_axes(ax, max(6.4, 2 + 0.13 * len(subsets)), height)
    size_axis(ax, 0, len(subsets) - 1)
    inches = height - _MARGIN_INCHES if own_figure else ax.bbox.height / ax.figure.dpi
    cell_points = 72 * min(inches / n_rows, ax.bbox.width / ax.figure.dpi / len(subsets))
    ax.plot(
        [size for size, subset in enumerate(subsets) for _ in subset],
        [names.index(name) for subset in subsets for name in subset],
        "s",
        color="0.2",
        markersize=min(9, 0.6 * cell_points),
        label="In the best subset",
        zorder=3,
    )
    for name, color, line in ("AIC", BLUE, "-"), ("BIC", VERMILION, "--"):
        ax.axvline(criteria.lowest(name), color=color, linestyle=line, label=criteria.label(name))
    stride = math.ceil(0.1 * n_rows / inches)  # thinned only if the user's axes are low
    ax.set_yticks(
        range(0, len(names), stride),
        [shorten(name, 24) for name in names[::stride]],
        fontsize=9 if 0.14 * n_rows < inches else 7,
        parse_math=False,
        usetex=False,
    )
    ax.set(ylim=(n_rows - 0.5, -0.5), ylabel="Term")
    legend_below(ax)
    return ax
