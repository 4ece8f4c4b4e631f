"""The chains of a likelihood path.

Wald's statistics of the Firth fit order a chain. Its steps are then tested by the likelihood ratio
between Firth fits, since Wald's loses its power near separation. Where that loss also spoils the
order, `reordering` corrects it.
"""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.chains import backward_chains
from ..._core.generalised import GeneralisedModel
from ..._core.rows import Rows
from ..._core.tails import surprisals
from ..._design.reduced import plain_layout
from ..._support.threads import one_by_one, run_tasks, single_blas_thread
from ..chains import Chains
from ..guards import Guards
from .base import Regression
from .firth import FirthFit, firth_path
from .guards import EntryMeter, path_guards
from .reordering import Reordering, is_understated

ROWS_PER_COLUMN = 4  # effective rows
_KNOWN_VARIANCE = 10**8  # so many residual df make an F test Wald's
_SEPARATING = 0.5  # the share of the effective rows under which a step is said to use them up
# How far the root of a likelihood ratio may lie from its guess: a factor, and then a distance.
_GUESS_FACTOR, _GUESS_DISTANCE = 1.05, 0.1
_PARTS_PER_TASK = 24

Part = int  # a set of steps, with a bit for each
Fits = dict[Part, FirthFit]


@dataclass(frozen=True)
class _Chain:
    """The model of one size. Its arrays are by place, with the strongest step first."""

    steps: np.ndarray
    parts: list[Part]  # the leading part that ends at each place
    wald: np.ndarray
    df: np.ndarray
    eta: np.ndarray  # of the whole model

    def reordered(self, places: np.ndarray) -> "_Chain":
        steps = self.steps[places]
        return _Chain(steps, _parts_of(steps), self.wald[places], self.df[places], self.eta)


def _parts_of(steps: np.ndarray) -> list[Part]:
    return list(itertools.accumulate(1 << step for step in steps.tolist()))


class ChainFits:
    """The fits along a path, which order its chains. Their leading parts are fitted on demand.

    The chains are for the sizes from `first` on, for as long as the effective rows suffice.
    """

    def __init__(
        self, regression: Regression, terms: Iterable[int], most: int, first: int = 1
    ) -> None:
        self._regression, self._chains = regression, list[_Chain]()
        self._understated_from = np.inf  # the first size whose new term Wald's test understates
        with single_blas_thread():
            path = firth_path(regression, [], terms, most)
            model, before = next(path)
            meter = EntryMeter(regression, model, before) if regression.design.n_sets == 1 else None
            self.along_path: Fits = {0: before}
            for size, (model, fit) in enumerate(path, 1):
                if not _has_enough_rows(regression, before, fit, size):
                    break
                if _enters_understated(model, before, fit):
                    self._understated_from = min(self._understated_from, size)
                self.along_path[2**size - 1] = before = fit
                if meter is not None:
                    meter.measure(model, fit)
                if size >= first:
                    self._chains.append(_wald_chain(regression, model))
            n_forced = len(regression.design.problem.include)
            self._terms = model.terms[n_forced:][: len(self.along_path) - 1]
            self.guards = path_guards(regression, self._terms) if meter is None else meter.guards()

    def __len__(self) -> int:
        return len(self._chains)

    @property
    def can_trust_wald(self) -> bool:
        """Whether Wald's statistics are a fair guess of the likelihood ratios."""
        has_far_out_rows = any(map(self._regression.has_outlier, self._terms))
        return self._understated_from == np.inf and not has_far_out_rows

    def exact(self) -> Chains:
        if not self._chains:
            return Chains.none()
        fits = dict(self.along_path)
        self.fit_parts(fits, {row: len(chain.parts) for row, chain in enumerate(self._chains)})
        with single_blas_thread():
            chains = [self._corrected(chain, fits) for chain in self._chains]
        return self._bounds(chains, fits)[0]

    def _corrected(self, chain: _Chain, fits: Fits) -> _Chain:
        """Return the chain in its right order, and add the parts that this needs to `fits`."""
        if len(chain.steps) < self._understated_from:
            return chain

        def fits_of(places: np.ndarray, sizes: Sequence[int]) -> list[FirthFit]:
            other = chain.reordered(places)
            parts = [0, *other.parts]
            missing = [size for size in sizes if parts[size] not in fits]
            if missing:
                fits.update(self._fit_sizes(other, missing))
            return [fits[parts[size]] for size in sizes]

        design = self._regression.design
        margins = design.terms.margins_among(np.array(self._terms, np.intp)[chain.steps])
        reordering = Reordering(fits_of, chain.wald, margins, len(design.candidates))
        return chain.reordered(reordering.places())

    def n_fitted(self, fits: Fits) -> np.ndarray:
        """Return how many of each chain's first places have their exact tests."""
        return np.array([self._n_fitted(chain, fits) for chain in self._chains], np.intp)

    @staticmethod
    def _n_fitted(chain: _Chain, fits: Fits) -> int:
        return len(list(itertools.takewhile(fits.__contains__, chain.parts)))

    def fit_parts(self, fits: Fits, lengths: Mapping[int, int]) -> None:
        """Add the leading parts of some chains, up to these lengths. Each set is fitted once."""
        known, tasks = set(fits), []
        for row, length in lengths.items():
            chain = self._chains[row]
            sizes = [size for size, part in enumerate(chain.parts[:length], 1) if part not in known]
            known.update(chain.parts[:length])
            most = _PARTS_PER_TASK if len(lengths) <= 2 else len(chain.parts)
            tasks += [(chain, sizes[first : first + most]) for first in range(0, len(sizes), most)]
        if not tasks:
            return
        work = self._regression.design.n_rows * sum(sum(sizes) for _, sizes in tasks)
        found = run_tasks(
            lambda task: self._fit_sizes(*tasks[task.start]),
            one_by_one(range(len(tasks))),
            n_jobs=None,
            progress="auto",
            unit="chain",
            brief=work < 500_000,
        )
        for own in found:
            fits.update(own)

    def _fit_sizes(self, chain: _Chain, sizes: list[int]) -> Fits:
        model, fits = self._regression.model(sizes[-1]), {}
        model.start_from(chain.eta)
        for size, step in enumerate(chain.steps[: sizes[-1]].tolist(), 1):
            model.add(self._terms[step])
            if size in sizes:
                fits[chain.parts[size - 1]] = FirthFit.of(self._regression, model)
        return fits

    def bounds(self, fits: Fits) -> tuple[Chains, Chains]:
        """Return the chains with their tests at their strongest, and then at their weakest.

        They differ only beyond the parts that are fitted, where Wald's statistics are the guesses.
        """
        return self._bounds(self._chains, fits)

    def _bounds(self, chains: list[_Chain], fits: Fits) -> tuple[Chains, Chains]:
        shape = len(chains), len(self._terms)
        steps, df = np.full(shape, -1, np.intp), np.zeros(shape)
        gains, margins = np.zeros(shape), np.zeros(shape)
        ranks, deviances, dispersions, rows = (np.ones(shape) for _ in range(4))
        for row, chain in enumerate(chains):
            own = row, slice(len(chain.steps))
            steps[own] = chain.steps
            nested, margins[own] = self._nested(chain, fits)
            ranks[own], deviances[own], rows[own], dispersions[own] = nested[:, 1:]
            df[own], gains[own] = np.diff(nested[0]), -np.diff(nested[1])
        df_resid = np.maximum(rows - self._regression.n_columns(ranks), 1)
        divisors = dispersions * self.guards.inflation[steps] * np.maximum(df, 1)
        to_fvalues = np.minimum(df_resid / rows, 1) * (df > 0) / divisors

        def with_gains(values: np.ndarray) -> Chains:
            fvalues = values * to_fvalues
            surprisal = surprisals(fvalues, df, self.guards.df_cap[steps])
            uncapped = None if self._regression.design.groups is None else (fvalues, df, np.inf)
            return Chains(
                steps, surprisal, df_resid, ranks, deviances, dispersions, self.guards, uncapped
            )

        if not margins.any():
            exact = with_gains(gains)
            return exact, exact
        roots = np.sqrt(np.abs(gains))
        strongest, weakest = (roots + margins) ** 2, np.maximum(roots - margins, 0) ** 2
        is_guess = margins > 0
        return (
            with_gains(np.where(is_guess, strongest, gains)),
            with_gains(np.where(is_guess, weakest, gains)),
        )

    def _nested(self, chain: _Chain, fits: Fits) -> tuple[np.ndarray, np.ndarray]:
        """Return the rank, deviance, effective rows and dispersion of each part, the empty first.

        With them comes the margin on the root of each step's gain. The guessed gains are scaled to
        their known total, and the margin grows with what that takes.
        """
        count, size = self._n_fitted(chain, fits), len(chain.parts)
        nested, margins = np.empty((4, size + 1)), np.zeros(size)
        known = [fits[part] for part in (0, *chain.parts[:count], chain.parts[-1])]
        values = np.array([(f.rank, f.deviance, f.effective_rows, f.dispersion) for f in known]).T
        nested[:, : count + 1] = values[:, :-1]
        if count < size:
            last, whole = values[:, -2:-1], values[:, -1:]
            wald = np.maximum(chain.wald[count:], 1e-12)
            nested[:, count + 1 :] = last + (whole - last) * wald.cumsum() / wald.sum()
            nested[0, count + 1 :] = last[0] + chain.df[count:].cumsum()
            scaling = max(last[1, 0] - whole[1, 0], 1e-12) / wald.sum()
            factor = _GUESS_FACTOR * max(scaling, 1 / scaling)
            margins[count:] = (factor - 1) * np.sqrt(scaling * wald) + _GUESS_DISTANCE
        return nested, margins


def _has_enough_rows(regression: Regression, before: FirthFit, fit: FirthFit, size: int) -> bool:
    """A step that separates the outcomes leaves few effective rows just because it is so strong.

    It is judged by the rows of the model before it, and so is a first step.
    """
    rows = fit.effective_rows
    if size == 1 or rows < _SEPARATING * before.effective_rows:
        rows = max(rows, before.effective_rows)
    # Those of a Cox model are a whole number but for rounding.
    return rows * (1 + 1e-9) >= ROWS_PER_COLUMN * regression.n_columns(fit.rank)


def _enters_understated(model: GeneralisedModel, before: FirthFit, fit: FirthFit) -> bool:
    """Tell whether Wald's statistic of the last term is far below its likelihood ratio."""
    own = slice(before.rank, fit.rank)
    whitened = np.linalg.solve(model.covariance_root[own, own], model.coef[own])
    return is_understated(before, fit, float(whitened @ whitened))


def _wald_chain(regression: Regression, model: GeneralisedModel) -> _Chain:
    """Eliminate backwards in the least-squares problem that has the fit's Wald statistics."""
    design, rank, terms = regression.design, model.rank, np.array(model.terms, np.intp)
    intercept, n_forced = design.layout.intercept, len(design.problem.include)
    whitened = np.linalg.inv(model.covariance_root)
    matrix = np.zeros((rank + 1, rank + 2 - intercept))
    matrix[:-1, 1 - intercept : -1], matrix[:-1, -1] = whitened, whitened @ model.coef
    matrix[-1, -1] = np.sqrt(_KNOWN_VARIANCE)
    owners = design.terms.owners(model.columns)
    layout = plain_layout(
        (terms[:, None] == owners).sum(axis=1),
        np.zeros(matrix.shape[1]),
        intercept=intercept,
        centred=False,
        tol=1e-14,
        margins=design.terms.margins_among(terms),
    )
    size = len(terms) - n_forced
    plain, sizes = Guards.none(size), np.array([size], np.intp)
    steps, _, fvalues, df, *_ = backward_chains(
        layout, Rows(matrix), _KNOWN_VARIANCE, n_forced, plain.inflation, plain.df_cap, sizes
    )
    return _Chain(steps[0], _parts_of(steps[0]), fvalues[0] * df[0], df[0], model.eta)
