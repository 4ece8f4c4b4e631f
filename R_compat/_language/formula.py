"""From the text of a formula to its terms, in R's order and spelling."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from fvr._seam import (
    refusing_deep_nesting,
    require_few_margins,
    require_small_cross,
    require_small_power,
    shortened,
    warn,
)

from .functions import require_supported
from .syntax import Call, Constant, Name, Node, Operation, deparse, parse, walk

Term = frozenset[str]  # the labels of its variables


@dataclass(frozen=True)
class Formula:
    """`variables` is in order of first appearance, which is the order inside a term's label."""

    response: str
    terms: list[Term]
    intercept: bool
    offsets: list[str]
    variables: dict[str, Node]

    @cached_property
    def _ranks(self) -> dict[str, int]:
        return {label: rank for rank, label in enumerate(self.variables)}

    @cached_property
    def strata(self) -> frozenset[str]:
        """The calls of strata() in the terms."""
        used = {label: self.variables[label] for term in self.terms for label in term}
        return frozenset(
            label
            for label, node in used.items()
            if isinstance(node, Call) and node.function == "strata"
        )

    def members(self, term: Term) -> list[str]:
        return sorted(term, key=self._ranks.__getitem__)

    def label(self, term: Term) -> str:
        return ":".join(self.members(term))

    def __str__(self) -> str:
        right = " + ".join([*map(self.label, self.terms), *self.offsets]) or "1"
        return f"{self.response} ~ {right}{'' if self.intercept else ' - 1'}"

    def rewritten(self, terms: Iterable[Term], source: "Formula | None" = None) -> "Formula":
        """What R reads after writing these terms out. `source` holds any new variables."""
        known = self
        if source is not None:
            known = replace(self, variables={**self.variables, **source.variables})
        terms = sorted(terms, key=len)
        mentioned = [label for term in terms for label in known.members(term)]
        labels = [self.response, *mentioned, *self.offsets]
        return replace(self, terms=terms, variables={v: known.variables[v] for v in labels})


class _Expander:
    """Applies the operators of the right-hand side. `dot` is what a full stop stands for."""

    def __init__(self, variables: dict[str, Node], dot: Formula) -> None:
        self.variables, self.dot = variables, dot
        self.intercept = True
        self.offsets: list[str] = []

    def total(self, node: Node, sign: int | None = 1) -> list[Term]:
        """`sign` is -1 in what is subtracted, and None inside an interaction."""
        parts = []
        while isinstance(node, Operation) and node.symbol in "+-" and len(node.operands) == 2:
            parts.append((node.symbol, node.operands[1]))  # a loop, since sums can be very long
            node = node.operands[0]
        if isinstance(node, Operation) and node.symbol in "+-":
            parts.append((node.symbol, node.operands[0]))
        else:
            parts.append(("+", node))
        terms: dict[Term, None] = {}
        for symbol, part in reversed(parts):
            if symbol == "+":
                terms.update(dict.fromkeys(self.part(part, sign)))
            else:
                for term in self.part(part, sign and -sign):
                    terms.pop(term, None)
        return list(terms)

    def part(self, node: Node, sign: int | None) -> list[Term]:
        if node == Name("."):
            self.variables.update(self.dot.variables)
            return self.dot.terms
        if isinstance(node, Constant):
            if sign is None or node.text not in ("0", "1"):
                raise ValueError(f"The formula has {node.text} in a term. Use I() for arithmetic.")
            self.intercept = (node.text == "1") == (sign == 1)
            return []
        if isinstance(node, Operation):
            if node.symbol == "(":
                return self.total(node.operands[0], sign)
            if node.symbol in "+-":
                return self.total(node, sign)
            if node.symbol in (":", "*", "/", "%in%", "^"):
                return list(dict.fromkeys(self.product(node.symbol, *node.operands)))
            raise ValueError(
                f"The formula has {shortened(deparse(node))} as a term. Wrap it in I()."
            )
        label = deparse(node)
        self.variables[label] = node
        if not (isinstance(node, Call) and node.function == "offset"):
            return [frozenset([label])]
        if sign != 1:
            raise ValueError(f"{label} can only be added: not subtracted, nor in an interaction.")
        if label not in self.offsets:
            self.offsets.append(label)
        return []

    def product(self, symbol: str, first: Node, second: Node) -> list[Term]:
        left = self.total(first, None)
        if symbol == "^":
            return _power(left, second)
        right = self.total(second, None)
        if symbol == "%in%":
            return _cross(left, [frozenset().union(*right)])
        if symbol == "/":
            return left + _cross([frozenset().union(*left)], right)
        return (left + right if symbol == "*" else []) + _cross(left, right)


def _cross(left: list[Term], right: list[Term]) -> list[Term]:
    require_small_cross(left, right)
    return list(dict.fromkeys(a | b for a in left for b in right))


def _power(terms: list[Term], exponent: Node) -> list[Term]:
    value = exponent.value if isinstance(exponent, Constant) else None
    if not isinstance(value, float) or value < 2 or not value.is_integer():
        raise ValueError(
            f"The formula crosses terms to the order {shortened(deparse(exponent))}, which must "
            "be a whole number from 2. For a power of a variable, use I()."
        )
    require_small_power(terms, int(value))
    result = terms
    for _ in range(min(int(value), len(terms)) - 1):
        result = _cross(terms, result)
    return result


def _sides(text: str, argument: str) -> tuple[Node, ...]:
    if not isinstance(text, str):
        raise TypeError(f"{argument} must be a formula as text, not {type(text).__name__}.")
    node = parse(text)
    if not (isinstance(node, Operation) and node.symbol == "~"):
        raise ValueError(f"{argument} must be a formula with a ~, not {shortened(text)!r}.")
    for part in walk(node):
        require_supported(part)
    return node.operands


@refusing_deep_nesting()
def _expand(response: Node, right: Node, dot: Formula) -> Formula:
    label = deparse(response)
    expander = _Expander({label: response}, dot)
    terms = sorted(expander.total(right), key=len)
    require_few_margins(terms)
    if frozenset([label]) in terms:
        warn(f"The response {label} is also on the right of the formula, where it is left out.")
        terms.remove(frozenset([label]))
    return Formula(label, terms, expander.intercept, expander.offsets, expander.variables)


def read_model(text: str, columns: Sequence[str]) -> Formula:
    """A full stop stands for the columns that the response does not use."""
    sides = _sides(text, "formula")
    if len(sides) != 2:
        raise ValueError(f"The formula {shortened(text)!r} has no response on its left.")
    used = {node for node in walk(sides[0]) if isinstance(node, Name)}
    others: dict[str, Node] = {deparse(n): n for n in map(Name, columns) if n not in used}
    dot = Formula("", [frozenset([label]) for label in others], True, [], others)
    return _expand(sides[0], sides[1], dot)


def read_scope(text: str, model: Formula, argument: str) -> Formula:
    """A full stop stands for the model's terms. Response, intercept and offsets are ignored."""
    scope = _expand(model.variables[model.response], _sides(text, argument)[-1], model)
    return replace(scope, offsets=[]).rewritten(scope.terms)
