"""Which terms may be added to a model or dropped from it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fvr._seam import Scope, find_margins, listing

from .._language.formula import Formula, Term, read_scope


def require_within(inner: Formula, outer: Formula, complaint: str) -> None:
    known = set(outer.terms)
    if absent := [inner.label(term) for term in inner.terms if term not in known]:
        raise ValueError(complaint.format(listing(absent)))


def with_terms(model: Formula, terms: list[Term], source: Formula) -> Formula:
    """The model's response, offsets and rows, with just these terms in just this order."""
    return replace(model, terms=terms, variables={**model.variables, **source.variables})


def scope_of(
    terms: list[Term], addable: Iterable[Term], droppable: Iterable[Term], max_rank: int
) -> Scope:
    addable, droppable = set(addable), set(droppable)
    return Scope(
        addable=np.array([term in addable for term in terms], bool),
        droppable=np.array([term in droppable for term in terms], bool),
        degrees=np.array([len(term) for term in terms], np.intp),
        margins=find_margins(dict(enumerate(terms))),
        max_rank=max_rank,
    )


def is_formula(scope: Any) -> bool:
    """A ~ inside backticks or quotes belongs to a name."""
    if not isinstance(scope, str):
        return False
    before = scope.partition("~")[0]
    return before != scope and not any(before.count(quote) % 2 for quote in "`\"'")


def read_labels(scope: Any, model: Formula) -> tuple[dict[Term, str], Formula]:
    """Terms named one by one, each with its label as given, and a formula of them all."""
    if isinstance(scope, Mapping) or not isinstance(scope, Iterable):
        raise TypeError(f"scope must be a formula or labels of terms, not {scope!r}.")
    labels, variables = {}, dict(model.variables)
    for label in [scope] if isinstance(scope, str) else scope:
        if not isinstance(label, str):
            raise TypeError(f"scope must hold labels of terms, not {label!r}.")
        single = read_scope(f"~ {label}", model, "scope")
        if len(single.terms) != 1:
            raise ValueError(f"scope holds {label!r}, which is not one term. Use '~ {label}'.")
        labels[single.terms[0]] = single.label(single.terms[0])
        variables.update(single.variables)
    return labels, replace(model, terms=list(labels), variables=variables)
