"""statsmodels' summaries, with the names in them escaped in HTML."""

import copy
import html
from typing import Any

from statsmodels.iolib import summary, summary2
from statsmodels.iolib.table import SimpleTable


def _escape(value: Any) -> Any:
    return html.escape(value, quote=False) if isinstance(value, str) else value


class Table(SimpleTable):
    def as_html(self, **options: Any) -> str:
        safe = copy.deepcopy(self)
        safe.title = _escape(self.title)
        for row in safe:
            for cell in row:
                cell.data = _escape(cell.data)
        return SimpleTable.as_html(safe, **options)


class Summary(summary.Summary):
    def as_html(self) -> str:
        safe = copy.copy(self)
        safe.extra_txt = _escape(self.extra_txt)
        return summary.Summary.as_html(safe)


class Summary2(summary2.Summary):
    def as_html(self) -> str:
        safe = copy.copy(self)
        safe.extra_txt = [_escape(text) for text in self.extra_txt]
        safe.tables = [
            table.apply(lambda column: column.map(_escape)).rename(index=_escape, columns=_escape)
            for table in self.tables
        ]
        return summary2.Summary.as_html(safe)


def escaped(made: Any) -> Any:
    made.__class__ = Summary2 if isinstance(made, summary2.Summary) else Summary
    for table in made.tables:  # a notebook also shows each by itself
        if isinstance(table, SimpleTable):
            table.__class__ = Table
    return made
