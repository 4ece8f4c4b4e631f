"""Fit the names of terms into a picture."""

import math
import re
from collections.abc import Sequence

from .panel import SMALLEST_FONT, VERBATIM, Panel, text_width
from .summary import printable

LINE = 1.35  # the height of a line of text, in font sizes
_MOST_ABOVE = 30
_KEY_SHARE = 0.4  # of the panel's width
_UPRIGHT_SHARE = 0.16  # of its height


def fitted(names: Sequence[str], room: float, font: float, n_lines: int = 1) -> list[str]:
    """The names, wrapped and if need be cut, so that none is wider than `room`."""
    labels = names = [printable(name) for name in names]
    length = max(map(len, names), default=0)
    while length > 3 and (widest := max(text_width(label, font) for label in labels)) > room:
        length = max(3, min(length - 1, int(length * room / widest)))
        labels = [_wrapped(name, length, n_lines) for name in _cut(names, length * n_lines)]
    return labels


def _cut(names: Sequence[str], most: int) -> list[str]:
    """Wherever leaves the most names distinct; by choice in the middle."""
    long = [name for name in names if len(name) > most]
    shared = next((i for i, seen in enumerate(zip(*long, strict=False)) if len(set(seen)) > 1), 0)

    def middle(name: str, head: int) -> str:
        return f"{name[:head]}…{name[len(name) + head + 1 - most :]}"

    def ends(name: str) -> str:
        start = max(1, shared - most // 3)
        return f"…{name[start : start + most - 2]}…"

    ways = [{name: middle(name, head) for name in long} for head in (most // 2, most - 1, 0)]
    ways.append({name: ends(name) for name in long})
    best = max(ways, key=lambda way: len(set(way.values())))
    return [best.get(name, name) for name in names]


def _wrapped(text: str, length: int, n_lines: int) -> str:
    """Between words, if the rest then fits the lines that are left."""
    if len(text) <= length:
        return text
    breaks = [match.end() for match in re.finditer(r"[ _.:,]", text[:length])]
    end = breaks[-1] if breaks and len(text) - breaks[-1] <= length * (n_lines - 1) else length
    return f"{text[:end]}\n{_wrapped(text[end:], length, n_lines - 1)}"


def name_terms(panel: Panel, names: Sequence[str], n_wanted: int, title: str) -> None:
    """Name the terms at x = 1, 2, and so on.

    All go above the axes if they fit there. Otherwise a key lists the first `n_wanted`.
    """
    names, font = [printable(name) for name in names], panel.font
    low, high = panel.ax.get_xlim()
    pitch = panel.width / (high - low)
    if 0 < len(names) <= _MOST_ABOVE:
        widest = max(text_width(name, font) for name in names)
        is_level = widest + font / 2 <= pitch
        if is_level or (LINE * font <= pitch and widest <= _UPRIGHT_SHARE * panel.height):
            top = panel.ax.secondary_xaxis("top")
            places, angle = range(1, len(names) + 1), 0 if is_level else 90
            top.set_xticks(places, names, rotation=angle, fontsize=font, **VERBATIM)
            top.set_xlabel(title, fontsize=font)
            panel.give_up(top=(font if is_level else widest) + font + 12)
            return
    if names:
        _key(panel, names[:n_wanted], title)


def _key(panel: Panel, names: list[str], title: str) -> None:
    """Numbered columns on the right. If they cannot hold all, the middle is left out."""
    font, room = panel.font, _KEY_SHARE * panel.width
    if max(text_width(name, font) for name in names) > room:
        font = max(SMALLEST_FONT, 0.88 * font)
    indent = font + text_width(str(len(names)), font) + font / 2
    title = fitted([title], room - font, font, 2)[0]
    first = title.count("\n") + 1.2
    n_rows = max(4, int(panel.height / (LINE * font) - first))
    widest = max(text_width(name, font) for name in names)
    n_columns = max(1, min(int(room / (indent + widest)), math.ceil(len(names) / n_rows)))
    entries = [(str(number), name) for number, name in enumerate(names, 1)]
    if len(entries) > n_rows * n_columns:
        entries[n_rows * n_columns - 3 : -2] = [("", "⋮")]
    n_lines = min(3, max(1, n_rows // len(entries)))
    labels = fitted([name for _, name in entries], room - indent, font, n_lines)
    width = indent + max(text_width(label, font) for label in labels)

    def write(text: str, x: float, row: float, align: str = "left") -> None:
        for below, line in enumerate(text.split("\n")):
            panel.ax.annotate(
                line,
                (1, 1),
                (x, -font * (0.8 + LINE * (row + below))),
                xycoords="axes fraction",
                textcoords="offset points",
                ha=align,
                fontsize=font,
                **VERBATIM,
            )

    write(title, font, 0)
    per_column, row = math.ceil(len(entries) / n_columns), first
    for i, ((number, _), label) in enumerate(zip(entries, labels, strict=True)):
        x, row = indent + width * (i // per_column), row if i % per_column else first
        write(number, x - font / 2, row, "right")
        write(label, x, row)
        row += label.count("\n") + 1
    panel.give_up(right=max(n_columns * width, font + text_width(title, font)))
