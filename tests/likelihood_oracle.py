"""Logistic, Poisson and Cox fits with no cleverness: each risk set is written out in full."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import linalg, optimize, special, stats


@dataclass
class Data:
    family: str
    y: np.ndarray  # for Cox, the events
    blocks: list
    weights: np.ndarray
    offset: np.ndarray
    time: np.ndarray | None = None
    strata: np.ndarray | None = None
    include: tuple = ()
    margins: dict = field(default_factory=dict)

    def on(self, rows):
        names = "y", "weights", "offset", "time", "strata"
        parts = {n: getattr(self, n)[rows] for n in names if getattr(self, n) is not None}
        return replace(self, blocks=[block[rows] for block in self.blocks], **parts)

    def risk_sets(self):
        """For each death: each row's share in its risk set, its tie's rows, and its weight."""
        tied = (self.strata[:, None] == self.strata) & (self.time[:, None] == self.time)
        tied = (tied & (self.y > 0))[self.y > 0]
        deaths = np.flatnonzero(self.y)
        at_risk = (self.strata[deaths, None] == self.strata) & (
            self.time[deaths, None] <= self.time
        )
        place = (tied & (np.arange(len(self.y)) < deaths[:, None])).sum(axis=1) / tied.sum(axis=1)
        return at_risk - tied * place[:, None], tied, tied @ self.weights / tied.sum(axis=1)

    def design(self, terms):
        """The columns that the likelihood can tell apart, and the term of each."""
        n, terms = len(self.y), [*self.include, *terms]
        columns = [(-1, np.ones(n))] + [(t, c) for t in terms for c in self.blocks[t].T]
        kept, null = [], Fit(self, np.empty((n, 0)))
        for term, column in columns:
            X = np.column_stack([*(c for _, c in kept), column])
            scale = np.linalg.norm(X, axis=0) + 1e-300
            if linalg.eigvalsh(null.describe(X / scale, np.zeros(n))[2])[0] > 1e-11:
                kept.append((term, column))
        X = np.column_stack([np.empty((n, 0)), *(c for _, c in kept)])
        return X, np.array([term for term, _ in kept], int)

    def fit(self, terms, firth=False):
        X, owners = self.design(terms)
        return Fit(self, X, owners, firth)

    def order(self, steps, shortlist=None):
        """By AIC among all candidates, or by the score statistic alone if `shortlist` is 1."""
        order = []
        while len(order) < steps:
            fit, gains = self.fit(order), {}
            for term in range(len(self.blocks)):
                inside = {*order, *self.include}
                if term in inside or not inside >= set(self.margins.get(term, ())):
                    continue
                X = self.design([*order, term])[0]
                if df := X.shape[1] - fit.rank:
                    if shortlist:
                        _, scores, information, _ = fit.describe(X, fit.eta)
                        gain = scores.sum(axis=0) @ linalg.solve(information, scores.sum(axis=0))
                    else:
                        gain = 2 * (Fit(self, X).loglik - fit.loglik)
                    gains[term] = round(gain - 2 * df, 6)
            if not gains:
                break
            order.append(max(gains, key=gains.get))
        return order


class Fit:
    def __init__(self, data, X, owners=None, firth=False):
        self.data, self.X, self.owners, self.rank = data, X, owners, X.shape[1]
        self.sets = data.risk_sets() if data.family == "cox" else None
        self.coef = np.zeros(self.rank)
        for _ in range(100 if self.rank else 0):
            _, scores, information, _ = self.describe(X, X @ self.coef)
            step = linalg.solve(information, scores.sum(axis=0))
            self.coef = self.coef + step / max(1, np.abs(X @ step).max() / 2)
            if step @ information @ step < 1e-20 or (firth and np.abs(self.coef).max() > 3):
                break
        if firth and self.rank:
            self.coef = self.penalised()
        self.eta = X @ self.coef
        self.loglik, self.scores, information, self.parts = self.describe(X, self.eta)
        self.cov = np.linalg.inv(information)
        self.leverage = np.einsum("ijk,jk->i", self.parts, self.cov)

    def penalised(self):
        """The root of the penalised score, whose penalty is differentiated by complex steps."""

        def gradient(coef):
            _, scores, information, _ = self.describe(self.X, self.X @ coef)
            eta = self.X @ coef
            changes = [self.describe(self.X, eta + 1e-30j * x)[2].imag * 1e30 for x in self.X.T]
            return scores.sum(axis=0) + np.einsum("ijk,jk->i", changes, linalg.inv(information)) / 2

        solution = optimize.root(gradient, self.coef / 2, tol=1e-12)
        assert np.abs(solution.fun).max() < 1e-7
        return solution.x

    def describe(self, X, eta):
        """The log-likelihood, each row's score, the information, and each row's part of it."""
        data = self.data
        eta, w, y = eta + data.offset, data.weights, data.y
        if data.family == "cox":
            shares, tied, death_weights = self.sets
            risks = shares * w * np.exp(eta)
            chances = risks / risks.sum(axis=1, keepdims=True)
            apart = X - (chances @ X)[:, None]
            weighted = (death_weights[:, None] * chances)[:, :, None] * apart
            parts = weighted.transpose(1, 2, 0) @ apart.transpose(1, 0, 2)
            own = np.einsum("di,dij->ij", tied * w / tied.sum(axis=1, keepdims=True), apart)
            loglik = (w * y) @ eta - death_weights @ np.log(risks.sum(axis=1))
            return loglik, own - weighted.sum(axis=0), parts.sum(axis=0), parts
        if data.family == "binomial":
            mean = 1 / (1 + np.exp(-eta))
            variance, loglik = mean * (1 - mean), w @ (y * eta - np.log(1 + np.exp(eta)))
        else:
            mean = variance = np.exp(eta)
            loglik = w @ (y * eta - mean - special.gammaln(y + 1))
        self.mean, self.variance = mean, variance
        parts = (w * variance)[:, None, None] * X[:, :, None] * X[:, None]
        return loglik, (w * (y - mean))[:, None] * X, parts.sum(axis=0), parts

    def sandwich(self, power, groups=None):
        scores = self.scores @ self.cov / (1 - self.leverage[:, None]) ** (power / 2)
        if groups is not None:
            scores = (np.unique(groups)[:, None] == groups) @ scores
        return scores.T @ scores

    def pvalue(self, term, groups=None):
        """Wald's test, with the larger of the model's and the sandwich variance."""
        own = np.flatnonzero(self.owners == term)
        if not len(own):
            return np.nan
        variances = self.cov, self.sandwich(2 if self.data.family == "poisson" else 1, groups)
        coef = self.coef[own]
        return stats.chi2.sf(
            min(coef @ linalg.solve(v[np.ix_(own, own)], coef) for v in variances), len(own)
        )
