"""R_compat against the answers that frozen/make.R stored, and where it departs from R."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import R_compat
from R_compat import add1, anova, drop1, extractAIC, lm, step

FOLDER = Path(__file__).parent / "frozen"
ANSWERS = json.loads((FOLDER / "answers.json").read_text())


@pytest.fixture
def data():
    frame = pd.read_csv(FOLDER / "data.csv")
    return frame.astype({"o": pd.CategoricalDtype(["s", "m", "l", "xl"], ordered=True)})


def assert_close(ours, theirs):
    np.testing.assert_allclose(ours, np.array(theirs, float), rtol=1e-8, atol=1e-10)


def assert_same_table(ours, theirs):
    assert [str(row) for row in ours.index] == np.atleast_1d(theirs["rows"]).tolist()
    assert list(ours.columns) == list(theirs)[1:]
    for name in ours.columns:
        if name == "Step":
            assert ours[name].tolist() == np.atleast_1d(theirs[name]).tolist()
        else:
            assert_close(ours[name], theirs[name])


@pytest.mark.parametrize("case", [c for c in ANSWERS if "formula" in c], ids=lambda c: c["formula"])
def test_lm(case, data):
    fit = lm(case["formula"], data, "w" if case["weighted"] else None)
    assert fit.terms == case["terms"]
    assert list(fit.coefficients.index) == case["names"]
    assert_close(fit.coefficients, case["coefficients"])
    assert_close(fit.fitted[:4], case["fitted"])
    assert_close(extractAIC(fit), case["aic"])
    assert_same_table(anova(fit), case["anova"])


@pytest.mark.parametrize("case", [c for c in ANSWERS if "name" in c], ids=lambda c: c["name"])
def test_tables(case, data):
    fits = [lm(formula, data, data["w"]) for formula in case["formulas"]]
    result = getattr(R_compat, case["name"])(*fits, **dict(case["arguments"]))
    assert_same_table(result.anova if case["name"] == "step" else result, case["table"])
    if case["name"] == "step":
        assert result.terms == case["terms"]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ a | g", "Wrap it in I"),
        ("y ~ bs(a, 3)", r"bs\(\), which is not supported"),
        ("y ~ system('ls')", "not supported"),
        ("y ~ `system`('ls')", "not supported"),
        ("y ~ a; b", "not supported"),
        ("y ~ a[1]", "not supported"),
        ("y ~ I(a<-1)", "not supported"),
        ("y ~ x y", "backticks"),
        ("y ~ a +", "ends too early"),
        ("y ~ 2 * a", "Use I"),
        ("y ~ a^b", "whole number"),
        ("y ~ a:offset(b)", "only be added"),
        ("y ~ poly(a, b, degree = 2)", "arguments of poly"),
        ("y ~ poly(gappy, 2)", "no missing"),
        ("y ~ factor(f, labels = 1)", "arguments of factor"),
        ("y ~ log(f)", "numbers are needed"),
        ("y ~ mean(a)", "one value for each row"),
        ("y ~ . - clas", "Did you mean 'class'"),
        ("y ~ log(i - 1)", "infinite in row"),
        ("y ~ b + I(a - mean(gappy))", r"mean\(gappy\)\) is missing in 60 of 60 rows"),
        ("y ~ factor(a > 99)", "only one level"),
        ("f ~ a", "column of numbers"),
        ("~ a", "no response"),
    ],
)
def test_unsupported_or_wrong_formulas(data, formula, message):
    with pytest.raises(ValueError, match=message):
        lm(formula, data)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: step(fit, "~ b"), "upper scope lacks"),
        (lambda fit: step(fit, {"lower": "~ b"}), "model lacks"),
        (lambda fit: step(fit, {"top": "~ b"}), "only 'lower' and 'upper'"),
        (lambda fit: step(fit, "~ . + gappy"), "missing values in 'gappy'"),
        (lambda fit: step(fit, k=-1), "k must"),
        (lambda fit: add1(fit, "~ b"), "scope lacks"),
        (lambda fit: add1(fit, "~ ."), "no terms in scope"),
        (lambda fit: drop1(fit, "b"), "not a term"),
    ],
)
def test_wrong_scopes(data, call, message):
    with pytest.raises(ValueError, match=message):
        call(lm("y ~ a", data))


def test_models_on_different_rows_are_not_compared(data):
    with pytest.raises(ValueError, match="same number of rows"):
        anova(lm("y ~ a", data), lm("y ~ gappy", data))
    with pytest.raises(ValueError, match="number of rows in use"):
        step(lm("y ~ a + gappy", data), k=10)
    with pytest.warns(UserWarning, match="58 of 60 rows"):
        table = add1(lm("y ~ a", data), "~ . + b + gappy", test="F")
    pd.testing.assert_frame_equal(table, add1(lm("y ~ a", data.dropna()), ["b", "gappy"], test="F"))


def test_responses_out_of_place_are_left_out_with_a_warning(data):
    with pytest.warns(UserWarning, match="also on the right"):
        assert lm("y ~ y + a", data).terms == ["a"]
    with pytest.warns(UserWarning, match="left out"):
        assert len(anova(lm("y ~ a", data), lm("c ~ a", data), lm("y ~ 1", data))) == 2


def test_saturated_and_perfect_fits(data):
    few = data.head(5)
    with pytest.warns(UserWarning, match="perfect fit"):
        fit = step(lm("y ~ 1", few), "~ a + b + c + w + x.z + class", k=0.01)
    assert (fit.df_residual, fit.deviance, fit.anova["AIC"].iloc[-1]) == (0, 0, -np.inf)
    with pytest.raises(ValueError, match="saturated"):
        step(fit)
    with pytest.warns(UserWarning, match="perfect fit"):
        assert step(lm("sum ~ c + x.z", data), "~ . + a + b + w + class").terms in (
            ["a", "b"],
            ["b", "a"],
        )


def test_the_rank_rule_is_uncentred(data):
    assert lm("y ~ I(a + 1e6)", data).rank == 2
    assert lm("y ~ I(a + 1e8)", data).rank == 1
    assert lm("y ~ I(a * 1e-200)", data).rank == 2


@pytest.mark.parametrize(("gain", "moves"), [(1e-9, 1), (-1e-9, 0)])
def test_there_is_no_least_improvement(data, gain, moves):
    small, large = lm("y ~ 1", data), lm("y ~ a", data)
    k = extractAIC(small, k=0)[1] - extractAIC(large, k=0)[1] - gain
    assert len(step(small, "~ a", k=k).terms) == moves


def test_rows_of_weight_zero_count_nowhere(data):
    weights = np.where(data.index < 10, 0, data["w"])
    scope = "~ (a + b + f)^2 + class"
    with_zeros, without = lm("y ~ 1", data, weights), lm("y ~ 1", data[10:], "w")
    pd.testing.assert_frame_equal(step(with_zeros, scope).anova, step(without, scope).anova)
    assert len(with_zeros.fitted) == len(data)


def test_scores_are_those_of_the_refit(data):
    assert lm("y ~ a:b + a:f", data).rank == lm("y ~ a:f + a:b", data).rank == 5
    added = add1(lm("y ~ 0 + a", data), "~ . + f + g")
    assert added.loc["g", "RSS"] == pytest.approx(lm("y ~ 0 + a + g", data).deviance)
    dropped = drop1(lm("y ~ 0 + f + g", data))
    assert dropped.loc["f", "RSS"] == pytest.approx(lm("y ~ 0 + g", data).deviance)
    emptied = drop1(lm("y ~ 0 + a + offset(b)", data))
    assert emptied.loc["a", "RSS"] == pytest.approx(((data["y"] - data["b"]) ** 2).sum())
    kept = step(lm("y ~ x.z * class", data), {"lower": "~ x.z:class"}, k=20)
    assert kept.terms == ["x.z", "class", "x.z:class"]


def test_text_levels_and_gappy_truth_values(data):
    data = data.assign(t=np.resize(list("BabA"), 60), flag=data["flag"].astype("boolean"))
    data.loc[0, "flag"] = pd.NA
    fit = lm("y ~ t + flag", data)
    assert list(fit.coefficients.index) == ["(Intercept)", "tA", "tb", "tB", "flagTRUE"]
    assert fit.nobs == 59


def test_a_fit_keeps_its_data_and_pickles(data):
    fit = lm("y ~ poly(a, 2) + f", data)
    expected = add1(fit, "b")
    data.loc[:, "b"] = 0.0
    pd.testing.assert_frame_equal(add1(pickle.loads(pickle.dumps(fit)), "b"), expected)


def test_thousands_of_terms():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((30, 3000))).add_prefix("x")
    data["y"] = 9 * data["x2999"] + rng.standard_normal(30)
    fit = step(lm("y ~ 1", data), "~ " + " + ".join(data.columns[:-1]), steps=1)
    assert fit.terms == ["x2999"]


@pytest.mark.parametrize("test", ["== '2020-01-02'", "> '2020/1/2'", "%in% c('2020-01-02')"])
def test_dates_are_not_compared_with_text(data, test):
    data["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(data.index % 3, "D")
    with pytest.raises(ValueError, match="dates cannot be compared with text"):
        lm(f"y ~ I(day {test})", data)
    assert lm("y ~ I(day == '2020-01-02')", data.astype({"day": str})).rank == 2


def test_undefined_values_do_not_cost_rows_in_silence(data):
    with pytest.warns(UserWarning, match=r"NaNs produced: log\(a\) is undefined for 29 "):
        assert_close(lm("y ~ log(a)", data).coefficients, [8.862348294829, 0.725257461939])
    assert lm("y ~ sqrt(abs(gappy))", data).nobs == 58


def test_a_fit_keeps_the_data_of_an_array(data):
    array, expected = np.array(data[["y", "a", "b"]]), lm("y ~ a + b", data).deviance
    fit = lm("x1 ~ x2", array)
    array[:, 2] = 0
    assert add1(fit, "x3").loc["x3", "RSS"] == pytest.approx(expected)


def test_equally_many_rows_are_not_taken_for_the_same_rows(data):
    data["late"] = data["b"].where(data.index > 1)
    with pytest.warns(UserWarning, match="not the same ones"):
        table = anova(lm("y ~ gappy", data), lm("y ~ late + a", data))
    assert_close(table["RSS"], [232.5555395, 192.0793400])
    anova(lm("y ~ 1", data.dropna(subset="gappy", ignore_index=True)), lm("y ~ gappy", data))


def test_the_bounds_of_step_are_not_read_as_labels(data):
    with pytest.raises(TypeError, match="must be a formula or labels"):
        add1(lm("y ~ a", data), {"upper": "~ . + b"})


@pytest.mark.parametrize(
    ("test", "text", "spelling"),
    [
        ("dose == '{}'", "100000", "1e+05"),
        ("'{}' != factor(dose)", "100000", "1e+05"),
        ("dose %in% c('0', '{}')", "100000", "1e+05"),
        ("day == '{}'", "2020-01-02", "2020-01-02 00:00:00"),
    ],
)
def test_a_level_in_another_spelling_is_not_taken_as_absent(data, test, text, spelling):
    data["dose"] = data.index % 3 * 100_000
    data["day"] = pd.Categorical(pd.Timestamp("2020-01-01") + pd.to_timedelta(data.index % 3, "D"))
    with pytest.raises(ValueError, match=f"'{text}' is spelt"):
        lm(f"y ~ I({test.format(text)})", data)
    assert lm(f"y ~ I({test.format(spelling)})", data).rank == 2
