"""Parse delimited text piece by piece, with the result of parsing it at once.

At once, pandas needs several times the file's size. Its own chunks are no way out: each infers its
own types, and the first row of each may lose its surplus fields in silence.
"""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}  # since deprecated
_PIECE_BYTES = 2**22
_BYTES_PER_COLUMN = 2500  # each piece costs time for each column, so wide tables get larger ones
_MOST_QUOTED_LINES = 1000
_HUGE_INTEGER = r"\s*[-+]?\d{19,}\s*"  # pandas' type for these depends on the cells before them


class _NotInPiecesError(Exception):
    """Only the whole text can tell."""


def parse_at_once(text: bytes, **options: Any) -> pd.DataFrame:
    return pd.read_csv(
        io.BytesIO(text),
        keep_default_na=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
        **_EXACT_FLOATS,
        **options,
    )


def parse(
    text: bytes, width: int, skiprows: int, as_text: set[int], **options: Any
) -> pd.DataFrame:
    """The fields, numbered from 0. The text is UTF-8, and its lines end in line feeds."""
    options |= {"names": range(width), "skiprows": skiprows}
    options["dtype"] = dict.fromkeys(as_text, str) or None  # even {} costs time for each column
    size = max(_PIECE_BYTES, _BYTES_PER_COLUMN * width)
    if len(text) > size:
        try:
            return _joined(_Pieces(text, size, options))
        except (pd.errors.ParserError, _NotInPiecesError):
            pass  # a cut fell within quotes, or the error must number its line in the whole file
    return parse_at_once(text, **options)


def _row_end(text: bytes, start: int, least: int) -> int:
    """The end of a line that seems to lie outside quotes. If it does not, the parser objects."""
    first = end = text.find(b"\n", least) + 1 or len(text)
    quotes = text.count(b'"', start, end) if text.find(b'"', start, end) >= 0 else 0
    for _ in range(_MOST_QUOTED_LINES):
        if quotes % 2 == 0:
            return end
        start, end = end, text.find(b"\n", end) + 1 or len(text)
        quotes += text.count(b'"', start, end)
    return first


class _Pieces:
    """Each is parsed below the top of the file, since pandas trusts the first row that it sees."""

    def __init__(self, text: bytes, size: int, options: dict[str, Any]) -> None:
        self._text, self._size, self._options = text, size, options
        self._top = 0
        for _ in range(options["skiprows"] + 1):
            self._top = _row_end(text, self._top, self._top)
        first_field = {"names": [0], "usecols": [0], "index_col": False, "dtype": str}
        self._n_repeated = len(parse_at_once(text[: self._top], **options | first_field))
        if not self._n_repeated:
            raise _NotInPiecesError
        self.width = len(options["names"])
        self.most_rows = text.count(b"\n") + 1

    def frames(self, **options: Any) -> Iterator[tuple[pd.DataFrame, int]]:
        """Each piece, and the number of its first rows that an earlier piece had."""
        view, start, n_repeated = memoryview(self._text), self._top, 0
        while start < len(view) or not n_repeated:
            end = _row_end(self._text, start, start + self._size)
            piece = b"".join([view[: self._top], view[start:end]])
            frame = parse_at_once(piece, **self._options | options)
            if not frame.index.equals(pd.RangeIndex(len(frame))):  # made of surplus fields
                raise _NotInPiecesError
            yield frame, n_repeated
            start, n_repeated = end, self._n_repeated


def _kind(part: pd.Series) -> str:
    kind = pd.api.types.infer_dtype(part.dropna())
    if kind == "boolean" or (kind == "string" and not part.str.fullmatch(_HUGE_INTEGER).any()):
        return kind
    raise _NotInPiecesError


class _Column:
    """Numbers go straight to their place, so that they are never held twice."""

    def __init__(self, most_rows: int) -> None:
        self._most_rows = most_rows
        self._numbers: np.ndarray | None = None
        self._others: dict[int, pd.Series] = {}  # by their first row
        self._n_rows = 0

    def add(self, piece: np.ndarray | pd.Series) -> None:
        start, self._n_rows = self._n_rows, self._n_rows + len(piece)
        if isinstance(piece, pd.Series):
            self._others[start] = piece
            return
        if self._numbers is None:
            self._numbers = np.empty(self._most_rows, piece.dtype)
        elif self._numbers.dtype.kind == "i" and piece.dtype.kind == "f":
            whole, self._numbers = self._numbers, np.empty(self._most_rows)
            self._numbers[:start] = whole[:start]
        self._numbers[start : self._n_rows] = piece

    def joined(self) -> np.ndarray | pd.Series | None:
        """None if the pieces disagree, and so the column is text."""
        if not self._others:
            assert self._numbers is not None
            return self._numbers[: self._n_rows]
        kinds = {_kind(part) for part in self._others.values() if part.count()}
        if self._numbers is not None:
            is_number = np.ones(self._n_rows, bool)
            for start, part in self._others.items():
                is_number[start : start + len(part)] = False
            if not np.isnan(self._numbers[: self._n_rows][is_number]).all():
                return None
        if len(kinds) > 1:
            return None
        placed = [x.set_axis(pd.RangeIndex(i, i + len(x))) for i, x in self._others.items()]
        return pd.concat(placed).reindex(pd.RangeIndex(self._n_rows))


def _columns(frame: pd.DataFrame, start: int) -> list[np.ndarray | pd.Series]:
    """Numbers as arrays, fetched together, since a Series for each is slow in a wide table."""
    columns: dict[int, Any] = {}
    dtypes = frame.dtypes
    for dtype in np.float64, np.int64:
        fields = np.flatnonzero(dtypes == dtype)
        alike = frame if len(fields) == len(dtypes) else frame.iloc[:, fields]
        columns.update(zip(fields.tolist(), alike.to_numpy()[start:].T, strict=True))
    return [columns[j] if j in columns else frame[j].iloc[start:] for j in range(len(dtypes))]


def _joined(pieces: _Pieces) -> pd.DataFrame:
    growing = [_Column(pieces.most_rows) for _ in range(pieces.width)]
    for frame, n_repeated in pieces.frames():
        for column, piece in zip(growing, _columns(frame, n_repeated), strict=True):
            column.add(piece)
    columns: dict[int, Any] = {j: column.joined() for j, column in enumerate(growing)}
    del growing
    mixed = [j for j, column in columns.items() if column is None]
    if mixed:
        texts = pieces.frames(dtype=dict.fromkeys(mixed, str))
        again = pd.concat([frame[mixed].iloc[n:] for frame, n in texts], ignore_index=True)
        columns.update(again.items())
    return pd.DataFrame(columns, copy=False)
