"""The direct estimate for least squares, written from its equations. Every model is refitted."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

EXACT = 1e-8  # a row whose leverage is this near 1 is fitted exactly


@dataclass
class Chain:
    terms: list  # strongest first
    chance: np.ndarray


def increasing_fit(values):
    """Isotonic regression, by its formula as a maximum of minima of means."""
    n = len(values)
    return np.array(
        [
            max(min(np.mean(values[a : b + 1]) for b in range(i, n)) for a in range(i + 1))
            for i in range(n)
        ]
    )


def chances(surprisals, df_resid, n_candidates):
    log_p = increasing_fit(-np.array(surprisals))
    hazards = -np.log1p(-np.minimum(np.exp(log_p), 1 - 1e-12))
    rivals = n_candidates - np.arange(len(hazards))
    beaten = hazards * np.exp(-(log_p**2) / np.array(df_resid))
    increases = increasing_fit(rivals * (hazards - np.append(0, beaten[:-1])))
    own = [min(1, count, 2 * rise) for count, rise in zip(rivals * hazards, increases, strict=True)]
    return np.array(list(itertools.accumulate(own, max)))


def weighted_rows(oracle, terms):
    """The columns of a model and the response, times the roots of the weights."""
    n = len(oracle.y)
    roots = np.ones(n) if oracle.weights is None else np.sqrt(oracle.weights)
    blocks = [oracle.blocks[term] for term in (*oracle.include, *terms)]
    X = np.column_stack([np.ones((n, int(oracle.intercept))), *blocks])
    return roots[:, None] * X, roots * oracle.y


def orthonormal(X):
    if not X.any():
        return X[:, :0]
    X = X[:, X.any(axis=0)]
    vectors, sizes, _ = np.linalg.svd(X / np.linalg.norm(X, axis=0), full_matrices=False)
    return vectors[:, sizes > 1e-9 * sizes[0]]


def leverages_and_residuals(X, y):
    Q = orthonormal(X)
    return (Q**2).sum(axis=1), y - Q @ (Q.T @ y), Q.shape[1]


@dataclass
class Step:
    """From the columns `X0` to those and `block`."""

    X0: np.ndarray
    block: np.ndarray
    y: np.ndarray
    groups: np.ndarray | None = None

    def __post_init__(self):
        self.X = np.hstack([self.X0, self.block])
        self.h0, self.r0, self.rank0 = leverages_and_residuals(self.X0, self.y)
        self.h, self.r, self.rank = leverages_and_residuals(self.X, self.y)
        self.width = self.rank - self.rank0
        Q0 = orthonormal(self.X0)
        self.beyond = self.block - Q0 @ (Q0.T @ self.block)
        self.coef = np.linalg.lstsq(self.beyond, self.r0, rcond=1e-9)[0]
        self.variance = self.r @ self.r / (len(self.y) - self.rank)

    @property
    def fvalue(self):
        return (self.r0 @ self.r0 - self.r @ self.r) / self.width / self.variance

    @property
    def shares(self):
        return np.where(self.h0 < 1 - EXACT, self.h - self.h0, 0) / self.width

    @property
    def inflation(self):
        """The jackknife variance over the usual one, but at least 1."""
        jackknife = squares = room = 0
        for h0, r0, h, r, share in zip(self.h0, self.r0, self.h, self.r, self.shares, strict=True):
            if h < 1 - EXACT:
                jackknife += share * (r / (1 - h)) ** 2
                squares += r**2 / (1 - h)
                room += 1 - h
            elif h0 < 1 - EXACT:
                jackknife += share * (r0 / (1 - h0)) ** 2
        return max(1, max(jackknife, self.group_jackknife) / (squares / room))

    @property
    def members(self):
        return [] if self.groups is None else [self.groups == g for g in set(self.groups)]

    @property
    def group_jackknife(self):
        """Refit without each group, changing as little as possible where that is not unique."""
        Q0, own = orthonormal(self.X0), orthonormal(self.beyond)
        Q = np.hstack([Q0, own[:, : self.width]])
        moves = [np.linalg.lstsq(Q[~g], self.r[~g], rcond=1e-4)[0] for g in self.members]
        return sum((move[self.rank0 :] ** 2).mean() for move in moves)

    @property
    def df_cap(self):
        if self.groups is None:
            return np.inf
        shares = (self.h - self.h0) / self.width
        return max(1, 1 / sum(shares[g].sum() ** 2 for g in self.members) - 1)

    def without_top_row(self):
        top = np.flatnonzero(self.shares >= self.shares.max() * (1 - 1e-9))[0]
        parts = self.X0, self.block, self.y, *([] if self.groups is None else [self.groups])
        return Step(*(np.delete(values, top, axis=0) for values in parts))

    @property
    def inflation_after_second_look(self):
        statistics, look = [self.fvalue / self.inflation], self
        while self.inflation > 2 and len(self.y) - len(look.y) < 3:
            if look.shares.max() < 0.1 or len(look.y) <= 2 * self.rank + 2:
                break
            look = look.without_top_row()
            if not look.width:
                break
            if (self.beyond @ look.coef) @ (self.beyond @ self.coef) > 0:
                statistics.append(look.fvalue / look.inflation / 2)
        return max(1, self.fvalue / max(statistics))


def step_of(oracle, before, term, groups=None):
    X0, y = weighted_rows(oracle, before)
    return Step(X0, weighted_rows(oracle, [*before, term])[0][:, X0.shape[1] :], y, groups)


def guards_of(steps):
    """The inflation and the cap on the df, by Rubin's rules if there is a step for several sets."""
    within = np.mean([step.inflation_after_second_look for step in steps])
    df_cap, count, width = np.mean([step.df_cap for step in steps]), len(steps), steps[0].width
    if count == 1:
        return within, df_cap
    information = np.mean([step.beyond.T @ step.beyond / step.variance for step in steps], axis=0)
    between = np.atleast_2d(np.cov([step.coef for step in steps], rowvar=False))
    increase = (1 + 1 / count) * np.trace(between @ information) / width
    lost = increase / (within + increase)
    df_observed = (1 - lost) * min(df_cap, len(steps[0].y) - steps[0].rank)
    return within + increase, 1 / (lost**2 / (width * (count - 1)) + 1 / df_observed)


class DirectOracle:
    """It takes one data set, or each of several imputations."""

    def __init__(self, *sets, groups=None):
        self.n, first = len(sets[0].y), sets[0]
        self.oracle = replace(
            first,
            y=np.concatenate([one.y for one in sets]),
            blocks=[np.vstack(own) for own in zip(*(one.blocks for one in sets), strict=True)],
            weights=None if first.weights is None else np.tile(first.weights, len(sets)),
        )
        self.rows, self.fits = np.arange(len(self.oracle.y)), {}
        self.n_candidates = len(first.blocks) - len(first.include)
        order = self.oracle.order(self.rows, 100, self.n)
        sizes = [k for k in range(1, len(order) + 1) if self.fit(order[:k])[1] < self.n // 2]
        self.order = order[: len(sizes)]
        self.guards = {
            term: guards_of([step_of(one, order[:k], term, groups) for one in sets])
            for k, term in enumerate(self.order)
        }
        self.inflations = {term: inflation for term, (inflation, _) in self.guards.items()}
        self.chains = [self.chain(size) for size in sizes]

    def fit(self, terms):
        key = frozenset(terms)
        if key not in self.fits:
            self.fits[key] = self.oracle.fit(self.rows, terms)
        return self.fits[key]

    def surprisal(self, terms, term, inflation=1, df_cap=np.inf):
        ssr, rank = self.fit(terms)
        ssr_without, rank_without = self.fit([other for other in terms if other != term])
        if rank == rank_without:
            return 0
        df, df_resid = rank - rank_without, self.n - rank
        fvalue = float((ssr_without - ssr) / df / (ssr / df_resid))
        return -stats.f.logsf(fvalue / inflation, df, min(df_resid, df_cap))

    def chain(self, size):
        """Backward elimination. Of terms that are equally weak, the later to enter goes first."""
        left, removed = self.order[:size], []
        while left:
            held = {margin for term in left for margin in self.oracle.margins.get(term, ())}
            free = [term for term in left[::-1] if term not in held]
            term = min(free, key=lambda term: self.surprisal(left, term))
            surprisal = self.surprisal(left, term, *self.guards[term])
            removed.append((term, surprisal, self.n - self.fit(left)[1]))
            left = [other for other in left if other != term]
        terms, surprisals, df_resid = zip(*removed[::-1], strict=True)
        return Chain(list(terms), chances(surprisals, df_resid, self.n_candidates))

    @property
    def curve(self):
        return [chain.chance.mean() for chain in self.chains]

    def aic(self, part):
        ssr, rank = self.fit(part.terms)
        return self.n * np.log(float(ssr)) + 2 * rank

    def select(self, q):
        """The longest leading part within q, then that of least mean, then of the first chain.

        If others fit better, and their AIC is lower by more than 10, the one of lowest AIC wins.
        """
        parts, usual = [], Chain([], np.empty(0))
        for chain in self.chains:
            leading = [chain.chance[:size] for size in range(1, len(chain.terms) + 1)]
            size = sum(chance.mean() <= q and chance.max() < 1 for chance in leading)
            if size:
                parts.append(Chain(chain.terms[:size], chain.chance[:size]))
        for part in parts:
            excess = len(part.terms) - len(usual.terms)
            if excess > 0 or (excess == 0 and part.chance.mean() < usual.chance.mean() - 1e-12):
                usual = part
        better = [
            part
            for part in parts
            if self.fit(part.terms)[0] < self.fit(usual.terms)[0]
            and self.aic(part) < self.aic(usual) - 10
        ]
        return min(better, key=self.aic, default=usual)
