"""Seeded problems of each family, as a formula with its data and as an oracle's input."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from likelihood_oracle import Data
from oracle import dummies

LIKELIHOODS = "binomial", "poisson", "cox"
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


def problem(family, seed, n=120):
    """Odd seeds have weights, an offset, strata and a forced term. Seed 2 has grouped trials."""
    rng = np.random.default_rng(seed)
    X, levels = rng.standard_normal((n, 4)), rng.integers(3, size=n)
    X[:, 2] = 0.5 * (X[:, 0] + X[:, 1]) + 0.4 * X[:, 2]
    weights, offset, strata = np.ones(n), np.zeros(n), np.zeros(n, int)
    extras, response, time = "", "y", None
    if seed % 2:
        weights, offset = 1.0 * rng.integers(1, 4, n), rng.normal(0, 0.3, n)
        strata = rng.integers(3, size=n)
        extras = " + offset(o)" + " + strata(s)" * (family == "cox")
    eta = 0.6 * X[:, 0] + 0.5 * X[:, 1] + 0.5 * (levels == 1) + offset
    frame = pd.DataFrame(X, columns=list("abcd")).assign(
        f=np.array(list("pqr"))[levels], w=weights, o=offset, s=strata
    )
    if family == "binomial":
        trials = rng.integers(1, 6, n) if seed == 2 else np.ones(n, int)
        frame["y"] = rng.binomial(trials, 1 / (1 + np.exp(-eta)))
        frame["no"], response = trials - frame["y"], "cbind(y, no)" if seed == 2 else "y"
        y, weights = frame["y"].to_numpy() / trials, weights * trials
    elif family == "cox":
        frame["t"] = time = np.ceil(8 * rng.exponential(np.exp(-eta)))
        frame["y"] = y = 1.0 * (rng.random(n) < 0.8)
        response = "Surv(t, y)"
    else:
        draw = rng.poisson(np.exp(eta)) if family == "poisson" else eta + rng.standard_normal(n)
        frame["y"] = y = 1.0 * draw
    blocks = [*np.hsplit(X, 4), dummies(levels)[:, 1:], X[:, :1] * X[:, 1:2]]
    oracle = Data(family, y, blocks, weights, offset, time, strata, (3,) * (seed % 2), {5: (0, 1)})
    return Problem(family, frame, response, extras, oracle)
