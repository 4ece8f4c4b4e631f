"""glm and coxph against a live R, on random problems and on awkward ones."""

import numpy as np
import pandas as pd
import pytest

from R_compat import add1, anova, coxph, crosscheck, drop1, glm, lm, step

from .likelihood_problems import MODELS, random_problem

pytestmark = pytest.mark.filterwarnings("ignore:(non-integer|F test assumes|using F test)")


def assert_agrees(result):
    report = crosscheck(result)
    assert report.passed, f"\n{report}"


@pytest.mark.parametrize("number", range(len(MODELS)), ids=["-".join(m) for m in MODELS])
def test_fits_searches_and_tables_on_random_problems(r, number):
    problem = random_problem(16 + number)
    terms, family = problem.mains + problem.pairs, problem.model[0]
    small, large, upper = problem.fit(terms[:1]), problem.fit(terms), "~ . + " + " + ".join(terms)
    if family.startswith("quasi"):
        assert_agrees(large)
    else:
        assert_agrees(step([small, large][number % 2], upper, k=[2, 4.5, 1][number % 3], steps=2))
    test = "Chisq" if family == "cox" else ["LRT", "Rao", "F"][number % 3]
    scale = 1.3 * (number % 4 == 0)
    if number % 2 or "offset(o)" in problem.extras:  # with which R's add1 has a wrong Rao score
        assert_agrees(drop1(large, test=test, scale=scale))
    else:
        assert_agrees(add1(small, upper, test=test, scale=scale, k=3))
    if not getattr(large, "robust", False):
        fits = [large] if number % 2 and family != "cox" else [large, small, large]
        assert_agrees(anova(*fits, test="Cp" if number % 5 == 3 else test, scale=scale))


@pytest.fixture
def data():
    frame = random_problem(14).data.assign(w=lambda d: 1 + d.index % 3, dead=lambda d: d.index % 4)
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
