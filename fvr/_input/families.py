"""One record for each family. The stages ask it, and never test a family's name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import choice, listing
from . import responses
from .responses import Measured, Response


class Pair(NamedTuple):
    """A response of two columns: its function in a formula, and the columns' names."""

    function: str
    columns: tuple[str, str]


@dataclass(frozen=True)
class FamilyTraits:
    name: str
    read: Callable[[Measured, Any, np.ndarray | None], Response]
    link: str | None = None  # as statsmodels names it, if it has the family
    pair: Pair | None = None
    is_least_squares: bool = False
    is_binomial: bool = False  # it takes two labels, or successes among trials
    is_survival: bool = False  # it needs its pair, may have strata, and has no intercept


LEAST_SQUARES = FamilyTraits("gaussian", responses.gaussian, "identity", is_least_squares=True)
FAMILIES = {
    traits.name: traits
    for traits in (
        LEAST_SQUARES,
        FamilyTraits(
            "binomial",
            responses.binomial,
            "logit",
            Pair("cbind", ("successes", "failures")),
            is_binomial=True,
        ),
        FamilyTraits("poisson", responses.poisson, "log"),
        FamilyTraits("cox", responses.cox, pair=Pair("Surv", ("time", "event")), is_survival=True),
    )
}


def traits_of(name: str | None) -> FamilyTraits:
    """Return those of least squares if no family is named."""
    return LEAST_SQUARES if name is None else FAMILIES[name]


def family_name(family: Any) -> str | None:
    """Return the name of a family as a user gave it. None leaves the family to the formula."""
    if family is None:
        return None
    kind = family if isinstance(family, type) else type(family)
    if not kind.__module__.startswith("statsmodels.genmod.families.family"):
        return choice(family.lower() if isinstance(family, str) else family, "family", [*FAMILIES])
    family = family() if isinstance(family, type) else family
    name, link = type(family).__name__.lower(), type(getattr(family, "link", None)).__name__.lower()
    if name not in FAMILIES or FAMILIES[name].link != link:
        raise ValueError(
            f"family must be one of {listing([*FAMILIES])} with its usual link, not {name} with "
            f"the link {link}. R_compat.glm has more families and links."
        )
    return name
