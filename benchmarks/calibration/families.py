"""The study of logistic, Poisson and Cox responses."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

import fvr
from fvr.simulate import Design
from fvr.simulate._responses import RESPONSES

from .rules import LEVELS, chosen, columns
from .study import gather, outcome, tabulate

SPLIT_STEPS = 20
LEAST_SPLIT_ROWS = 50  # with fewer, a half may hold no events
LEVEL_SHARES = 0.4, 0.3, 0.2, 0.07, 0.03
N_FACTORS, N_STRATA, TRIALS = 12, 25, 10

# From a design and a generator to endog, exog and the model's keywords.
Draw = Callable[[Design, np.random.Generator], tuple[Any, Any, dict[str, Any]]]


def pairs(family: str, n: int, p: int, signals: int, size: float, **keywords: float) -> Design:
    """Columns come in pairs correlated at 0.9, and the first of some pairs is a signal."""
    beta = np.zeros(p)
    beta[: 2 * signals : 2] = size
    return Design(n, beta, np.kron(np.eye(p // 2), [[1, 0.9], [0.9, 1]]), family=family, **keywords)


def plain(design: Design, rng: np.random.Generator) -> tuple[Any, Any, dict[str, Any]]:
    return *design.sample(rng), {}


def response_to(design: Design, eta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return RESPONSES[design.family](design, eta + design.intercept, eta, rng)


def beside_factors(design: Design) -> Design:
    """Independent columns at the end, to be cut into factors. Two of them are signals."""
    beta = np.append(design.beta, np.zeros(N_FACTORS))
    beta[-2:] = 1.5 * beta[0]
    cov = np.eye(len(beta))
    cov[:-N_FACTORS, :-N_FACTORS] = design.cov
    keywords = {name: getattr(design, name) for name in ("family", "intercept", "censoring")}
    return Design(design.n, beta, cov, **keywords)


def factors(design: Design, rng: np.random.Generator) -> tuple[Any, Any, dict[str, Any]]:
    X = design.sample(rng)[1]
    X[:, -N_FACTORS:] = np.searchsorted(np.cumsum(LEVEL_SHARES), ndtr(X[:, -N_FACTORS:])) - 1
    exog = pd.DataFrame(X, columns=[f"x{j + 1}" for j in range(X.shape[1])])
    exog = exog.astype(dict.fromkeys(exog.columns[-N_FACTORS:], "category"))
    return response_to(design, X @ design.beta, rng), exog, {}


def weights(design: Design, rng: np.random.Generator) -> tuple[Any, Any, dict[str, Any]]:
    """Sampling weights, which say nothing of a row's variance."""
    return *design.sample(rng), {"weights": rng.lognormal(0, 0.7, design.n)}


def strata(design: Design, rng: np.random.Generator) -> tuple[Any, Any, dict[str, Any]]:
    """Each stratum has its own hazard, and all its columns are shifted along with that."""
    X, labels = design.sample(rng)[1], rng.integers(N_STRATA, size=design.n)
    shift = rng.standard_normal(N_STRATA)[labels]
    return response_to(design, X @ design.beta + shift, rng), X + shift[:, None], {"strata": labels}


def grouped(spread: float) -> Draw:
    """Each row's log odds have an unexplained part with this standard deviation."""

    def draw(design: Design, rng: np.random.Generator) -> tuple[Any, Any, dict[str, Any]]:
        X = design.sample(rng)[1]
        yes = rng.binomial(TRIALS, expit(X @ design.beta + rng.normal(0, spread, design.n)))
        return np.column_stack([yes, TRIALS - yes]), X, {}

    return draw


def fading(design: Design, rng: np.random.Generator) -> tuple[Any, Any, dict[str, Any]]:
    """Log-logistic times: the hazard ratios fall towards 1 as time goes on."""
    X = design.sample(rng)[1]
    deaths = np.exp(rng.logistic(size=design.n) - X @ design.beta)
    ends = rng.exponential(10, design.n)
    return np.column_stack([np.minimum(deaths, ends), deaths <= ends]), X, {}


def gross_errors(design: Design, rng: np.random.Generator) -> tuple[Any, Any, dict[str, Any]]:
    """One cell in two hundred is recorded thirty times too large."""
    y, X = design.sample(rng)
    return y, X * np.where(rng.random(X.shape) < 0.005, 30, 1), {}


def independent(family: str, n: int, size: float, **keywords: float) -> Design:
    return Design(n, np.append(np.full(4, size), np.zeros(16)), family=family, **keywords)


LOGISTIC = pairs("binomial", 300, 40, 6, 0.7)
POISSON = pairs("poisson", 200, 40, 6, 0.25, intercept=0.5)
COX = pairs("cox", 200, 40, 6, 0.45, censoring=2.5)
GROUPED = pairs("binomial", 100, 40, 6, 0.4)
CASES: dict[str, tuple[Design, Draw]] = {
    "logistic": (LOGISTIC, plain),
    "logistic, rare events": (pairs("binomial", 500, 40, 6, 0.5, intercept=-2.7), plain),
    "logistic, near separation": (pairs("binomial", 150, 40, 6, 2), plain),
    "logistic, p > n": (pairs("binomial", 120, 500, 4, 1.3), plain),
    "logistic, noise": (pairs("binomial", 200, 40, 0, 0), plain),
    "logistic, factors": (beside_factors(LOGISTIC), factors),
    "logistic, weights": (LOGISTIC, weights),
    "grouped": (GROUPED, grouped(0)),
    "grouped, overdispersed": (GROUPED, grouped(0.8)),
    "Poisson": (POISSON, plain),
    "Poisson, overdispersed": (
        pairs("poisson", 400, 40, 6, 0.25, intercept=0.5, overdispersion=1),
        plain,
    ),
    "Poisson, overdispersed noise": (pairs("poisson", 200, 40, 0, 0, overdispersion=1), plain),
    "Poisson, factors": (beside_factors(POISSON), factors),
    "Poisson, weights": (POISSON, weights),
    "Cox": (COX, plain),
    "Cox, p > n": (pairs("cox", 100, 500, 4, 0.9), plain),
    "Cox, noise": (pairs("cox", 200, 40, 0, 0, censoring=2.5), plain),
    "Cox, factors": (beside_factors(COX), factors),
    "Cox, strata": (COX, strata),
    "Cox, weights": (COX, weights),
    "Cox, non-proportional": (pairs("cox", 200, 40, 6, 0.7), fading),
    "logistic, separation by two": (pairs("binomial", 200, 40, 2, 1000), plain),
    "logistic, separation by four": (pairs("binomial", 100, 40, 4, 1000), plain),
    "logistic, almost separation": (pairs("binomial", 100, 40, 3, 6), plain),
    "logistic, few rows, noise": (pairs("binomial", 30, 200, 0, 0), plain),
    "logistic, gross errors": (independent("binomial", 200, 1), gross_errors),
    "Poisson, gross errors": (independent("poisson", 200, 0.4, overdispersion=0.3), gross_errors),
    "Cox, gross errors": (independent("cox", 200, 0.7, censoring=2.5), gross_errors),
}


def replicate(name: str, seed: int, with_splits: bool) -> list[dict]:
    design, draw = CASES[name]
    y, X, keywords = draw(design, np.random.default_rng([4, list(CASES).index(name), seed]))
    path = fvr.Stepwise(y, X, family=design.family, **keywords).fit()
    choices = [("direct", q, columns(path.select(q).names)) for q in LEVELS]
    if with_splits and design.n >= LEAST_SPLIT_ROWS:
        model = fvr.FVR(y, X, family=design.family, **keywords)
        results = model.fit(SPLIT_STEPS, rng=seed, n_jobs=1, progress=False)
        for estimate in "projected", "incremental":
            choices += [(estimate, q, chosen(results, q, estimate)) for q in LEVELS]
    return [
        {"design": name, "method": method, "q": q, **outcome(design, selected)}
        for method, q, selected in choices
    ]


def families(replicates: int) -> pd.DataFrame:
    """The splits are slower, so they get a quarter as many replicates."""
    count = replicates // 2
    cases = ((name, seed, 4 * seed < count) for name in CASES for seed in range(count))
    return tabulate(gather(replicate, cases))
