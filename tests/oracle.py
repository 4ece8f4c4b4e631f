"""The method with no cleverness: every model is refitted from its rows, in extended precision."""

from dataclasses import dataclass, field

import numpy as np
from scipy import stats


@dataclass
class Oracle:
    y: np.ndarray
    blocks: list  # one matrix for each term
    weights: np.ndarray | None = None
    include: tuple = ()
    margins: dict = field(default_factory=dict)
    intercept: bool = True
    tol: float = 1e-7

    def fit(self, rows, terms):
        """The SSR and rank of a model."""
        columns = [self.blocks[term][rows] for term in (*self.include, *terms)]
        data = np.column_stack([*columns, self.y[rows]]).astype(np.longdouble)
        weights = np.ones(len(rows)) if self.weights is None else self.weights[rows]
        if self.intercept:
            data -= data[0].copy()
            data -= weights @ data / weights.astype(np.longdouble).sum()
        data *= np.sqrt(weights.astype(np.longdouble))[:, None]
        basis = np.empty((0, len(rows)), np.longdouble)

        def residual(vector):
            for _ in range(2):
                vector = vector - (basis @ vector) @ basis
            return vector, np.sqrt(vector @ vector)

        for column in data.T[:-1]:
            left, norm = residual(column)
            if norm > self.tol * np.sqrt(column @ column):
                basis = np.vstack([basis, left / norm])
        return residual(data[:, -1])[1] ** 2, len(basis) + self.intercept

    def order(self, rows, steps, nobs=None):
        order, n = [], nobs or len(rows)
        while len(order) < steps:
            rank, best, lowest = self.fit(rows, order)[1], None, np.inf
            inside = {*order, *self.include}
            for term in range(len(self.blocks)):
                if term in inside or not inside >= set(self.margins.get(term, ())):
                    continue
                ssr, new_rank = self.fit(rows, [*order, term])
                if rank < new_rank < n and np.log(ssr) + 2 * new_rank / n < lowest - 1e-13:
                    best, lowest = term, np.log(ssr) + 2 * new_rank / n
            if best is None:
                break
            order.append(best)
        return order

    def pvalue(self, rows, terms, tested):
        small_ssr, small_rank = self.fit(rows, [term for term in terms if term != tested])
        ssr, rank = self.fit(rows, terms)
        df, df_resid = rank - small_rank, len(rows) - rank
        if df == 0 or df_resid == 0:
            return np.nan
        return stats.f.sf(float((small_ssr - ssr) / df / (ssr / df_resid)), df, df_resid)

    def estimates(self, splits, steps, lam=0.5, orders=None):
        """Orders, p-values, and the incremental and projected rates, all splits by sizes."""

        def rate(pvalues):
            return np.mean([1 if np.isnan(p) else (p > lam) / (1 - lam) for p in pvalues])

        results = []
        for number, (train, test) in enumerate(splits):
            order = self.order(train, steps) if orders is None else orders[number]
            padding = [np.nan] * steps
            pvalues = [self.pvalue(test, order[: k + 1], order[k]) for k in range(len(order))]
            pvalues = (pvalues + padding)[:steps]
            incremental, projected = [], []
            for k in range(1, steps + 1):
                incremental.append(rate(pvalues[:k]))
                given_others = [self.pvalue(test, order[:k], term) for term in order[:k]]
                projected.append(rate((given_others + padding)[:k]))
            results.append(((order + [-1] * steps)[:steps], pvalues, incremental, projected))
        return [np.array(part) for part in zip(*results, strict=True)]


def columns_of(matrix):
    return [column[:, None] for column in np.asarray(matrix, float).T]


def dummies(values):
    values = np.asarray(values)
    return (values[:, None] == np.unique(values)).astype(float)


def halves(n, count, seed=0):
    rng = np.random.default_rng(seed)
    return [tuple(np.array_split(rng.permutation(n), 2)) for _ in range(count)]


def assert_matches(results, oracle, splits, lam=0.5, atol=1e-9):
    steps = len(results.fvr)
    assert steps > 0
    assert results.path.indices.tolist() == oracle.order(np.arange(len(oracle.y)), steps)
    orders, pvalues, incremental, projected = oracle.estimates(splits, steps, lam)
    np.testing.assert_array_equal(results.split_orders, orders)
    np.testing.assert_allclose(results.split_pvalues, pvalues, rtol=0, atol=atol)
    for name, rates in ("fvr", incremental), ("fvr_projected", projected):
        np.testing.assert_allclose(getattr(results, name), np.minimum(rates.mean(axis=0), 1))
        errors = rates.std(axis=0, ddof=1) / np.sqrt(len(splits))
        np.testing.assert_allclose(getattr(results, name + "_se"), errors, atol=1e-14)
