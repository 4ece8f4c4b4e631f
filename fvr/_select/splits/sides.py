"""Which rows train and which are held out in each split."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._design.rows import Splits
from ..._support.pickles import Stored

# Each block of rows is split by its own stream, so rows can be split wherever they lie.
BLOCK_ROWS = 65_536

_SPLITTING, _RESAMPLING = 0, 1


def resampling_stream(entropy: list[int], split: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(_RESAMPLING, split)))


@dataclass
class RandomSplits(Stored, Splits):
    """Splits of `n_units` rows, or of groups where `groups` holds each row's group."""

    count: int
    n_units: int
    train_size: float
    entropy: list[int]
    groups: np.ndarray | None = None

    def n_train(self, n_units: int) -> int:
        return int(n_units * self.train_size + 1e-6)

    def smallest_half(self) -> int:
        if self.groups is None:
            return min(self.n_train(self.n_units), self.n_units - self.n_train(self.n_units))
        sizes = np.bincount(self.groups)
        units = range(self.n_units)
        n_train = [self._draw(range(s, s + 1), units)[0] @ sizes for s in range(self.count)]
        return int(min(min(n_train), len(self.groups) - max(n_train)))

    def _fill(self, numbers: range, rows: range, train: np.ndarray, held_out: np.ndarray) -> None:
        if self.groups is None:
            train[:] = self._draw(numbers, rows)
        else:
            train[:] = self._draw(numbers, range(self.n_units))[:, self.groups]
        np.logical_not(train, out=held_out)

    def _draw(self, numbers: range, units: range) -> np.ndarray:
        """In each block, the units with the smallest random keys train."""
        train = np.empty((len(numbers), len(units)), bool)
        for start in range(units.start - units.start % BLOCK_ROWS, units.stop, BLOCK_ROWS):
            stop = min(start + BLOCK_ROWS, self.n_units)
            quota, length = self.n_train(stop) - self.n_train(start), stop - start
            seed = np.random.SeedSequence(self.entropy, spawn_key=(_SPLITTING, start // BLOCK_ROWS))
            stream = np.random.PCG64(seed).advance(numbers.start * length)
            keys = stream.random_raw((len(numbers), length))
            first, last = max(start, units.start), min(stop, units.stop)
            part = train[:, first - units.start : last - units.start]
            if quota == length:
                part[:] = True
            else:
                cut = np.partition(keys, quota, axis=1)[:, [quota]]
                np.less(keys[:, first - start : last - start], cut, out=part)
        return train


class GivenSplits(Stored, Splits):
    """The user's splits, whose positions refer to the rows as given."""

    def __init__(self, pairs: Any, n_given: int, kept: np.ndarray | None) -> None:
        if isinstance(pairs, str) or not isinstance(pairs, Iterable):
            raise TypeError(
                "splits must be an iterable of (training rows, held-out rows) or a scikit-learn "
                "splitter. For a number of random splits, use n_splits."
            )
        masks = [_pair_of_masks(pair, number, n_given) for number, pair in enumerate(pairs)]
        if not masks:
            raise ValueError("splits is empty. A generator can be read only once.")
        both = np.array(masks)[:, :, slice(None) if kept is None else kept]
        self.train, self.held_out = both[:, 0], both[:, 1]
        self.count = len(masks)
        self.complementary = bool((self.train | self.held_out).all())

    def smallest_half(self) -> int:
        return int(min(self.train.sum(axis=1).min(), self.held_out.sum(axis=1).min()))

    def require_whole_groups(self, groups: np.ndarray) -> None:
        for number in range(self.count):
            if np.isin(groups[self.train[number]], groups[self.held_out[number]]).any():
                raise ValueError(
                    f"splits[{number}] puts rows of one group on both sides. "
                    "Use a splitter that respects groups, or leave splits out."
                )

    def _fill(self, numbers: range, rows: range, train: np.ndarray, held_out: np.ndarray) -> None:
        part = slice(numbers.start, numbers.stop), slice(rows.start, rows.stop)
        train[:], held_out[:] = self.train[part], self.held_out[part]


def _pair_of_masks(pair: Any, number: int, n_rows: int) -> list[np.ndarray]:
    label = f"splits[{number}]"
    try:
        train, held_out = pair
    except (TypeError, ValueError) as error:
        raise ValueError(f"{label} must be a pair: (training rows, held-out rows).") from error
    masks = [_mask(train, label, n_rows), _mask(held_out, label, n_rows)]
    if (masks[0] & masks[1]).any():
        raise ValueError(f"The training and held-out rows of {label} overlap. Keep them apart.")
    return masks


def _mask(rows: Any, label: str, n_rows: int) -> np.ndarray:
    rows = np.asarray(rows)
    if rows.dtype == bool and rows.shape == (n_rows,):
        return rows
    if rows.ndim != 1 or rows.dtype.kind not in "iuf" or (rows != np.round(rows)).any():
        raise TypeError(f"{label} must give rows as positions, or as a mask over all {n_rows}.")
    if ((rows < 0) | (rows >= n_rows)).any():
        raise ValueError(f"{label} has a row out of range: the data have {n_rows} rows.")
    mask = np.zeros(n_rows, bool)
    mask[rows.astype(np.intp)] = True
    if np.count_nonzero(mask) < len(rows):
        raise ValueError(f"{label} lists a row twice.")
    return mask
