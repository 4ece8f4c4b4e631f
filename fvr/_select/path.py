"""A path on all rows, and its direct estimate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._design.design import Design
from .._fit.chains import Chains
from .._fit.coefficients import column_names, unscale_coef
from .._fit.families import Family, LikelihoodFamily, PathFits, SingleFit, family_of
from .._fit.guards import Guards
from .._fit.likelihood.chains import ChainFits
from .._fit.likelihood.path import LikelihoodPath, path_with_chains
from .._support.cached import cached_property
from .._support.checks import whole_number
from .._support.dialects import spelled
from .._support.pickles import Stored
from .direct import DirectEstimate
from .rows import RowsAtHand, Unavailable
from .settling import settled_choice, settled_curve
from .stopping import PathEnd, StepLimit, path_end

COSTLY_CHAINS = 1e6  # rows times squared steps


@dataclass(eq=False)
class PathRecord(Stored):
    """The path has `size` steps, though `fits` may go on. Arrays by size begin at size 0."""

    rows: RowsAtHand
    fits: PathFits
    size: int
    end: PathEnd
    ordering: str = "forward"
    lost_its_groups: bool = False  # formats 1 and 2 kept only that there were some
    max_steps: int | None = None  # as the user gave it

    def __getstate__(self) -> dict[str, Any]:
        """Rows on Dask stay behind, so their chains are worked out now."""
        if self.rows.on_dask:
            self.rows.if_possible(lambda: self.chains)
        return {name: value for name, value in vars(self).items() if name != "chain_fits"}

    @property
    def design(self) -> Design:
        return self.fits.design

    @property
    def family(self) -> Family:
        return family_of(self.design)

    @property
    def terms(self) -> list[int]:
        return self.fits.terms[: self.size]

    def terms_at(self, steps: Any) -> list[int]:
        return [self.fits.terms[step] for step in steps]

    def check_size(self, size: Any) -> int:
        size = whole_number(size, "size", 0)
        if size > self.size:
            raise ValueError(f"size must be at most {self.size}, the length of the path.")
        return size

    def fit(self, size: int) -> SingleFit:
        return self.fits.fit(self.terms[:size])

    def criteria(self) -> dict[str, np.ndarray]:
        """Return AIC and BIC by size."""
        family, rank = self.family, self.fits.rank[: self.size + 1]
        fit = family.minus_two_loglik(self.fits.deviance[: self.size + 1])
        return {"AIC": fit + 2 * rank, "BIC": fit + np.log(family.sample_size) * rank}

    def kept_by(self) -> dict[str, int]:
        """Return, for each criterion, the size before the first step that does not lower it."""
        return {
            name: int(np.argmax(np.append(values[1:] >= values[:-1], True)))
            for name, values in self.criteria().items()
        }

    def coefficients(self) -> tuple[np.ndarray, list[str]]:
        """Return the coefficients by size and column, and the names of the columns."""
        design, fits = self.design, self.fits
        columns = fits.columns[: fits.rank[self.size]]
        coef = fits.coefs[: self.size + 1, : len(columns)]
        terms = [*design.problem.include, *fits.terms]
        all_columns = [0, *design.terms.columns(terms)]
        names = dict(zip(all_columns, column_names(design, terms), strict=True))
        return unscale_coef(design, columns, coef), [names[column] for column in columns]

    def rows_with_groups(self, purpose: str) -> Design:
        if self.lost_its_groups:
            raise Unavailable(
                f"{purpose} needs the groups, which an earlier version of fvr did not save. "
                "Fit again, or use the projected estimate."
            )
        return self.rows.need(purpose)

    @cached_property
    def chains(self) -> Chains:
        if self.ordering != "forward":
            raise Unavailable(
                "The direct estimate belongs to the forward path, so there is none for the "
                f"ordering {self.ordering}. Use the projected estimate, or ordering='forward'."
            )
        if self.chain_fits is not None:
            return self.chain_fits.exact()
        return self.fits.chains(self.rows_with_groups("The direct estimate"), self.size)

    @cached_property
    def chain_fits(self) -> ChainFits | None:
        """None unless this is a long likelihood path, whose chains are worth fitting in part."""
        if self.lost_its_groups or not isinstance(self.fits, LikelihoodPath):
            return None
        return self.fits.chain_fits(self.size) if _is_costly(self.rows.design, self.size) else None

    def _chains_in_part(self) -> ChainFits | None:
        """Return them if Wald's statistics can be trusted to bound the tests that are not made."""
        chains = self.chain_fits
        if chains is None or not len(chains) or not chains.can_trust_wald:
            return None
        assert isinstance(self.fits, LikelihoodPath)
        return None if any(size <= len(chains) for size, _ in self.fits.separating) else chains

    @property
    def guards(self) -> Guards | None:
        return self.chains.guards if self.chain_fits is None else self.chain_fits.guards

    def n_candidates(self, given: Any = None) -> int:
        present = len(self.design.candidates)
        if given is None:
            return present
        given = whole_number(given, "n_candidates", 0)
        if given < present:
            raise ValueError(
                f"{spelled('n_candidates')} counts the candidates before any screening, so it must "
                f"be at least the {present} of this model, not {given}."
            )
        return given

    def estimate(self, n_candidates: int | None = None) -> DirectEstimate:
        return DirectEstimate(self.chains, self.n_candidates(n_candidates))

    def estimate_at(self, q: float, n_candidates: int | None = None) -> DirectEstimate:
        """Return an estimate of which only the choice at q may be used, which can be quicker."""
        chains = self._chains_in_part()
        if chains is None:
            return self.estimate(n_candidates)
        return settled_choice(chains, self.n_candidates(n_candidates), q)

    def curve_at(self, sizes: list[int], n_candidates: int | None = None) -> np.ndarray:
        """Return the estimate's curve, of which only the values at these sizes may be used."""
        chains = self._chains_in_part()
        if chains is None:
            return self.estimate(n_candidates).curve
        return settled_curve(chains, self.n_candidates(n_candidates), sizes)

    def direct_curve(self, n_candidates: int | None = None) -> np.ndarray:
        """Return the estimate at sizes 1 to `size`, with NaN where the rows are too few."""
        curve = self.estimate(n_candidates).curve
        return np.append(curve, np.full(self.size - len(curve), np.nan))


def _is_costly(design: Design, steps: int) -> bool:
    return design.has_plain_rows and design.n_rows * steps**2 >= COSTLY_CHAINS


def follow_path(design: Design, max_steps: Any = None, to_choose: bool = False) -> PathRecord:
    """`to_choose` says that the direct estimate will be needed, so that work on it can begin."""
    limit, family, chain_fits = StepLimit.of(design, max_steps), family_of(design), None
    fits: PathFits
    if to_choose and isinstance(family, LikelihoodFamily) and _is_costly(design, limit.steps):
        fits, status, chain_fits = path_with_chains(family.regression, limit.steps)
    else:
        fits, status = family.forward_path(limit.steps)
    end = path_end(fits, status, limit)
    record = PathRecord(RowsAtHand(design), fits, len(fits.terms), end, max_steps=limit.given)
    if chain_fits is not None:
        record.chain_fits = chain_fits
    return record
