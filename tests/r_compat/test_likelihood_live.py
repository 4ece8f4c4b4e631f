"""glm and coxph against a live R, on random problems and on awkward ones."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from R_compat import add1, anova, coxph, crosscheck, drop1, glm, lm, step

from .likelihood_problems import random_problem

pytestmark = pytest.mark.filterwarnings("ignore:(non-integer|F test assumes|using F test)")


def assert_agrees(result):
    report = crosscheck(result)
    assert report.passed, f"\n{report}"


class Case(NamedTuple):
    family: str
    link: str  # for Cox, the rule for ties
    start: str  # the model that the search starts from
    k: float
    table: str
    test: str
    scale: float
    anova_of: str
    anova_test: str


# R's add1 has a wrong Rao score beside an offset, so the problems with an offset use drop1.
CASES = [
    Case("binomial", "logit", "small", 2, "add1", "LRT", 1.3, "several", "LRT"),
    Case("binomial", "probit", "large", 4.5, "drop1", "Rao", 0, "one", "Rao"),
    Case("binomial", "cloglog", "small", 1, "drop1", "F", 0, "several", "F"),
    Case("binomial", "log", "large", 2, "drop1", "LRT", 0, "one", "Cp"),
    Case("poisson", "log", "small", 4.5, "add1", "Rao", 1.3, "several", "Rao"),
    Case("poisson", "identity", "large", 1, "drop1", "F", 0, "one", "F"),
    Case("gaussian", "identity", "small", 2, "add1", "LRT", 0, "several", "LRT"),
    Case("gaussian", "log", "large", 4.5, "drop1", "Rao", 0, "one", "Rao"),
    Case("gaussian", "inverse", "small", 1, "add1", "F", 1.3, "several", "Cp"),
    Case("Gamma", "identity", "large", 2, "drop1", "LRT", 0, "one", "LRT"),
    Case("Gamma", "log", "small", 4.5, "drop1", "Rao", 0, "several", "Rao"),
    Case("Gamma", "inverse", "large", 1, "drop1", "F", 0, "one", "F"),
    Case("quasibinomial", "logit", "small", 2, "add1", "LRT", 1.3, "several", "LRT"),
    Case("quasipoisson", "log", "large", 4.5, "drop1", "Rao", 0, "one", "Cp"),
    Case("cox", "efron", "small", 1, "drop1", "Chisq", 0, "several", "Chisq"),
    Case("cox", "breslow", "large", 2, "drop1", "Chisq", 0, "several", "Chisq"),
]


@pytest.mark.parametrize(
    ("seed", "case"), list(enumerate(CASES, 16)), ids=[f"{x.family}-{x.link}" for x in CASES]
)
def test_fits_searches_and_tables_on_random_problems(r, seed, case):
    problem = random_problem(case.family, case.link, seed)
    terms = problem.mains + problem.pairs
    small, large, upper = problem.fit(terms[:1]), problem.fit(terms), "~ . + " + " + ".join(terms)
    if case.family.startswith("quasi"):  # which has no AIC to search by
        assert_agrees(large)
    else:
        assert_agrees(step(small if case.start == "small" else large, upper, k=case.k, steps=2))
    if case.table == "drop1":
        assert_agrees(drop1(large, test=case.test, scale=case.scale))
    else:
        assert_agrees(add1(small, upper, test=case.test, scale=case.scale, k=3))
    if not getattr(large, "robust", False):
        fits = [large] if case.anova_of == "one" else [large, small, large]
        assert_agrees(anova(*fits, test=case.anova_test, scale=case.scale))


@pytest.fixture
def data():
    frame = random_problem("cox", "efron", seed=14).data
    frame = frame.assign(w=lambda d: 1 + d.index % 3, dead=lambda d: d.index % 4)
    frame["y"], frame["dead"] = frame["y"].fillna(1), frame["dead"] > 0
    frame["unused"] = pd.Categorical(frame["f"], list("opqr"))
    frame["gappy"] = frame["b"].where(frame["f"] != "p")
    return frame.assign(sign=np.sign(frame["a"]), ten=5 * frame["s"])


@pytest.mark.parametrize(
    "formula",
    [
        "Surv(y, dead) ~ 1",
        "Surv(y, dead) ~ offset(a) + strata(f)",
        "Surv(y) ~ 0 + f + sign + offset(b)",
        "Surv(time = y, event = dead) ~ unused + poly(a, 2)",
        "Surv(y, dead) ~ f + gappy",
        "Surv(y + 1e-10 * a, dead) ~ a + cbind(b, o)",
        "Surv(y, dead) ~ a * strata(f, ten)",
        "Surv(y, dead) ~ a * strata(g, f) + b",
        "Surv(y, dead) ~ a + s + strata(s) + strata(sign > 0)",
    ],
)
def test_cox_formulas(r, data, formula):
    assert_agrees(coxph(formula, data))


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_robust_errors(r, data, ties):
    formula = "Surv(y, dead) ~ a + sign + offset(b) + strata(f)"
    assert_agrees(coxph(formula, data, data["w"] / 2, ties))


@pytest.mark.parametrize(
    "formula",
    [
        "dead ~ 0",
        "dead ~ 0 + f + a + offset(b)",
        "unused ~ a + twice",
        "cbind(s, w - 1) ~ a * f",  # some rows have no trials
    ],
)
def test_binomial_formulas(r, data, formula):
    assert_agrees(glm(formula, data, "binomial", "probit", data.index % 5 / 2))


def test_a_margin_that_is_asked_for(r, data):
    assert_agrees(drop1(glm("s ~ a * f", data, "poisson"), "~ a * f", test="Rao"))
    assert_agrees(drop1(coxph("Surv(y, dead) ~ a * f", data), "~ a * f"))


def test_candidates_with_missing_values(r, data):
    with pytest.warns(UserWarning, match="complete for all candidates"):
        assert_agrees(add1(glm("dead ~ a", data, "binomial"), "~ . + o + gappy", test="LRT"))


def test_text_that_is_read_as_numbers(r, data):
    data = data.assign(t=np.resize(["10", "2.5", "7", None], len(data)))
    data["mixed"] = np.resize(list("BabAa"), len(data))
    assert_agrees(anova(lm("a ~ as.numeric(t)", data)))
    assert_agrees(lm("a ~ as.numeric(t) + mixed + factor(gappy > 0)", data))
    assert_agrees(add1(lm("a ~ b", data.dropna()), ["as.numeric((t))", 'ifelse(b > 0, f, "z")']))
    assert_agrees(
        lm("a ~ as.numeric(factor(t)) + factor(round)", data.assign(round=[*data["s"][1:], None]))
    )


def test_a_corrupted_fit_fails(r, data):
    for fit in glm("dead ~ a", data, "binomial"), coxph("Surv(y, dead) ~ a", data):
        fit.standard_errors.iloc[-1] *= 1 + 1e-6
        table = crosscheck(fit).table
        assert table.index[~table["agrees"]].tolist() == ["standard errors"]
