"""How well `select` holds its level and how many signals it finds, beside other selectors.

A signal counts as found if it, or a stand-in correlated at 0.9 or more, is selected.
"""

import argparse
import importlib.util
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import statsmodels.api as sm
from joblib import Parallel, delayed
from scipy.linalg import toeplitz
from sklearn.linear_model import LassoCV
from statsmodels.stats.multitest import multipletests

import fvr
from fvr.simulate import PAPER, Design, block_design

from .report import publish

LEVELS = 0.1, 0.2
LASSO_REPLICATES, KNOCKOFF_REPLICATES = 100, 25  # both are slow
SETTINGS = [(0.5, 0.5), (0.35, 0.5), (0.65, 0.5), (0.8, 0.5), (0.5, 0.2), (0.65, 0.2), (0.5, 0.8)]

# A method's name, its level q or NaN, and the columns that it selects.
Choices = Iterator[tuple[str, float, np.ndarray]]


def spaced(p: int, count: int, size: float) -> np.ndarray:
    beta = np.zeros(p)
    beta[:: p // count] = size
    return beta


IDEAL = PAPER["ideal"]
DESIGNS = {
    **PAPER,
    "AR(1)": Design(200, spaced(50, 10, 1), toeplitz(0.8 ** np.arange(50)), 1.5),
    "equicorrelated": Design(200, spaced(50, 10, 1), 0.5 + 0.5 * np.eye(50), 1.5),
    "p > n": block_design(100, 250, 2, 5, 1),
    "pure noise": block_design(100, 20, 2, 0, 1),
    "weak signals": Design(200, spaced(50, 10, 0.25)),
    "heavy tails": Design(100, IDEAL.beta, IDEAL.cov, 1.5, "heavy-tailed"),
    "unequal variances": Design(100, IDEAL.beta, IDEAL.cov, 1.5, "unequal"),
}


def chosen(results: fvr.FVRResults, q: float, estimate: str = "projected") -> np.ndarray:
    return results.path.indices[: results.select(q, estimate).size]


def first_minimum(criterion: pd.Series) -> int:
    """A forward search stops at the first step that does not lower its criterion."""
    return int(np.argmax(np.append(np.diff(criterion), 1) >= 0))


def selectors(y: np.ndarray, X: np.ndarray, design: Design, seed: int) -> Choices:
    results, path = fvr.FVR(y, X).fit(rng=seed), fvr.Stepwise(y, X).fit()
    for q in LEVELS:
        for estimate in "projected", "incremental":
            yield estimate, q, chosen(results, q, estimate)
    yield "AIC", np.nan, path.indices[: first_minimum(path.aic)]
    yield "BIC", np.nan, path.indices[: first_minimum(path.bic)]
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
            yield f"{train_size:g}, {lam:g}", q, chosen(results, q)


def replicate(methods: Callable[..., Choices], name: str, seed: int) -> list[dict]:
    design = DESIGNS[name]
    y, X = design.sample([list(DESIGNS).index(name), seed])
    stands_in = np.abs(design.cov[design.beta != 0]) >= 0.9
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        choices = list(methods(y, X, design, seed))
    return [
        {
            "design": name,
            "method": method,
            "q": q,
            "fvr": fvr.false_selections(selected, design.beta, cov=design.cov).projected,
            "found": stands_in[:, selected].any(axis=1).sum(),
        }
        for method, q, selected in choices
    ]


def study(title: str, methods: Callable[..., Choices], replicates: int) -> None:
    """Each cell holds the true FVR and the signals found."""
    tasks = [delayed(replicate)(methods, name, s) for name in DESIGNS for s in range(replicates)]
    records = pd.DataFrame([row for rows in Parallel(-1)(tasks) for row in rows])
    for q in LEVELS:
        at_level = records[records["q"].fillna(q) == q].groupby(["design", "method"], sort=False)
        means = at_level[["fvr", "found"]].mean()
        cells = means["fvr"].map("{:.2f}".format) + " / " + means["found"].map("{:.1f}".format)
        table = cells.unstack().reindex(index=list(DESIGNS), columns=records["method"].unique())
        publish(f"{title} at q = {q}", table)
        errors = at_level["fvr"].sem().groupby("method").max()
        print("\nLargest Monte Carlo error of the FVR:", errors.round(3).to_dict())


def tuned_lambda(replicates: int) -> None:
    """Errors of the incremental estimate against the true FVR, averaged over sizes up to 20."""
    rows = {}
    for name, design in PAPER.items():
        for lam in 0.5, "bootstrap":
            frame = fvr.simulate.run(design, n_replicates=replicates, rng=0, lam=lam).to_frame()
            bias = (frame["fvr"] - frame["true_fvr"]).loc[:20]
            sd = frame["fvr_se"].loc[:20] * np.sqrt(replicates)
            rmse = np.sqrt((bias**2 + sd**2).mean())
            rows[name, lam] = {"bias": bias.mean(), "sd": sd.mean(), "rmse": rmse}
    publish("tuned lambda", pd.DataFrame(rows).T.rename_axis(["design", "lam"]), ".3f")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=400)
    count = parser.parse_args().replicates
    study("selectors", selectors, count)
    study("train_size and lam", settings, count // 2)
    tuned_lambda(count)
