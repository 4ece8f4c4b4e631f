"""A column of cells, kept as its distinct ones, of which a factor has few."""

import datetime
import decimal
import numbers
import uuid
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .numerals import clean

_PLAIN = (numbers.Real, np.bool_, decimal.Decimal, uuid.UUID)
_TEMPORAL = (datetime.date, datetime.time, datetime.timedelta)
_LONGEST_SHOWN = 60


class Cells:
    def __init__(self, column: pd.Series) -> None:
        self.name, self._rows = column.name, column.index
        try:
            self._codes, distinct = pd.factorize(column)
        except TypeError as error:
            raise self._unusable("lists or other compound values") from error
        self.values = [self._plain(cell) for cell in distinct]
        self.texts = [str(cell) for cell in self.values]

    def _unusable(self, what: str) -> ValueError:
        return ValueError(f"Column {self.name!r} holds {what}. Leave it out with --exclude.")

    def _plain(self, cell: Any) -> Any:
        if isinstance(cell, str):
            return clean(cell)
        if isinstance(cell, bytes):
            text = cell.decode(errors="replace")
            if "\ufffd" in text or not clean(text).isprintable():
                raise self._unusable("bytes that are no UTF-8 text")
            return clean(text)
        if not isinstance(cell, _PLAIN + _TEMPORAL):
            raise self._unusable(f"values of the type {type(cell).__name__}")
        return cell

    def spread(self, values: Sequence[Any], dtype: Any) -> pd.Series:
        """The column in which each distinct cell is replaced by its value."""
        return pd.Series(
            np.array([*values, None], object)[self._codes], self._rows, dtype, self.name
        )

    def row_count(self, positions: Iterable[int]) -> int:
        return int(np.isin(self._codes, list(positions)).sum())

    def show(self, position: int) -> str:
        """A cell and where it first is, for a message."""
        text, row = self.texts[position], self._rows[np.argmax(self._codes == position)]
        return f"row {row} has {text[:_LONGEST_SHOWN] + '...' * (len(text) > _LONGEST_SHOWN)!r}"
