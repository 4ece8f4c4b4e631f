"""The terms of a model, and how a table becomes their columns."""

import itertools
import math
import numbers
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._support.cached import cached_property
from .._support.checks import as_list, listing, suggestion
from .._support.pickles import Stored
from .table import Table, as_slice
from .variables import Column, Survey, Variable

Product = tuple[Variable, ...]


@dataclass
class Terms(Stored):
    """A plain term is one numeric column, copied as it is. Any other has a recipe.

    A recipe sets products of variables side by side. `learn` settles their columns.
    """

    names: list[str]
    table_names: list[str]
    named: bool  # whether the user named the table's columns
    plain: np.ndarray  # each term's position in the table, or -1
    recipes: dict[int, list[Product]]
    margins: np.ndarray = field(default_factory=lambda: np.empty((0, 2), np.intp))
    intercept_name: str = "const"
    starts: np.ndarray = field(init=False, repr=False)  # in the matrix; column 0 holds the ones
    _every_level: set[tuple[int, Variable]] = field(init=False, repr=False)

    @cached_property
    def variables(self) -> list[Variable]:
        return self.variables_of(list(self.recipes))

    def variables_of(self, terms: Sequence[int]) -> list[Variable]:
        products = itertools.chain.from_iterable(self.recipes.get(term, ()) for term in terms)
        return list(dict.fromkeys(itertools.chain.from_iterable(products)))

    @property
    def degrees(self) -> np.ndarray:
        """The number of variables that each term multiplies."""
        degrees = np.ones(len(self.names), np.intp)
        degrees[list(self.recipes)] = [len(recipe[0]) for recipe in self.recipes.values()]
        return degrees

    def grouped(self, groups: Any) -> "Terms":
        """Join terms as `groups` says. A group stands where its first member stood."""
        if groups is None:
            return self
        members = self._members(groups)
        leader = np.arange(len(self.names))
        for group in members.values():
            leader[group] = min(group)
        kept, new_position = np.unique(leader, return_inverse=True)
        names, plain = [self.names[term] for term in kept], self.plain[kept]
        recipes = {int(new_position[term]): recipe for term, recipe in self.recipes.items()}
        for name, group in members.items():
            term = int(new_position[group[0]])
            parts = [self.recipes.get(old) or _lookup(self.names[old]) for old in group]
            names[term], plain[term], recipes[term] = name, -1, list(itertools.chain(*parts))
        if len(set(names)) < len(names):
            clashes = [name for name in members if names.count(name) > 1]
            raise ValueError(f"terms reuses the name of another column: {listing(clashes)}.")
        margins = new_position[self.margins].astype(np.intp)
        return replace(self, names=names, plain=plain, recipes=recipes, margins=margins)

    def _members(self, groups: Any) -> dict[str, list[int]]:
        if not isinstance(groups, Mapping):
            raise TypeError("terms must map each term's name to a list of its columns.")
        members = {str(name): self.find(columns, "terms") for name, columns in groups.items()}
        taken: set[int] = set()
        in_interactions = set(self.margins.ravel().tolist())
        for name, group in members.items():
            if not group:
                raise ValueError(f"terms gives no columns for {name!r}.")
            for term in group:
                if term in taken:
                    raise ValueError(f"terms lists the column {self.names[term]!r} twice.")
                if term in in_interactions:
                    raise ValueError(
                        f"terms cannot join {self.names[term]!r} to others, because it is an "
                        "interaction or the margin of one."
                    )
                taken.add(term)
        return members

    def source_positions(self, table: Table) -> np.ndarray:
        """The columns of the fitted table that any term reads."""
        read = [table.position(name) for v in self.variables for name in v.evaluate.sources]
        return np.union1d(self.plain[self.plain >= 0], np.array(read, np.intp))

    def sources(self, term: int) -> list[str]:
        """The names of the columns that a term reads."""
        if term not in self.recipes:
            return [self.table_names[self.plain[term]]]
        return [name for v in self.variables_of([term]) for name in v.evaluate.sources]

    def learn(self, surveys: Sequence[Survey], intercept: bool) -> None:
        """Settle the columns, given a survey of each of `variables`.

        A factor leaves out its baseline only where the rest of its product is sure to be in the
        model already: the intercept, or a margin.
        """
        for variable, survey in zip(self.variables, surveys, strict=True):
            variable.learn(survey)
        present: set[frozenset[str]] = {frozenset()} if intercept else set()
        present.update(frozenset(self._labels(term)) for term in set(self.margins[:, 0].tolist()))
        self._every_level = {
            (term, variable)
            for term, recipe in self.recipes.items()
            for product in recipe
            for variable in product
            if frozenset(other.label for other in product if other is not variable) not in present
        }
        widths = np.ones(len(self.names), np.intp)
        for term, recipe in self.recipes.items():
            widths[term] = sum(math.prod(map(len, self._factors(term, p))) for p in recipe)
        self.starts = np.concatenate([[1], 1 + np.cumsum(widths)]).astype(np.intp)

    def _labels(self, term: int) -> list[str]:
        if term in self.recipes:
            return [variable.label for variable in self.recipes[term][0]]
        return [self.names[term]]

    def _factors(self, term: int, product: Product) -> list[Sequence[str]]:
        return [v.column_names((term, v) in self._every_level) for v in product]

    def column_names(self, term: int) -> list[str]:
        if term not in self.recipes:
            return [self.names[term]]
        return [
            ":".join(reversed(labels))
            for product in self.recipes[term]
            for labels in itertools.product(*reversed(self._factors(term, product)))
        ]

    def term_of(self, column: int) -> int:
        return int(np.searchsorted(self.starts, column, side="right")) - 1

    def owners(self, columns: np.ndarray) -> np.ndarray:
        """Return the term of each column. That of the ones is -1."""
        return np.searchsorted(self.starts, columns, side="right") - 1

    def columns(self, terms: Sequence[int]) -> np.ndarray:
        chosen = np.array(terms, np.intp)
        firsts = self.starts[chosen]
        if not self.recipes:
            return firsts
        widths = self.starts[chosen + 1] - firsts
        return (firsts + widths - widths.cumsum()).repeat(widths) + np.arange(widths.sum())

    def write(
        self, table: Table, out: np.ndarray, terms: np.ndarray | None = None, unseen: str = "raise"
    ) -> None:
        """Fill `out` from column 1 on with the columns of `terms`, by default all."""
        terms = np.arange(len(self.names)) if terms is None else terms
        widths = np.diff(self.starts)[terms]
        targets = 1 + np.cumsum(widths) - widths
        is_plain = self.plain[terms] >= 0
        positions = self.plain[terms[is_plain]]
        if table.names != self.table_names:
            positions = np.array([table.position(self.table_names[j]) for j in positions], np.intp)
        direct = table.numeric[positions]
        for rows, part, tile in table.tiles(positions[direct]):
            out[rows, as_slice(targets[is_plain][direct][part])] = tile
        for position, target in zip(positions[~direct], targets[is_plain][~direct], strict=True):
            name = table.name_at(position)
            out[:, [target]] = Variable(name, Column([name])).encode(table, False)
        for term, target in zip(terms[~is_plain], targets[~is_plain], strict=True):
            for product in self.recipes[term]:
                block = self._multiply(table, term, product, unseen)
                out[:, target : target + block.shape[1]] = block
                target += block.shape[1]

    def _multiply(self, table: Table, term: int, product: Product, unseen: str) -> np.ndarray:
        block, *others = (v.encode(table, (term, v) in self._every_level, unseen) for v in product)
        for other in others:
            width = block.shape[1] * other.shape[1]
            with np.errstate(over="ignore", invalid="ignore"):
                block = (other[:, :, None] * block[:, None, :]).reshape(len(table), width)
        return block

    def find(self, wanted: Any, argument: str) -> list[int]:
        """The positions of terms given by name or position, without repeats."""
        return list(dict.fromkeys(self._find(item, argument) for item in as_list(wanted, argument)))

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: term for term, name in enumerate(self.names)}

    def _find(self, item: Any, argument: str) -> int:
        if isinstance(item, bool | np.bool_) or not isinstance(item, str | numbers.Integral):
            raise TypeError(f"{argument} must hold names of terms, not {item!r}.")
        if str(item) in self._positions:
            return self._positions[str(item)]
        if not isinstance(item, str):
            if 0 <= int(item) < len(self.names):
                return int(item)
            raise ValueError(f"{argument} holds {item}, but there are {len(self.names)} terms.")
        respelt = [term for term in self.recipes if _spelling(self.names[term]) == _spelling(item)]
        if respelt:
            return respelt[0]
        raise ValueError(
            f"{argument} names {item!r}, which is not a term. {suggestion(item, self.names)}"
        )

    def margins_among(self, terms: np.ndarray) -> np.ndarray:
        """The pairs within these terms, which are numbered by their places."""
        if not len(self.margins):
            return self.margins
        number = np.full(len(self.names), -1, np.intp)
        number[terms] = np.arange(len(terms))
        return number[self.margins][(number[self.margins] >= 0).all(axis=1)]

    def require_margins(self, terms: Sequence[int], argument: str) -> None:
        if not len(self.margins):
            return
        lacking = np.isin(self.margins[:, 1], terms) & ~np.isin(self.margins[:, 0], terms)
        if lacking.any():
            margin, term = self.margins[lacking][0]
            raise ValueError(
                f"{argument} names {self.names[term]!r} but not its margin "
                f"{self.names[margin]!r}. Name that too."
            )


def _spelling(name: str) -> list[str]:
    return sorted(name.replace(" ", "").replace("`", "").replace("^", "**").split(":"))


def find_margins(variables: Mapping[int, frozenset[Any]]) -> np.ndarray:
    """Pairs of terms, the first of which has only some of the variables of the second."""
    term_of = {members: term for term, members in variables.items()}
    pairs = []
    for term, members in variables.items():
        if 2 ** len(members) < len(term_of):
            sizes = range(1, len(members))
            parts = [frozenset(c) for size in sizes for c in itertools.combinations(members, size)]
        else:
            parts = [other for other in term_of if other < members]
        pairs += [(term_of[part], term) for part in parts if part in term_of]
    return np.array(pairs, np.intp).reshape(-1, 2)


def terms_of_table(table: Table, left_out: Collection[str]) -> Terms:
    """One term for each column."""
    positions, names = np.arange(len(table.names)), list(table.names)
    for name in set(left_out).intersection(names if left_out else ()):
        positions = positions[positions != table.position(name)]
        names.remove(name)
    is_plain = table.numeric[positions]
    recipes = {term: _lookup(names[term]) for term in np.flatnonzero(~is_plain).tolist()}
    return Terms(names, table.names, table.named, np.where(is_plain, positions, -1), recipes)


def _lookup(name: str) -> list[Product]:
    return [(Variable(name, Column([name])),)]
