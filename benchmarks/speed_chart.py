"""The picture of the whole call's times."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .workloads import SHAPES

PROGRAMS = {  # column: label, colour and marker
    "fvr (s)": ("fvr", "#0072B2", "o"),
    "NumPy (s)": ("NumPy", "#D55E00", "s"),
    "leaps (s)": ("R, with leaps", "#555555", "^"),
}


def draw_chart(table: pd.DataFrame, file: Path) -> None:
    """A line for each workload and program, so that no two labels meet."""
    figure = Figure((6.4, 3.8), layout="constrained")
    ax = figure.subplots()
    rows = np.arange(len(table))
    for shift, (column, (label, colour, marker)) in enumerate(PROGRAMS.items(), -1):
        heights = rows + 0.27 * shift
        ax.plot(table[column], heights, marker, color=colour, label=label)
        for seconds, height in zip(table[column], heights, strict=True):
            if np.isnan(seconds):
                place = {"x": 0.99, "y": height, "transform": ax.get_yaxis_transform()}
                ax.text(**place, s="R did not finish one split in time", ha="right", va="center")
            else:
                text = f"{seconds:.0f} s" if seconds >= 100 else f"{seconds:.2g} s"
                ax.annotate(
                    text, (seconds, height), (7, 0), textcoords="offset points", va="center"
                )
    for text in ax.texts:
        text.set(fontsize=8.5, color="#333333")
    for row in rows[1::2]:
        ax.axhspan(row - 0.5, row + 0.5, color="#F2F2F2", zorder=0)
    seconds = table[list(PROGRAMS)]
    ax.set(xscale="log", xlabel="Seconds for 50 splits", ylim=(len(table) - 0.5, -0.5))
    ax.set_xlim(seconds.min(axis=None) / 2, seconds.max(axis=None) * 5)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_yticks(rows, ["{}\n{:,} \u00d7 {:,}".format(n, *SHAPES[n][:2]) for n in table.index])
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=len(PROGRAMS), frameon=False)
    figure.savefig(file, dpi=150)
