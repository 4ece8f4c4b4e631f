"""The true models of the study."""

import functools
from typing import Any

import numpy as np
from scipy.linalg import toeplitz

from fvr.simulate import PAPER, Design, block_design


class RareColumns(Design):
    """No signal, columns of 3% ones, and lognormal noise."""

    def sample(self, rng: Any = None) -> tuple[np.ndarray, np.ndarray]:
        rng = np.random.default_rng(rng)
        return rng.lognormal(size=self.n), 1.0 * (rng.random((self.n, len(self.beta))) < 0.03)


class FarRows(Design):
    """One row in fifty has columns and noise ten times as large."""

    def sample(self, rng: Any = None) -> tuple[np.ndarray, np.ndarray]:
        rng = np.random.default_rng(rng)
        y, X = super().sample(rng)
        scales = np.where(rng.random(self.n) < 0.02, 10, 1)
        return scales * y, scales[:, None] * X


class FarColumns(Design):
    """One row in fifty has columns ten times as large, and ordinary noise."""

    def sample(self, rng: Any = None) -> tuple[np.ndarray, np.ndarray]:
        rng = np.random.default_rng(rng)
        y, X = super().sample(rng)
        far = X * np.where(rng.random((self.n, 1)) < 0.02, 10, 1)
        return y + (far - X) @ self.beta, far


class GrossErrors(Design):
    """One cell in a hundred is recorded thirty times too large. Errors have heavy tails."""

    def sample(self, rng: Any = None) -> tuple[np.ndarray, np.ndarray]:
        rng = np.random.default_rng(rng)
        y, X = super().sample(rng)
        return y, X * np.where(rng.random(X.shape) < 0.01, 30, 1)


class SkewedColumns(Design):
    """Lognormal columns, and noise in proportion to the first."""

    def sample(self, rng: Any = None) -> tuple[np.ndarray, np.ndarray]:
        rng = np.random.default_rng(rng)
        X = np.exp(super().sample(rng)[1])
        return X @ self.beta + X[:, 0] * rng.standard_normal(self.n), X


def with_proxies() -> Design:
    """Four pairs of signals, each with a proxy that is correlated at 0.67 with both."""
    beta, cov = np.zeros(40), np.eye(40)
    for proxy in 2, 5, 8, 11:
        beta[proxy - 2 : proxy] = 1
        cov[proxy, proxy - 2 : proxy] = cov[proxy - 2 : proxy, proxy] = 0.67
    return Design(100, beta, cov)


def spaced(p: int, count: int, size: float) -> np.ndarray:
    beta = np.zeros(p)
    beta[:: p // count] = size
    return beta


IDEAL = PAPER["ideal"]
FOR_SPLITS = {
    **PAPER,
    "AR(1)": Design(200, spaced(50, 10, 1), toeplitz(0.8 ** np.arange(50)), 1.5),
    "equicorrelated": Design(200, spaced(50, 10, 1), 0.5 + 0.5 * np.eye(50), 1.5),
    "p > n": block_design(100, 250, 2, 5, 1),
    "pure noise": block_design(100, 20, 2, 0, 1),
    "weak signals": Design(200, spaced(50, 10, 0.25)),
    "heavy tails": Design(100, IDEAL.beta, IDEAL.cov, 1.5, "heavy-tailed"),
    "unequal variances": Design(100, IDEAL.beta, IDEAL.cov, 1.5, "unequal"),
}
DESIGNS = {
    **FOR_SPLITS,
    "20 of 300": Design(100, spaced(300, 20, 1)),
    "50 weak of 300": Design(600, spaced(300, 50, 0.14)),
    "proxies": with_proxies(),
    "rare columns": RareColumns(200, np.zeros(100)),
    "wide noise": Design(60, np.zeros(1000)),
    "far-out rows": FarRows(100, IDEAL.beta, IDEAL.cov, 1.5),
    "far-out rows, noise": FarRows(100, np.zeros(20)),
    "gross errors": GrossErrors(100, spaced(20, 4, 1), errors="heavy-tailed"),
    "skewed columns": SkewedColumns(100, spaced(20, 4, 1)),
    "skewed columns, few rows": SkewedColumns(40, np.zeros(6), 0.8 + 0.2 * np.eye(6)),
    "high leverage": FarColumns(100, IDEAL.beta, IDEAL.cov, 1.5),
    "high leverage, noise": FarColumns(100, np.zeros(20)),
}
WITH_NEIGHBOURS = {
    **{name: PAPER[name] for name in ("contrast", "noisy")},
    "blocks of 5": block_design(100, 20, 5, 6, 1.5),
    "blocks of 20": block_design(100, 10, 20, 5, 1.5),
}


@functools.lru_cache(maxsize=1)
def drawn_at_random(number: int) -> Design:
    """40 to 500 rows, 10 to 400 columns, and up to 30 signals of either sign."""
    rng = np.random.default_rng([1, number])
    n, p = np.exp(rng.uniform(np.log([40, 10]), np.log([500, 400]))).astype(int)
    rho, blocks = rng.uniform(0.3, 0.97), np.arange(p) // rng.integers(2, 11)
    shared = [
        np.eye(p),
        toeplitz(rho ** np.arange(p)),
        rho * (blocks[:, None] == blocks),
        np.full((p, p), 0.8 * rho),
        rho * np.corrcoef(rng.standard_normal((p, 4))),
    ][number % 5]
    np.fill_diagonal(shared, 1)
    count, beta = rng.integers(min(p // 3, n // 5, 30) + 1), np.zeros(p)
    # Alone, a signal would have a t statistic of about `strength`.
    strength = np.exp(rng.uniform(np.log(2.5), np.log(12))) * rng.uniform(0.6, 1.4, count)
    beta[rng.choice(p, count, replace=False)] = rng.choice([-1, 1], count) * strength / np.sqrt(n)
    errors = rng.choice(["gaussian", "gaussian", "heavy-tailed", "unequal"])
    return Design(n, beta, shared, 1, str(errors))
