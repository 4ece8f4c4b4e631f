"""Seeded random problems for glm and coxph."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from R_compat import coxph, glm


@dataclass
class Problem:
    rng: np.random.Generator
    data: pd.DataFrame
    model: tuple[str, str]
    response: str
    mains: list[str]
    pairs: list[str]
    extras: list[str]  # what every model has
    weights: Any

    def fit(self, terms):
        formula = f"{self.response} ~ {' + '.join(['1', *terms, *self.extras])}"
        if self.model[0] == "cox":
            return coxph(formula, self.data, self.weights, self.model[1])
        return glm(formula, self.data, *self.model, self.weights)


def random_problem(family, link, seed):
    """Every interaction has its margins, and one cell of the two factors may be empty."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(150, 260))
    numbers = rng.uniform(-1, 1, (n, 4))
    data = pd.DataFrame(numbers, columns=["a", "b", "x 2", "o"])
    data["o"] *= 0.05
    data["f"], codes = rng.choice(list("pqr"), n), rng.integers(3, size=n)
    if rng.random() < 0.4:
        codes[(data["f"] == "r") & (codes == 2)] = 0
    data["g"] = pd.Categorical(codes, ordered=rng.random() < 0.3)
    data["twice"], data["s"] = 2 * data["a"], rng.integers(3, size=n)
    effects = [*numbers.T[:3], data["f"] == "p", data["a"] * data["b"], (codes == 1) * data["a"]]
    signal = rng.uniform(-1, 1, 6) * (rng.random(6) < 0.7) @ np.array(effects, float)
    response = _respond(rng, data, family, link, signal)
    if rng.random() < 0.3:
        data.loc[rng.integers(n, size=5), "y"] = np.nan

    mains = rng.permutation(["a", "b", "`x 2`", "f", "g", "I(b > 0)", "twice"])[:6].tolist()
    crossed = [term for term in mains if term in ("a", "b", "f", "g")]
    pairs = [":".join(pair) for pair in itertools.combinations(crossed, 2) if rng.random() < 0.4]
    extras = ["offset(o)"] * (rng.random() < 0.3)
    extras += ["strata(s)"] * (family == "cox" and rng.random() < 0.5)
    weights = [None, None, rng.integers(family == "cox", 4, n), rng.uniform(0.5, 3, n)]
    return Problem(
        rng, data, (family, link), response, mains, pairs, extras, weights[rng.integers(4)]
    )


def _respond(rng, data, family, link, signal):
    """Add the response to the data, and return its side of the formula."""
    if family == "cox":
        data["y"] = np.ceil(rng.exponential(np.exp(-signal)) * rng.choice([3, 30, 1e4]))
        data["dead"] = (rng.random(len(data)) < 0.7) + rng.integers(2)
        return "Surv(y, dead)"
    if family.endswith("binomial"):
        chance = 0.3 * np.exp(signal / 4) if link == "log" else 1 / (1 + np.exp(-signal))
        is_grouped = link == "log" or rng.random() < 0.5
        data["n"] = rng.integers(1, 12, len(data)) if is_grouped else 1
        data["y"] = rng.binomial(data["n"], chance)
        return "cbind(y, n - y)" if is_grouped else rng.choice(["y", "y > 0", "factor(y)"])
    mean = 4 * np.exp(signal / 5)
    data["y"] = rng.poisson(mean) if family.endswith("poisson") else rng.gamma(12, mean / 12)
    return "y"
