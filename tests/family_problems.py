"""Seeded problems of each family, as a formula with its data and as an oracle's input."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from likelihood_oracle import Data
from oracle import dummies

LIKELIHOODS = "binomial", "poisson", "cox"
FAMILIES = "gaussian", *LIKELIHOODS
TERMS = "a", "b", "c", "d", "f", "a:b"


@dataclass
class Problem:
    family: str
    frame: pd.DataFrame
    response: str
    extras: str  # the offset and the strata, as part of a formula
    oracle: Data

    @property
    def testing(self):
        """The oracle with weights of mean 1, as the estimates take them."""
        return replace(self.oracle, weights=self.oracle.weights / self.frame["w"].mean())

    def model(self, kind, **keywords):
        formula = f"{self.response} ~ {' + '.join(TERMS)}{self.extras}"
        include = [TERMS[term] for term in self.oracle.include]
        options = {"family": self.family, "weights": "w", "include": include}
        return kind.from_formula(formula, self.frame, **options | keywords)


class Case(NamedTuple):
    seed: int
    is_weighted: bool = False  # it then has an offset, strata and a forced term too
    has_trials: bool = False  # for a binomial response


PLAIN = Case(0)
WEIGHTED = Case(1, is_weighted=True)
TRIALS = Case(2, has_trials=True)
BY_NAME = {"plain": PLAIN, "weighted": WEIGHTED, "trials": TRIALS}


def problem(family, case=PLAIN, n=120):
    seed, weighted, trials = case
    rng = np.random.default_rng(seed)
    X, levels = rng.standard_normal((n, 4)), rng.integers(3, size=n)
    X[:, 2] = 0.5 * (X[:, 0] + X[:, 1]) + 0.4 * X[:, 2]
    weights, offset, strata = np.ones(n), np.zeros(n), np.zeros(n, int)
    extras, response, time = "", "y", None
    if weighted:
        weights, offset = 1.0 * rng.integers(1, 4, n), rng.normal(0, 0.3, n)
        strata = rng.integers(3, size=n)
        extras = " + offset(o) + strata(s)" if family == "cox" else " + offset(o)"
    eta = 0.6 * X[:, 0] + 0.5 * X[:, 1] + 0.5 * (levels == 1) + offset
    frame = pd.DataFrame(X, columns=list("abcd")).assign(
        f=np.array(list("pqr"))[levels], w=weights, o=offset, s=strata
    )
    if family == "binomial":
        sizes = rng.integers(1, 6, n) if trials else np.ones(n, int)
        frame["y"] = rng.binomial(sizes, 1 / (1 + np.exp(-eta)))
        frame["no"], response = sizes - frame["y"], "cbind(y, no)" if trials else "y"
        y, weights = frame["y"].to_numpy() / sizes, weights * sizes
    elif family == "cox":
        frame["t"] = time = np.ceil(8 * rng.exponential(np.exp(-eta)))
        frame["y"] = y = 1.0 * (rng.random(n) < 0.8)
        response = "Surv(t, y)"
    else:
        draw = rng.poisson(np.exp(eta)) if family == "poisson" else eta + rng.standard_normal(n)
        frame["y"] = y = 1.0 * draw
    blocks = [*np.hsplit(X, 4), dummies(levels)[:, 1:], X[:, :1] * X[:, 1:2]]
    forced = (3,) if weighted else ()
    oracle = Data(family, y, blocks, weights, offset, time, strata, forced, {5: (0, 1)})
    return Problem(family, frame, response, extras, oracle)
