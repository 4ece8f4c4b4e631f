"""One model that a search moves, by least squares or by likelihood."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .._core.generalised import GeneralisedModel
from .._core.subset import Subset
from .._core.tails import surprisals
from .._support.threads import check_in, map_parts, worker_count

_THREADED_VALUES = 500_000  # rows times trials; fewer are not worth a thread


class Moves(NamedTuple):
    """Some terms, each compared between a smaller and a larger model."""

    terms: np.ndarray
    df: np.ndarray
    gain: np.ndarray  # the fall in deviance from the smaller to the larger
    deviance: np.ndarray  # of the larger
    rank: np.ndarray  # of the larger

    def take(self, which: np.ndarray | list[int]) -> "Moves":
        return Moves(*(values[which] for values in self))


class Stepper(Protocol):
    nobs: int
    rounding: float  # chi-squares that differ by less are equal

    @property
    def terms(self) -> list[int]: ...

    @property
    def rank(self) -> int: ...

    @property
    def deviance(self) -> float: ...

    @property
    def is_perfect(self) -> bool: ...

    def add(self, term: int) -> None: ...

    def drop(self, term: int) -> None: ...

    def drops(self, terms: np.ndarray) -> Moves: ...

    def adds(self, terms: np.ndarray) -> Moves: ...

    def leading_adds(self, terms: np.ndarray, max_rank: int, penalty: float | None) -> Moves:
        """Adds among which is the best by this penalty for each df, or by any rule if None."""

    def chi_square(self, moves: Moves) -> np.ndarray:
        """Twice the gain in log-likelihood."""

    def tests(self, moves: Moves) -> tuple[np.ndarray, np.ndarray]:
        """The statistics and their surprisals, -log p; NaN where there is no test."""


class LeastSquaresStepper:
    """The deviance is the SSR. A positive `scale` is the known variance.

    `labels` are the numbers by which the caller knows the subset's terms.
    """

    rounding = 1e-11

    def __init__(
        self,
        subset: Subset,
        nobs: int,
        widths: np.ndarray,
        labels: Sequence[int] | None = None,
        scale: float = 0,
    ) -> None:
        self.subset, self.nobs, self.scale, self._is_single = subset, nobs, scale, widths == 1
        self._labels = np.arange(len(widths)) if labels is None else np.array(labels, np.intp)
        self._numbers = np.full(self._labels.max(initial=0) + 1, -1, np.intp)
        self._numbers[self._labels] = np.arange(len(widths))

    @property
    def terms(self) -> list[int]:
        return self._labels[self.subset.terms].tolist()

    @property
    def rank(self) -> int:
        return self.subset.rank

    @property
    def deviance(self) -> float:
        return self.subset.ssr

    @property
    def is_perfect(self) -> bool:
        return self.subset.ssr <= self.subset.ssr_floor

    def add(self, term: int) -> None:
        self.subset.add(self._numbers[term])

    def drop(self, term: int) -> None:
        self.subset.drop(self._numbers[term])

    def drops(self, terms: np.ndarray) -> Moves:
        df, rises = self.subset.score_drops(self._numbers[terms])
        if self.is_perfect:  # ratios of rounding errors mean nothing
            rises[rises <= self.subset.ssr_floor] = 0
        ssr, rank = np.full(len(terms), self.deviance), np.full(len(terms), self.rank)
        return Moves(terms, df, rises, ssr, rank)

    def adds(self, terms: np.ndarray) -> Moves:
        scores = np.empty((len(terms), 3))
        for row, number in zip(scores, self._numbers[terms].tolist(), strict=True):
            check_in()
            row[:] = self.subset.score_add(number)
        df = scores[:, 0].astype(np.intp)
        falls = np.zeros(len(terms)) if self.is_perfect else scores[:, 1]
        return Moves(terms, df, falls, scores[:, 2], self.rank + df)

    def leading_adds(self, terms: np.ndarray, max_rank: int, penalty: float | None) -> Moves:
        """Every rule ranks single columns alike, so the screen can always pick among those."""
        screened = np.zeros(len(self._labels), bool)
        screened[self._numbers[terms]] = True
        if penalty is None:
            screened, penalty = screened & self._is_single, 0
        rate = 0 if self.scale else penalty / self.nobs
        best = self.subset.best_add(screened, rate, penalty * self.scale, max_rank)
        numbers = self._numbers[terms]
        return self.adds(terms[~screened[numbers] | (numbers == best)])

    def chi_square(self, moves: Moves) -> np.ndarray:
        return chi_square(moves.gain, moves.deviance, self.nobs, self.scale)

    def tests(self, moves: Moves) -> tuple[np.ndarray, np.ndarray]:
        df_resid = self.nobs - moves.rank
        # A perfect fit is tested against the variance of its rounding errors.
        variance = np.maximum(moves.deviance, self.subset.ssr_floor) / np.maximum(df_resid, 1)
        fvalues = moves.gain / np.maximum(moves.df, 1) / variance
        fvalues[(moves.df == 0) | (df_resid == 0)] = np.nan
        return fvalues, surprisals(fvalues, moves.df, df_resid)


def chi_square(explained: np.ndarray, ssr: np.ndarray, nobs: int, scale: float) -> np.ndarray:
    """The likelihood-ratio statistic of a term that explains so much and leaves `ssr`."""
    if scale:
        return explained / scale
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(explained == 0, 0, nobs * np.log1p(np.divide(explained, ssr)))


class LikelihoodStepper:
    """Every move is fitted. Each thread tries its share on a copy that makes the same moves."""

    def __init__(
        self,
        make_model: Callable[[], GeneralisedModel],
        terms: Sequence[int],
        nobs: int,
        n_jobs: int | None = None,
    ) -> None:
        self.nobs, self.model = nobs, make_model()
        self.rounding = 1e-7 * self.model.unit
        self._make_model, self._n_jobs, self._copies = make_model, n_jobs, [self.model]
        self._start, self._moves = list(terms), list[tuple[int, bool]]()
        self._begin(self.model)

    def _begin(self, model: GeneralisedModel) -> None:
        for term in self._start:
            model.add(term)
        model.fit()
        for move in self._moves:
            self._make(model, *move)

    @staticmethod
    def _make(model: GeneralisedModel, term: int, is_add: bool) -> None:
        (model.add if is_add else model.drop)(term)
        model.fit()

    @property
    def terms(self) -> list[int]:
        return list(self.model.terms)

    @property
    def rank(self) -> int:
        return self.model.rank

    @property
    def deviance(self) -> float:
        return self.model.deviance

    @property
    def is_perfect(self) -> bool:
        return self.model.is_perfect

    def add(self, term: int) -> None:
        self._move(term, True)

    def drop(self, term: int) -> None:
        self._move(term, False)

    def _move(self, term: int, is_add: bool) -> None:
        self._moves.append((term, is_add))
        for model in self._copies:
            self._make(model, term, is_add)

    def _try(self, method: str, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        is_large = (
            len(terms) > 1 and len(terms) * self.nobs * (1 + self.rank / 4) > _THREADED_VALUES
        )
        workers = min(worker_count(self._n_jobs), len(terms)) if is_large else 1
        while len(self._copies) < workers:
            self._copies.append(self._make_model())
            self._begin(self._copies[-1])
        shares = np.array_split(terms, workers)

        def try_share(task: range) -> tuple[np.ndarray, np.ndarray]:
            return getattr(self._copies[task.start], method)(shares[task.start])

        tasks = [range(worker, worker + 1) for worker in range(workers)]
        df, deviances = zip(*map_parts(try_share, tasks, self._n_jobs), strict=True)
        return np.concatenate(df), np.concatenate(deviances)

    def drops(self, terms: np.ndarray) -> Moves:
        df, without = self._try("try_drops", terms)
        deviance, rank = np.full(len(terms), self.deviance), np.full(len(terms), self.rank)
        return Moves(terms, df, np.maximum(without - deviance, 0), deviance, rank)

    def adds(self, terms: np.ndarray) -> Moves:
        df, deviance = self._try("try_adds", terms)
        return Moves(terms, df, np.maximum(self.deviance - deviance, 0), deviance, self.rank + df)

    def leading_adds(self, terms: np.ndarray, max_rank: int, penalty: float | None) -> Moves:
        return self.adds(terms)

    def chi_square(self, moves: Moves) -> np.ndarray:
        return moves.gain

    def tests(self, moves: Moves) -> tuple[np.ndarray, np.ndarray]:
        statistics = np.where(moves.df > 0, self.chi_square(moves), np.nan)
        return statistics, surprisals(statistics, moves.df)
