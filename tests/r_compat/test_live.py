"""Checks against a live R, through rpy2."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import fvr
from R_compat import add1, anova, crosscheck, drop1, lm, step


def random_problem(seed, is_ordered, is_weighted):
    """Data, and terms among which every interaction has its margins."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(50, 110))
    numbers = rng.standard_normal((n, 4)) + rng.uniform(0, 2) * rng.standard_normal((n, 1))
    data = pd.DataFrame(numbers, columns=["a", "b", "x.1", "x 2"])
    data["f"] = rng.choice(list("pqrs")[: rng.integers(2, 5)], n)
    data["g"] = pd.Categorical(rng.integers(3, size=n), ordered=is_ordered)
    effects = [*numbers.T, data["f"] == "p", data["a"] * data["b"], (data["f"] == "q") * data["a"]]
    beta = rng.standard_normal(7) * (rng.random(7) < 0.6)
    data["y"] = beta @ np.array(effects, float) + rng.standard_normal(n)
    mains = rng.permutation(["a", "b", "x.1", "`x 2`", "f", "g", "I(a^2)"]).tolist()
    pairs = [":".join(p) for p in itertools.combinations(mains[:5], 2) if rng.random() < 0.35]
    return rng, data, mains, pairs, rng.uniform(0.2, 3, n) if is_weighted else None


def assert_agrees(result, **keywords):
    report = crosscheck(result, **keywords)
    assert report.passed, f"\n{report}"


@pytest.mark.parametrize("scale", [0, 1.2])
@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("is_ordered", [False, True])
def test_step_on_random_problems(r, is_ordered, is_weighted, scale):
    for number in range(25):
        seed = [number, is_ordered, is_weighted, scale > 0]
        rng, data, mains, pairs, weights = random_problem(seed, is_ordered, is_weighted)
        upper = " + ".join(mains + pairs)
        start = ["1", upper, " + ".join(mains[2:])][rng.integers(3)]
        fit = lm(f"y ~ {start}", data, weights)
        direction = rng.choice(["both", "backward"] if start == upper else ["both", "forward"])
        options = {"k": rng.choice([1, 2, 4.5]), "scale": scale}
        assert_agrees(step(fit, f"~ {upper}", direction=str(direction), **options))


@pytest.mark.parametrize(
    ("seed", "test", "direction", "criterion"),
    [(0, "F", "both", "bic"), (1, "Chisq", "forward", 2), (2, "none", "backward", 2)],
)
@pytest.mark.parametrize("case", ["plain", "weighted", "forced and ordered", "no intercept"])
def test_tables_paths_and_searches_on_random_problems(r, case, seed, test, direction, criterion):
    _, data, mains, pairs, weights = random_problem(seed, "ordered" in case, case == "weighted")
    formula = "y ~ " + " + ".join(mains + pairs)
    small, large = lm(f"y ~ {mains[0]}", data, weights), lm(formula, data, weights)
    assert_agrees(add1(small, formula, test="F"))
    assert_agrees(drop1(large, test="Chisq", k=3))
    assert_agrees(anova(small, large, test=test))
    include = "b" if "forced" in case else None
    options = {"weights": weights, "include": include, "intercept": case != "no intercept"}
    model = fvr.Stepwise.from_formula(formula, data, **options)
    assert_agrees(model.fit())
    assert_agrees(model.search(direction, criterion))


@pytest.mark.filterwarnings("ignore:Some terms cannot be tested")
@pytest.mark.parametrize("options", [{}, {"lam": "bootstrap"}, {"ordering": "lasso"}, {"lam": 0.3}])
@pytest.mark.parametrize(("seed", "is_weighted"), [(0, True), (1, False)])
def test_estimates_on_random_problems(r, seed, is_weighted, options):
    _, data, mains, pairs, weights = random_problem(seed, False, is_weighted)
    model = fvr.FVR.from_formula("y ~ " + " + ".join(mains + pairs), data, weights=weights)
    report = crosscheck(model.fit(7, n_splits=4, rng=seed, **options))
    assert report.passed, f"\n{report}"
    assert "fvr_projected (drop1)" in report.table.index


def test_term_labels_of_random_formulas(r):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((80, 6)), columns=list("abcdey"))

    def expression(depth):
        if depth == 0 or rng.random() < 0.15:
            return rng.choice(list("abcde"))
        symbol = rng.choice(["+", "+", ":", "*", "/", "%in%", "^"])
        right = rng.integers(2, 4) if symbol == "^" else expression(depth - 1)
        return f"({expression(depth - 1)} {symbol} {right})"

    for _ in range(150):
        text = f"y ~ {expression(3)} - {expression(1)}"
        theirs = r(f"attr(terms({text}), 'term.labels')")
        assert lm(text, data).terms == list(theirs), text


@pytest.mark.parametrize("seed", range(10))
def test_order_equals_that_of_leaps(r, seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((90, 25)) + seed * rng.standard_normal((90, 1))
    y, weights = X[:, :5].sum(axis=1) + 3 * rng.standard_normal(90), rng.uniform(0.5, 2, 90)
    code = "leaps::regsubsets(x, y, weights = w, nvmax = 25, method = 'forward')$vorder[-1] - 2"
    order = r(code, x=X, y=y, w=weights)
    assert fvr.Stepwise(y, X, weights=weights).fit().indices.tolist() == list(order)


def test_a_corrupted_result_fails(r, diabetes):
    def failures(result, **keywords):
        report = crosscheck(result, **keywords)
        assert not report
        assert "DISAGREES" in str(report)
        return report.table.index[~report.table["agrees"]].tolist()

    model = fvr.Stepwise.from_formula("y ~ .", diabetes)
    path, search = model.fit(), model.search()
    path.ssr[3] *= 1 + 1e-6
    assert failures(path) == ["SSR (anova)"]
    path.order[:2] = path.order[1::-1]
    assert "order (add1)" in failures(path)
    search.names.pop()
    assert failures(search) == ["terms"]
    results = fvr.FVR.from_formula("y ~ .", diabetes).fit(5, n_splits=3, rng=0)
    results.fvr_projected[4] += 0.001
    assert failures(results) == ["fvr_projected (drop1)"]
    results.split_pvalues[0, 4] = np.nan
    assert failures(results, n_splits=1) == ["log split p-values (anova)"]
    fit = step(lm("y ~ .", diabetes))
    fit.anova.loc[2, "AIC"] += 0.01
    assert failures(fit) == ["step: AIC"]
    fit = lm("y ~ poly(s1, 3, raw = TRUE)", diabetes)
    fit.coefficients.iloc[3] *= 1.001
    assert failures(fit) == ["coefficients"]
    table = drop1(fit)
    table.iloc[1, 2] += 1
    assert failures(table) == ["RSS"]


def test_names_never_run_as_r_code(r, tmp_path):
    marker = tmp_path / "ran"
    names = [f"file.create('{marker}')", "a`b\\", "größe", "if", "~", '"); q("no']
    data = pd.DataFrame(np.random.default_rng(0).standard_normal((40, 7)), columns=[*names, "y"])
    assert_agrees(step(lm("y ~ .", data)))
    assert_agrees(drop1(lm("y ~ .", data)))
    assert_agrees(fvr.Stepwise(data["y"], data[names]).fit())
    assert not marker.exists()


def test_other_objects_are_refused():
    with pytest.raises(TypeError, match="not this DataFrame"):
        crosscheck(pd.DataFrame())


@pytest.mark.parametrize("has_r", [False, True])
def test_without_r_or_a_fitting_rpy2_the_error_says_what_to_install(has_r, tmp_path, request):
    (tmp_path / "rpy2.py").write_text("raise OSError('symbol R_getVar not found')")
    env = {name: value for name, value in os.environ.items() if name != "R_HOME"}
    env["PYTHONPATH"] = str(tmp_path)
    if has_r:
        request.getfixturevalue("r")
    else:
        env["PATH"] = str(tmp_path)
    code = "from R_compat import *; crosscheck(lm('y ~ 1', {'y': [1, 2]}))"
    error = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True).stderr
    last_line = error.decode().splitlines()[-1]
    assert "pip install" in last_line
    assert ("R_getVar" if has_r else "R was not found") in last_line


def test_crosscheck_leaves_the_process_as_it_was(r):
    code = """
import os, signal, subprocess, sys
from R_compat import *

def state():
    of_child = subprocess.check_output([sys.executable, "-c", "import os; print(os.environ)"])
    return dict(os.environ), of_child, signal.getsignal(signal.SIGINT)

fit = step(lm("y ~ x", {"y": [1, 2, 4, 3], "x": [1, 2, 3, 5]}))
before = state()
assert crosscheck(fit)
assert state() == before
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_r_starts_again_after_an_error_or_its_death(r):
    with pytest.raises(RuntimeError, match="out of luck"):
        r("stop('out of luck')")
    with pytest.raises(RuntimeError, match="without an answer"):
        r("tools::pskill(Sys.getpid(), tools::SIGKILL)")
    assert r("print(x + 1)", x=1) == [2]
