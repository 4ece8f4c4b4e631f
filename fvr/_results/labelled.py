"""A result is a record with labels."""

from collections.abc import Iterable
from typing import Generic, TypeVar

from .._design.design import Design
from .._support.pickles import Versioned

Record = TypeVar("Record")


class Labelled(Versioned, Generic[Record]):
    _record: Record


def record_of(result: Labelled[Record]) -> Record:
    """Return the numbers behind a result. This is how the front ends read one."""
    return result._record  # noqa: SLF001


def names_of(design: Design, terms: Iterable[int]) -> list[str]:
    return [design.terms.names[term] for term in terms]
