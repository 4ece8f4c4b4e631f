"""The rules that are compared. Each function yields the choices of some of them.

Benjamini-Gavrilov, Fast FSR, BIC and AIC stop the same forward path. BH is Benjamini-Hochberg on
the full model, and the lasso is scikit-learn's with five-fold cross-validation. T-Rex runs only if
trexselector is installed, and knockoffs only if knockpy is.
"""

import importlib.util
from collections.abc import Iterator

import numpy as np
import pandas as pd
import statsmodels.api as sm
from sklearn.linear_model import LassoCV
from statsmodels.stats.multitest import multipletests

import fvr
from fvr.simulate import Design

LEVELS = 0.1, 0.2
LASSO_REPLICATES, KNOCKOFF_REPLICATES, TREX_REPLICATES = 100, 25, 10  # these are slow
SETTINGS = [(0.5, 0.5), (0.35, 0.5), (0.65, 0.5), (0.8, 0.5), (0.5, 0.2), (0.65, 0.2), (0.5, 0.8)]

# A method's name, its level q or NaN, and the columns that it selects.
Choices = Iterator[tuple[str, float, np.ndarray]]


def chosen(results: fvr.FVRResults, q: float, estimate: str = "projected") -> np.ndarray:
    return results.path.indices[: results.select(q, estimate).size]


def first_minimum(criterion: pd.Series) -> int:
    """A forward search stops at the first step that does not lower its criterion."""
    return int(np.argmax(np.append(np.diff(criterion), 1) >= 0))


def columns(names: list[str]) -> np.ndarray:
    return np.array([int(name[1:]) - 1 for name in names], int)


def benjamini_gavrilov(pvalues: np.ndarray, m: int, q: float) -> int:
    """The forward path stops at the first p-value above its threshold."""
    steps = np.arange(1, len(pvalues) + 1)
    return int(np.argmax(np.append(pvalues > steps * q / (m + 1 - steps * (1 - q)), True)))


def fast_fsr(pvalues: np.ndarray, m: int, q: float) -> int:
    """The largest model within q, among those before the peak of the estimated rate."""
    levels = np.maximum.accumulate(pvalues)
    sizes = np.searchsorted(levels, levels, side="right")
    rates = (m - sizes) * levels / (1 + sizes)
    return int(sizes[(rates <= q) & (levels <= levels[rates.argmax()])].max(initial=0))


def relatives(y: np.ndarray, X: np.ndarray, design: Design, seed: int) -> Choices:
    results, path = fvr.FVR(y, X).fit(rng=seed), fvr.Stepwise(y, X).fit()
    pvalues = path.to_frame()["pvalue"].to_numpy()[1:]
    for q in LEVELS:
        yield "direct", q, columns(path.select(q).names)
        yield "projected", q, chosen(results, q)
        yield "Benjamini-Gavrilov", q, path.indices[: benjamini_gavrilov(pvalues, X.shape[1], q)]
        yield "Fast FSR", q, path.indices[: fast_fsr(pvalues, X.shape[1], q)]
        if seed < TREX_REPLICATES and importlib.util.find_spec("trexselector"):
            yield "T-Rex", q, t_rex(y, X, q, seed)
    yield "BIC", np.nan, path.indices[: first_minimum(path.bic)]


def t_rex(y: np.ndarray, X: np.ndarray, q: float, seed: int) -> np.ndarray:
    from trexselector import trex

    varying = np.flatnonzero(np.ptp(X, axis=0))  # it refuses constant columns
    return varying[trex(X[:, varying], y, tFDR=q, seed=seed, verbose=False)["selected_var"]]


def other_selectors(y: np.ndarray, X: np.ndarray, design: Design, seed: int) -> Choices:
    results, path = fvr.FVR(y, X).fit(rng=seed), fvr.Stepwise(y, X).fit()
    for q in LEVELS:
        yield "incremental", q, chosen(results, q, "incremental")
    yield "AIC", np.nan, path.indices[: first_minimum(path.aic)]
    if seed < LASSO_REPLICATES:
        penalties = np.abs((y - y.mean()) @ X).max() / len(y) * np.geomspace(1.01, 0.01, 30)
        yield "lasso", np.nan, np.flatnonzero(LassoCV(cv=5, alphas=penalties).fit(X, y).coef_)
    if len(y) > X.shape[1] + 1:
        pvalues = sm.OLS(y, sm.add_constant(X)).fit().pvalues[1:]
        for q in LEVELS:
            yield "BH", q, np.flatnonzero(multipletests(pvalues, q, "fdr_bh")[0])
    if seed < KNOCKOFF_REPLICATES and importlib.util.find_spec("knockpy"):
        yield from knockoffs(y, X, design, seed)


def knockoffs(y: np.ndarray, X: np.ndarray, design: Design, seed: int) -> Choices:
    """Model-X knockoffs with the lasso statistic, given the true covariance."""
    from knockpy import KnockoffFilter

    np.random.seed(seed)  # noqa: NPY002 (knockpy draws from the global stream)
    knockoff = KnockoffFilter(ksampler="gaussian", fstat="lasso")
    knockoff.forward(X, y, Sigma=np.array(design.cov), knockoff_kwargs={"method": "equicorrelated"})
    for q in LEVELS:
        yield "knockoffs", q, np.flatnonzero(knockoff.make_selections(knockoff.W, q))


def settings(y: np.ndarray, X: np.ndarray, design: Design, seed: int) -> Choices:
    for train_size, lam in SETTINGS:
        results = fvr.FVR(y, X).fit(train_size=train_size, lam=lam, rng=seed)
        for q in LEVELS:
            yield f"projected train_size={train_size:g} lam={lam:g}", q, chosen(results, q)
