"""R's objects, from the tree that rdata parses.

Its own conversion is not used: it drops attributes that give a column its meaning, and it
shortens descending sequences.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

_LATIN_1, _UTF_8 = 1 << 2, 1 << 3  # flags of a string


class RValue:
    """A vector or list with its attributes. `kind` is R's name for its storage, such as REAL."""

    def __init__(self, node: Any, encoding: str) -> None:
        node = _resolved(node)
        self._encoding = encoding
        self.kind, self._content, attributes = node.info.type.name, node.value, node.attributes
        if self.kind == "ALTREP":
            description, state, attributes = node.value
            self._expand(self._text(_resolved(description.value[0]).value), state)
        self._attributes = dict(self._pairs(attributes))

    def _expand(self, name: str | None, state: Any) -> None:
        """R stores 1:n, sorted vectors and as.character(x) in short forms."""
        if name in ("compact_intseq", "compact_realseq"):
            length, start, step = state.value
            self.kind, self._content = "REAL", start + step * np.arange(int(length))
        elif name == "deferred_string":
            numbers = RValue(state.value[0], self._encoding).numbers()
            self.kind = "STR"
            self._content = [None if np.isnan(x) else f"{x:.15g}" for x in numbers]
        elif str(name).startswith("wrap_"):
            inner = RValue(state.value[0], self._encoding)
            self.kind, self._content = inner.kind, inner._content

    def _text(self, node: Any) -> str | None:
        if node is None or isinstance(node, str):
            return node
        if node.value is None:
            return None
        if node.info.gp & _UTF_8:
            return node.value.decode("utf-8")
        return node.value.decode("cp1252" if node.info.gp & _LATIN_1 else self._encoding)

    def _pairs(self, node: Any) -> Iterator[tuple[str, Any]]:
        while node is not None and node.info.type.name == "LIST":
            if node.tag is not None:
                yield str(self._text(_resolved(node.tag).value)), node.value[0]
            node = node.value[1]

    @classmethod
    def workspace(cls, node: Any, encoding: str) -> dict[str, "RValue"]:
        return {name: cls(item, encoding) for name, item in cls(node, encoding)._pairs(node)}

    def attribute(self, name: str) -> "RValue | None":
        node = self._attributes.get(name)
        return None if node is None else RValue(node, self._encoding)

    def words(self, attribute: str) -> list[str | None]:
        value = self.attribute(attribute)
        return [] if value is None else value.texts()

    def shape(self) -> list[int]:
        dimensions = self.attribute("dim")
        return [] if dimensions is None else [int(size) for size in dimensions.numbers()]

    def length(self) -> int:
        return len(self._content)

    def items(self) -> list["RValue"]:
        return [RValue(node, self._encoding) for node in self._content]

    def texts(self) -> list[str | None]:
        return [self._text(node) for node in self._content] if self.kind == "STR" else []

    def numbers(self) -> np.ndarray:
        """NaN for each NA. R's own is a signalling NaN, which NumPy would warn of."""
        numbers = np.ma.filled(self._content.astype(np.float64, copy=False), np.nan)
        return np.where(np.isnan(numbers), np.nan, numbers)

    def bits(self) -> np.ndarray:
        """An integer64 vector is stored as if it held doubles."""
        return self._content.view(np.int64)


def _resolved(node: Any) -> Any:
    return node.referenced_object if node.info.type.name == "REF" else node
