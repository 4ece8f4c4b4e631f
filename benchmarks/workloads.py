"""The data that are timed, and the NumPy baseline."""

import os
import runpy
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

N_SPLITS = 50
SHAPES = {  # rows, columns, steps
    "paper": (100, 40, 40),
    "medium": (2_000, 500, 100),
    "tall": (100_000, 200, 50),
    "wide": (500, 20_000, 50),
}

Split = tuple[np.ndarray, np.ndarray]


def draw(n: int, p: int, rho: float = 0) -> tuple[np.ndarray, np.ndarray]:
    """Ten signals among Gaussian columns, of which any two are correlated at `rho`."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, p))
    if rho:
        X *= np.sqrt(1 - rho)
        X += np.sqrt(rho) * rng.standard_normal((n, 1))
    return X[:, :10].sum(axis=1) + rng.standard_normal(n), X


def halves(n: int) -> list[Split]:
    rng = np.random.default_rng(1)
    shuffles = (rng.permutation(n) for _ in range(N_SPLITS))
    return [(rows[: n // 2], rows[n // 2 :]) for rows in shuffles]


def numpy_order(y: np.ndarray, X: np.ndarray, steps: int) -> list[int]:
    """Forward selection by updating sums of squares."""
    X = X - X.mean(axis=0)
    tall = X.shape[0] > X.shape[1]
    products = X.T @ X if tall else None
    squares = products.diagonal().copy() if tall else np.einsum("ij,ij->j", X, X)
    with_y = (y - y.mean()) @ X
    done = np.empty((steps, min(X.shape)))
    order = []
    for step in range(steps):
        best = (with_y * with_y / squares).argmax()
        length = squares[best] ** 0.5
        earlier = done[:step]
        if tall:
            overlap = done[step] = (products[best] - earlier[:, best] @ earlier) / length
        else:
            done[step] = (X[:, best] - earlier @ X[:, best] @ earlier) / length
            overlap = done[step] @ X
        with_y -= overlap * (with_y[best] / length)
        squares -= overlap * overlap
        squares[best] = np.inf
        order.append(best)
    return order


def numpy_baseline(
    y: np.ndarray, X: np.ndarray, steps: int, splits: list[Split]
) -> tuple[np.ndarray, np.ndarray]:
    """Each split's order and held-out p-values: no checks, no terms, no projected estimate."""
    orders, pvalues = np.empty((len(splits), steps), int), np.empty((len(splits), steps))
    for i, (train, test) in enumerate(splits):
        orders[i] = numpy_order(y[train], X[train], steps)
        block = np.column_stack([np.ones(len(test)), X[test[:, None], orders[i]], y[test]])
        parts = np.linalg.qr(block, "r")[1:, -1] ** 2
        left = parts[:0:-1].cumsum()[::-1]
        df = len(test) - 2 - np.arange(steps)
        pvalues[i] = stats.f.sf(parts[:-1] * df / left, 1, df)
    return orders, pvalues


def reference_script(name: str) -> dict[str, Any] | None:
    """The names of a baseline in FVR_REFERENCE_DATA, which is the same for every release."""
    script = Path(os.environ.get("FVR_REFERENCE_DATA", ""), name)
    return runpy.run_path(str(script)) if script.exists() else None
