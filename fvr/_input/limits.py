"""How large a formula may be. Terms are counted before they are formed."""

import contextlib
import math
from collections.abc import Collection, Iterator

_MOST_PAIRS = 1_000_000
_MOST_HIGHER_TERMS = 150_000  # fewer, since each has many margins
_MOST_COMPARISONS = 5_000_000

Members = Collection[frozenset[str]]  # terms, each as the set of its variables


def shortened(text: str) -> str:
    return text if len(text) < 80 else text[:76] + " ..."


@contextlib.contextmanager
def refusing_deep_nesting() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise ValueError(
            "The formula is nested too deeply. Use fewer brackets, and add the values of a very "
            "long expression as a column."
        ) from None


def require_small_cross(left: Members, right: Members) -> None:
    require_few_margins(left)
    products, degree = len(left) * len(right), _degree(left) + _degree(right)
    count = min(products, _subsets(len(frozenset().union(*left, *right)), degree))
    _require_few(count, degree, products)


def require_small_power(terms: Members, order: int) -> None:
    degree = order * _degree(terms)
    count = min(_subsets(len(terms), order), _subsets(len(frozenset().union(*terms)), degree))
    _require_few(count, degree, 0)


def require_few_margins(terms: Members) -> None:
    _require_few(0, 0, sum(min(2 ** len(term), len(terms)) for term in terms))


def _degree(terms: Members) -> int:
    return max(map(len, terms), default=0)


def _subsets(n_items: int, largest: int) -> int:
    """The number of sets of 1 to `largest` items. Counting stops once it is past every limit."""
    count = 0
    for size in range(1, min(n_items, largest) + 1):
        if (count := count + math.comb(n_items, size)) > _MOST_COMPARISONS:
            break
    return count


def _require_few(count: int, degree: int, comparisons: int) -> None:
    most = _MOST_PAIRS if degree <= 2 else _MOST_HIGHER_TERMS
    if count > most or comparisons > _MOST_COMPARISONS:
        limit = f" (over {most:,} terms)" if count > most else ""
        raise ValueError(
            f"The formula expands to too many interactions{limit}. "
            "Cross fewer variables, or cross them to a lower order."
        )
