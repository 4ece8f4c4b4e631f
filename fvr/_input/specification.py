"""The parts of a model, from a formula or from tables. No row is read."""

from collections.abc import Collection
from dataclasses import dataclass

from .._support.dialects import setting
from .families import FamilyTraits, traits_of
from .inputs import Inputs
from .terms import Terms, terms_of_table
from .variables import Column, Variable


@dataclass(frozen=True)
class Specification:
    response: Variable
    terms: Terms
    intercept: bool = True
    second: Variable | None = None  # the failures, or the events
    family: str | None = None  # if the response implies one
    offsets: tuple[Variable, ...] = ()
    strata: tuple[Variable, ...] = ()
    groups: tuple[Variable, ...] = ()

    @property
    def variables(self) -> list[Variable]:
        """Those that are not terms."""
        responses = [self.response] if self.second is None else [self.response, self.second]
        return [*responses, *self.offsets, *self.strata, *self.groups]


def lookups(names: Collection[str]) -> tuple[Variable, ...]:
    return tuple(Variable(name, Column([name])) for name in names)


def specify_tables(inputs: Inputs, left_out: Collection[str]) -> Specification:
    response, *others = lookups(inputs.endog.names)
    terms = terms_of_table(inputs.exog, left_out)
    return Specification(response, terms, second=others[0] if others else None)


def settle_family(given: str | None, specified: Specification, has_strata: bool) -> FamilyTraits:
    traits = traits_of(specified.family or given)
    if given not in (None, traits.name) and traits.pair is not None:
        raise ValueError(
            f"{traits.pair.function}() in the formula means {setting('family', traits.name)}, "
            f"not {given!r}."
        )
    if traits.is_survival and specified.second is None:
        raise ValueError(
            f"For {setting('family', 'cox')}, the formula's response must be Surv(time, event)."
        )
    if has_strata and not traits.is_survival:
        raise ValueError(
            f"strata apply to Cox models only, and this family is {traits.name}. To adjust for a "
            "factor, force it in with include."
        )
    return traits
