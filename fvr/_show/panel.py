"""Axes, and the room around them for a legend and for names. Lengths are in points."""

from typing import TYPE_CHECKING, Any

from .._support.checks import optional_module

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Names are the user's, so a dollar sign or an underscore in one is no markup.
VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}
SMALLEST_FONT = 6
TICK_ROOM = 24  # what any axes have on their left, for numbers
_FULL_WIDTH = 340  # narrower axes get smaller text


def new_axes(inches: tuple[float, float], count: int = 1) -> Any:
    pyplot = optional_module("matplotlib.pyplot", "plot", "Plotting")
    figure = pyplot.figure(figsize=inches, layout="constrained")
    # About where the layout will put them, so that a panel can tell its size beforehand.
    figure.subplotpars.update(0.7 / inches[0], 0.5 / inches[1], 0.99, 0.99, wspace=0)
    return figure.subplots(1, count)


def text_width(text: str, font: float) -> float:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    measure, properties = text_to_path.get_text_width_height_descent, FontProperties(size=font)
    # On a screen, hinting widens small text a little.
    return 1.04 * max(measure(line, properties, False)[0] for line in text.split("\n"))


def _shares(before: float, after: float, length: float) -> list[float]:
    """Of a length, with at least a third left in the middle."""
    length = max(length, 1.5 * (before + after))
    return [max(part / length, 1e-6) for part in (before, length - before - after, after)]


class Panel:
    """What is put beside the axes takes its room from them, as a colour bar does.

    So it stays within the figure and off other axes, with a layout engine or without.
    """

    def __init__(self, ax: "Axes | None", inches: tuple[float, float] = (6.8, 4.4)) -> None:
        if ax is not None and not hasattr(ax, "plot"):
            raise TypeError(f"ax must be Matplotlib axes, not {type(ax).__name__}.")
        self.ax: Axes = new_axes(inches) if ax is None else ax
        from matplotlib import rcParams

        shrink = min(1, self.width / _FULL_WIDTH) ** 0.6
        self.font: float = max(SMALLEST_FONT, 0.85 * rcParams["font.size"] * shrink)

    def _points(self, pixels: float) -> float:
        return 72 * pixels / self.ax.figure.dpi

    @property
    def width(self) -> float:
        return self._points(self.ax.bbox.width)

    @property
    def height(self) -> float:
        return self._points(self.ax.bbox.height)

    def give_up(self, left: float = 0, bottom: float = 0, right: float = 0, top: float = 0) -> None:
        from matplotlib.layout_engine import ConstrainedLayoutEngine

        ax, cell = self.ax, self.ax.get_subplotspec()
        across, down = _shares(left, right, self.width), _shares(top, bottom, self.height)
        if cell and not isinstance(ax.figure.figure.get_layout_engine(), ConstrainedLayoutEngine):
            # Part of its cell, unlike a position, outlasts tight_layout and subplots_adjust.
            grid = cell.subgridspec(
                3, 3, width_ratios=across, height_ratios=down, wspace=0, hspace=0
            )
            ax.set_subplotspec(grid[1, 1])
            return
        (x, y, width, height), in_layout = ax.get_position().bounds, ax.get_in_layout()
        x, y = x + across[0] * width, y + down[2] * height
        ax.set_position((x, y, across[1] * width, down[1] * height))
        ax.set_in_layout(in_layout)  # set_position takes the axes out of it

    def legend(self, *extra: Any) -> None:
        """Below the axis, where it covers no data, in as few rows as fit."""
        from matplotlib.transforms import ScaledTranslation

        ax = self.ax
        handles = [*ax.get_legend_handles_labels()[0], *extra]
        axis = ax.xaxis.get_tightbbox() if ax.axison else None
        drop = 3 + (self._points(ax.bbox.y0 - axis.y0) if axis else 0)
        overhang = TICK_ROOM if len(ax.get_yticks()) else 0
        shift = ScaledTranslation(-overhang / 72, -drop / 72, ax.figure.dpi_scale_trans)
        for n_rows in range(1, len(handles) + 1):
            legend = ax.legend(
                handles=handles,
                ncols=-(-len(handles) // n_rows),
                loc="upper left",
                bbox_to_anchor=(0, 0),
                bbox_transform=ax.transAxes + shift,
                fontsize=self.font,
                frameon=False,
                borderaxespad=0,
                borderpad=0.1,
                columnspacing=1.2,
                handlelength=2.4,
                handletextpad=0.5,
                labelspacing=0.35,
            )
            box = legend.get_window_extent()
            if self._points(box.width) <= self.width + overhang:
                break
        self.give_up(bottom=self._points(box.height) + 3)
