"""Searches by p-value and by the further criteria, and the tables beside their models."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from family_problems import LIKELIHOODS, PLAIN, TERMS, TRIALS, WEIGHTED, Case, problem
from scipy.special import comb

import fvr

PLAIN_LOOP = """
library(survival)
d <- as.data.frame(data)
fit_of <- function(terms) {
  f <- as.formula(paste(response, "~", paste(c("1", terms), collapse = " + "), extras))
  eval(switch(family,
    gaussian = bquote(lm(.(f), .(d), weights = w)),
    cox = bquote(coxph(.(f), .(d), weights = w, model = TRUE)),
    bquote(glm(.(f), .(family), .(d), weights = w, epsilon = 1e-12))
  ))
}
test <- if (family == "gaussian") "F" else "Chisq"
pvalues <- function(table) setNames(table[-1, ncol(table)], rownames(table)[-1])
formula_of <- function(terms) reformulate(c("1", terms))
tidy <- function(names) sub("b:a", "a:b", names)
drops <- function(model) {
  free <- setdiff(drop.scope(formula_of(model)), forced)
  if (length(free)) pvalues(drop1(fit_of(model), free, test = test))
}
adds <- function(model) {
  free <- add.scope(formula_of(model), formula_of(all))
  if (length(free)) pvalues(add1(fit_of(model), free, test = test))
}
model <- if (direction == "backward") all else forced
moves <- numeric()
repeat {
  if (direction != "forward" && length(p <- drops(model)) && max(p) > remove) {
    moves <- c(moves, p[which.max(p)])
    model <- setdiff(model, tidy(names(which.max(p))))
  } else if (direction != "backward" && length(p <- adds(model)) && min(p) < enter) {
    moves <- c(moves, p[which.min(p)])
    model <- c(model, tidy(names(which.min(p))))
  } else break
}
found <- list(moves, drops(model), adds(model))
unlist(lapply(found, function(p) c(length(p), match(tidy(names(p)), all) - 1, p)))
"""


def tables_in(numbers):
    """Each is its length, its terms and their p-values."""
    numbers = np.atleast_1d(numbers)
    while len(numbers):
        count = int(numbers[0])
        terms, pvalues, numbers = np.split(numbers[1:], [count, 2 * count])
        yield pd.Series(pvalues, [TERMS[int(term)] for term in terms])


@pytest.mark.parametrize(
    ("direction", "kind"),
    [
        ("both", PLAIN),
        ("both", Case(seed=5, is_weighted=True)),
        ("forward", TRIALS),
        ("backward", Case(seed=3, is_weighted=True)),
    ],
)
@pytest.mark.parametrize("family", ["gaussian", *LIKELIHOODS])
def test_pvalue_searches_are_loops_over_add1_and_drop1(r, family, direction, kind):
    case, levels = problem(family, kind, n=200), {"enter": 0.15, "remove": 0.2}
    found = case.model(fvr.Stepwise).search(direction, "pvalue", **levels)
    numbers = r(
        PLAIN_LOOP,
        data={
            name: values.tolist() if name == "f" else values.to_numpy(float)
            for name, values in case.frame.items()
        },
        response=case.response,
        extras=case.extras,
        family=family,
        direction=direction,
        all=list(TERMS),
        forced=[TERMS[term] for term in case.oracle.include],
        **levels,
    )
    moves, drops, adds = tables_in(numbers)
    assert found.steps["term"].iloc[1:].tolist() == moves.index.tolist()
    np.testing.assert_allclose(found.steps["pvalue"].iloc[1:], moves, rtol=1e-5)
    np.testing.assert_allclose(found.anova()["pvalue"][drops.index], drops, rtol=1e-5)
    np.testing.assert_allclose(
        found.excluded["pvalue"].dropna(), adds.sort_index(key=by_term), 1e-5
    )


def by_term(names):
    return names.map(TERMS.index)


def test_a_proxy_enters_and_is_removed():
    found = problem("gaussian", n=2000).model(fvr.Stepwise).search(criterion="pvalue")
    moves = (found.steps["move"] + found.steps["term"]).tolist()
    assert moves[1] == "+c"
    assert "-c" in moves


def test_tiny_pvalues_do_not_tie():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((20_000, 3))
    found = fvr.Stepwise(X @ [1, 2, 3] + X[::-1, 0], X).search(criterion="pvalue")
    assert found.names == ["x3", "x2", "x1"]
    assert not found.steps["pvalue"].iloc[1:].any()


@pytest.mark.parametrize("name", ["aicc", "ebic", "cp", "adjr2"])
def test_each_criterion_is_its_formula(name):
    frame = problem("gaussian", TRIALS, n=45).frame
    terms, n = list(TERMS[:5]), len(frame)

    def value(model):
        fit = smf.ols("y ~ " + " + ".join(["1", *model]), frame).fit()
        rank, full = len(fit.params), smf.ols("y ~ " + " + ".join(terms), frame).fit()
        return {
            "aicc": fit.aic + 2 * rank * (rank + 1) / (n - rank - 1),
            "ebic": fit.bic + 2 * np.log(comb(len(terms), len(model))),
            "cp": fit.ssr / full.scale - n + 2 * rank,
            "adjr2": -fit.rsquared_adj,
        }[name]

    model, values = frozenset(), [value([])]
    while value(best := min((model ^ {term} for term in terms), key=value)) < values[-1]:
        model, values = best, [*values, value(best)]
    found = fvr.Stepwise.from_formula("y ~ " + " + ".join(terms), frame).search(criterion=name)
    assert set(found.names) == model != set()
    np.testing.assert_allclose(
        found.steps[name] * (-1 if name == "adjr2" else 1), values, atol=1e-9
    )


@pytest.mark.parametrize("family", LIKELIHOODS)
def test_criteria_of_a_likelihood(family):
    case = problem(family)
    n = case.oracle.y.sum() if family == "cox" else len(case.frame)
    for name in "aicc", "ebic":
        found = case.model(fvr.Stepwise).search(criterion=name)
        fit = case.oracle.fit([TERMS.index(term) for term in found.names])
        penalty = {
            "aicc": 2 * fit.rank * n / (n - fit.rank - 1),
            "ebic": fit.rank * np.log(n) + 2 * np.log(comb(len(TERMS), len(found.names))),
        }
        assert found.steps[name].iloc[-1] == pytest.approx(penalty[name] - 2 * fit.loglik)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"criterion": "pvalue", "enter": 0}, "above 0"),
        ({"enter": 0.01}, "criterion='pvalue' only"),
    ],
)
def test_bad_levels(diabetes, keywords, message):
    with pytest.raises(ValueError, match=message):
        fvr.Stepwise.from_formula("y ~ .", diabetes).search(**keywords)


@pytest.mark.parametrize("family", ["gaussian", *LIKELIHOODS])
def test_a_forward_search_has_the_estimate_of_the_path(family):
    model = problem(family, WEIGHTED).model(fvr.Stepwise)
    found, path = model.search("forward", 0.5), model.fit()
    assert set(found.names) == set(path.order[: len(found.names)])
    assert found.fvr == pytest.approx(path.fvr_direct[len(found.names)], rel=1e-4)
    assert found.chance.index.tolist() == found.names
    assert "Junk: by estimate" in str(found.summary())


def test_a_model_too_large_for_an_estimate():
    rng = np.random.default_rng(0)
    found = fvr.Stepwise(rng.standard_normal(20), rng.standard_normal((20, 100))).search()
    assert np.isnan(found.fvr)
    assert "too many terms" in str(found.summary())
