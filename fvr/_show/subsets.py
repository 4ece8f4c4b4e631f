"""Show which terms are in the best subset of each size."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .criteria import Criteria
from .names import LINE, fitted
from .panel import SMALLEST_FONT, TICK_ROOM, VERBATIM, Panel, text_width
from .plots import CRITERIA, size_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW_INCHES = 0.17
_MARGIN_INCHES = 1.1  # for the axis of sizes and the legend
_ONE_LINE = 36  # characters
_NAME_SHARE = 0.45  # of the panel's width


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
    n_rows, n_lines = max(len(names), 1), 1 + any(len(name) > _ONE_LINE for name in names)
    panel = Panel(ax, (6.8, max(3.4, _MARGIN_INCHES + _ROW_INCHES * n_lines * n_rows)))
    ax = panel.ax
    (marks,) = ax.plot(
        [size for size, subset in enumerate(subsets) for _ in subset],
        [names.index(name) for subset in subsets for name in subset],
        "s",
        color="0.2",
        label="In the best subset",
        zorder=3,
    )
    for name, style in CRITERIA.items():
        ax.axvline(criteria.lowest(name), **style, label=criteria.label(name))
    size_axis(ax, 0, len(subsets) - 1)
    ax.set_ylim(n_rows - 0.5, -0.5)
    font = min(panel.font, max(SMALLEST_FONT, 0.85 * panel.height / n_rows / LINE))
    n_lines = 1 + (0.85 * panel.height / n_rows >= 1.9 * LINE * font)
    labels = fitted(names, _NAME_SHARE * panel.width, font, n_lines)
    widest = max((text_width(label, font) for label in labels), default=0)
    panel.give_up(left=max(0, widest - TICK_ROOM))
    panel.legend()
    stride = math.ceil(1.2 * font * n_rows / panel.height)  # above 1 only on the user's low axes
    ax.set_yticks(range(0, len(names), stride), labels[::stride], fontsize=font, **VERBATIM)
    marks.set_markersize(min(8, 0.6 * panel.height / n_rows, 0.6 * panel.width / len(subsets)))
    return ax
