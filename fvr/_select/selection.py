"""The choice of a model at a target rate."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._design.design import Design
from .._fit.families import ModelFit, family_of, pooled_fit
from .._fit.neighbours import Neighbours
from .._fit.swaps import Surroundings
from .._support.cached import cached_property
from .._support.checks import fraction
from .._support.pickles import Stored
from .._support.threads import single_blas_thread
from .chosen import ChosenRecord
from .direct import DirectEstimate, LeadingPart
from .fragile import Fragile, fragile_terms
from .path import PathRecord, follow_path
from .rows import Unavailable

_FEW_GROUPS = 30


@dataclass(frozen=True)
class SelectSettings:
    """The arguments of `fvr.select` that do not describe the data."""

    q: Any = 0.1
    max_steps: Any = None
    n_candidates: Any = None


@dataclass(frozen=True)
class SplitSettings(Stored):
    """What a selection must keep of its random splits, so that it can be repeated."""

    n_splits: int
    train_size: float
    lam: float
    tuned: bool
    test: str


@dataclass(eq=False)
class SelectionRecord(ChosenRecord):
    saved_path: PathRecord | None  # the first release stored none
    q: float
    estimate: str  # the name of the one that chose
    fvr: float
    direct_part: LeadingPart | None = None  # None if the splits chose
    n_candidates: int | None = None
    limit: str | None = None  # what decided the size, if q did not
    split_settings: SplitSettings | None = None  # if random splits chose

    needs_rows = (*ChosenRecord.needs_rows, "fragile")

    @property
    def path(self) -> PathRecord:
        if self.saved_path is None:
            raise Unavailable(
                "This selection was saved before fvr had chances and stand-ins. Select it again."
            )
        return self.saved_path

    @property
    def is_screened(self) -> bool:
        """Whether the user said that the candidates are the best of more."""
        return (self.n_candidates or 0) > len(self.design.candidates)

    @property
    def lowest_rate(self) -> float:
        """That of any one term, if none is chosen."""
        return self.path.estimate_at(self.q, self.n_candidates).lowest_rates[:1].min(initial=np.inf)

    @cached_property
    def curve_at_criteria(self) -> np.ndarray:
        """The direct estimate by size. Only the sizes that AIC and BIC keep may be read."""
        return self.path.curve_at(list(self.path.kept_by().values()), self.n_candidates)

    @property
    def part(self) -> LeadingPart:
        """The chosen terms as a chain ranks them."""
        return self.direct_part or self.path.estimate(self.n_candidates).whole_chain(
            len(self.terms)
        )

    @property
    def chance(self) -> np.ndarray:
        part = self.part
        by_term = dict(zip(self.path.terms_at(part.steps), part.chance, strict=True))
        return np.array([by_term[term] for term in self.terms], np.float64)

    def rate(self) -> float:
        return self.fvr

    def thresholds(self) -> np.ndarray:
        path, size = self.path, len(self.terms)
        if self.direct_part is None:  # each term of a path has at least beaten the next
            return np.full(size, np.append(path.fits.pvalues, 1)[size])
        chance = self.chance
        most = np.clip(self.q * size - (chance.sum() - chance), 0, 1)  # what the others leave
        return -np.expm1(-most / (path.n_candidates(self.n_candidates) - size + 1))

    @property
    def left_out(self) -> tuple[int, float] | None:
        """The best term that was not chosen, and its chance."""
        part = self.part
        if part.next_step is None:
            return None
        return self.path.terms[part.next_step], part.next_chance

    def _survey(self) -> Surroundings:
        design = self.path.rows_with_groups("The test of stand-ins")
        return self.path.fits.surroundings(design, self.terms)

    def _measure_neighbours(self) -> Neighbours | None:
        if self.direct_part is None:
            is_grouped = self.saved_path is not None and self.saved_path.lost_its_groups
            return None if is_grouped else super()._measure_neighbours()
        return self.surroundings.neighbours

    @cached_property
    def fragile(self) -> list[Fragile]:
        if self.direct_part is None or self.is_exact:
            return []
        design = self.rows.need("The check of single rows")
        one_set = replace(design.data_set(0), groups=None)
        return fragile_terms(one_set, self.path, self.terms, self.chance)

    @cached_property
    def short_of_groups(self) -> dict[int, float]:
        """The terms that the same evidence from many groups would add; their groups in effect."""
        if self.direct_part is None or self.design.groups is None:
            return {}
        chains, n_candidates = self.path.chains, self.path.n_candidates(self.n_candidates)
        assert chains.guards is not None
        steps = DirectEstimate(chains.without_caps(), n_candidates).choice(self.q).steps
        if len(steps) <= len(self.terms):
            return {}
        groups = dict(zip(self.path.terms_at(steps), chains.guards.df_cap[steps] + 1, strict=True))
        return {
            term: count
            for term, count in groups.items()
            if term not in self.terms and count < _FEW_GROUPS
        }


def select_on_design(design: Design, settings: SelectSettings) -> SelectionRecord:
    # After even one small product, BLAS's own threads would spin on the cores that ours need.
    with single_blas_thread():
        path = follow_path(design, settings.max_steps, to_choose=True)
        return select_on_path(path, settings.q, settings.n_candidates)


def select_on_path(path: PathRecord, q: Any, n_candidates: Any = None) -> SelectionRecord:
    """Choose by the direct estimate."""
    q, n_candidates = fraction(q, "q", closed=True), path.n_candidates(n_candidates)
    part, limit = choose_part(path, q, n_candidates)
    fvr = float(part.chance.mean()) if len(part.steps) else 0.0
    fit = fit_on_path(path, path.terms_at(part.steps))
    return SelectionRecord(path.rows, fit, path, q, "direct", fvr, part, n_candidates, limit)


def choose_part(
    path: PathRecord, q: float, n_candidates: int | None
) -> tuple[LeadingPart, str | None]:
    """Return the choice, and what decided its size if q did not."""
    estimate = path.estimate_at(q, n_candidates)
    part = estimate.choice(q)
    size = len(part.steps)
    return part, _end_of_curve(path, size) if size == len(estimate.curve) else None


def fit_on_path(path: PathRecord, terms: list[int]) -> ModelFit:
    grouped = None if path.rows.design.groups is None else path.rows.design
    return pooled_fit(path.fits.fit(terms, grouped))


def _end_of_curve(path: PathRecord, size: int) -> str | None:
    """Why the direct estimate stops at `size`, unless no further term could help."""
    if size == path.size:
        return path.end.reason if path.end.cut_short else None
    name = path.design.terms.names[path.terms[size]]
    cause = (
        f"with {name!r} the model has {path.fits.rank[size + 1]} coefficients, "
        f"for which the direct estimate needs {path.fits.rows_needed(size + 1)}"
    )
    if size:
        return cause
    way_out = family_of(path.design).few_rows_advice() or (
        "Force fewer terms in, or merge the levels of large factors or leave them out."
    )
    raise ValueError(f"Too few rows for the first step: {cause}. {way_out}")
