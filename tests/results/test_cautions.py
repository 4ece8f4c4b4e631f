"""What the summary notices, that it says so only when it applies, and that its parts agree."""

import json

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

import fvr
from fvr._cli import main

FAMILIES = "gaussian", "binomial", "poisson", "cox"
CAUTIONS = "looks strong", "Neighbouring", "Missing values cost", "fit is exact"


def words(chosen):
    return " ".join(str(chosen.summary()).split())


def table(family, shared_sd=0.0, n=600, seed=0):
    """A formula and its data. Each run of 20 rows shares an unseen effect."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.standard_normal((n, 4)), columns=list("abcd"))
    eta = 0.6 * data["a"] + shared_sd * rng.standard_normal(n // 20).repeat(20)
    if family == "cox":
        data = data.assign(time=rng.exponential(np.exp(-eta)), died=rng.random(n) < 0.8)
        return "Surv(time, died) ~ .", data
    draws = {
        "gaussian": eta + rng.standard_normal(n),
        "binomial": rng.random(n) < expit(eta),
        "poisson": rng.poisson(np.exp(eta)),
    }
    return "y ~ .", data.assign(y=draws[family])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("family", FAMILIES)
def test_tame_rows_get_no_caution(family, seed):
    text = words(fvr.select(*table(family, seed=seed), family=family))
    assert not [caution for caution in CAUTIONS if caution in text]


@pytest.mark.parametrize("family", FAMILIES)
def test_correlated_neighbours_point_to_groups(family):
    formula, data = table(family, shared_sd=1.2)
    assert "blocks of time, in groups" in words(fvr.select(formula, data, family=family))
    search = fvr.Stepwise.from_formula(formula, data, family=family).search()
    assert "Neighbouring residuals are correlated" in words(search)
    shuffled = data.sample(frac=1, random_state=0)
    assert "Neighbouring" not in words(fvr.select(formula, shuffled, family=family))


def test_the_correlation_is_that_of_the_refit_also_on_dask():
    formula, data = table("gaussian", shared_sd=1)
    chosen = fvr.select(formula, data)
    correlation = sm.tsa.acf(chosen.results.resid, nlags=1)[1]
    assert f"correlated ({correlation:.2f})" in words(chosen)
    with dask.config.set(scheduler="synchronous"):
        assert words(fvr.select(formula, dd.from_pandas(data, npartitions=2))) == words(chosen)


@pytest.mark.parametrize("family", FAMILIES)
def test_rows_that_are_merely_sorted_by_the_response_get_no_caution(family):
    formula, data = table(family)
    data = data.sort_values("time" if family == "cox" else "y")
    assert "Neighbouring" not in words(fvr.select(formula, data, family=family))


def test_a_response_that_grows_with_time_is_not_taken_for_sorted():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"year": np.arange(80), "y": rng.exponential(size=80).cumsum()})
    assert "Neighbouring" in words(fvr.select("y ~ year", data))


def one_far_row(family):
    formula, data = table(family, n=100)
    data.index = [f"town {number}" for number in range(100)]
    data.loc["town 7", ["b", "y"]] = 30, 60
    return formula, data


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_a_term_that_rests_on_one_row_is_named_with_that_row(family):
    text = words(fvr.select(*one_far_row(family), family=family))
    assert "b looks strong" in text
    assert "its evidence rests on row 'town 7'" in text


def test_rows_keep_their_labels_when_others_are_dropped():
    formula, data = one_far_row("gaussian")
    data.iloc[:3, 0] = np.nan
    assert "row 'town 7'" in words(fvr.select(formula, data, missing="drop"))
    y = data.pop("y").to_numpy()
    assert "rests on row 7:" in words(fvr.select(y, data.to_numpy(), missing="drop"))


def test_a_chosen_term_that_rests_on_a_few_rows_is_named():
    formula, data = table("gaussian", n=100)
    data.loc[[4, 9], ["b", "y"]] = [30, 20], [31, 21]
    chosen = fvr.select(formula, data)
    assert "b" in chosen.names
    assert "b looks strong, but its evidence rests on rows 9 and 4, without which" in words(chosen)


def test_a_far_row_on_the_line_of_the_others_gets_no_caution():
    formula, data = table("gaussian", n=200)
    data.loc[0, ["a", "y"]] = 100, 60
    assert "looks strong" not in words(fvr.select(formula, data))


def test_a_factor_that_is_kept_out_by_separation_is_named():
    data = pd.DataFrame({"person": pd.Categorical(np.arange(80) // 4), "y": np.arange(80) % 8 < 4})
    chosen = fvr.select("y ~ person", data, 0.001, family="binomial")
    assert chosen.names == []
    assert "person looks strong" in words(chosen)
    assert "it separates the outcomes" in words(chosen)


def with_gaps(n_gaps):
    formula, data = table("gaussian", n=200)
    data.loc[: n_gaps - 1, "c"] = np.nan
    data.loc[:4, "b"] = np.nan
    return formula, data


def test_lost_rows_are_blamed_on_their_columns():
    assert "Missing values cost" not in words(fvr.select(*with_gaps(10), missing="drop"))
    expected = "cost 60 of the 200 rows (30%), most of all in c (60) and b (5): leave out"
    formula, data = with_gaps(60)
    assert expected in words(fvr.select(formula, data, missing="drop"))
    assert expected in words(fvr.Stepwise.from_formula(formula, data, missing="drop").fit())
    with dask.config.set(scheduler="synchronous"):
        lazy = dd.from_pandas(data, npartitions=5)
        assert expected in words(fvr.select(formula, lazy, missing="drop"))


def test_losing_over_half_of_the_rows_is_a_warning():
    with pytest.warns(UserWarning, match=r"101 of the 200 rows \(50%\), most of all in c"):
        fvr.select(*with_gaps(101), missing="drop")


@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_an_exact_fit_is_pointed_out(precision):
    formula, data = table("gaussian")
    data["y"] = (data["a"] - 2 * data["c"]).astype(precision)
    assert "The fit is exact, so the response may be computed" in words(fvr.select(formula, data))


def test_the_plot_ends_at_the_estimate_of_the_chosen_model(diabetes):
    chosen = fvr.select("y ~ .", diabetes, 0.2)
    (curve,) = (line for line in chosen.plot().lines if "Mean chance" in line.get_label())
    assert curve.get_xdata()[-1] == chosen.size
    assert curve.get_ydata()[-1] == pytest.approx(chosen.fvr)


def test_the_summary_says_what_its_numbers_are(diabetes):
    text = words(fvr.select("y ~ .", diabetes))
    assert "not a probability" in text
    assert "On the forward path, AIC and BIC would keep 6 terms" in text


def test_a_stand_in_that_fits_clearly_better_is_marked():
    rng = np.random.default_rng(1)
    a, b, noise, error = rng.standard_normal((4, 300))
    data = pd.DataFrame({"a": a, "b": b, "proxy": a + 0.5 * b + 0.3 * noise})
    data["y"] = a + b + error
    with pytest.warns(UserWarning, match="limit of the path"):
        chosen = fvr.select("y ~ .", data, max_steps=2)
    assert chosen.stand_ins == {"proxy": ["a"], "b": []}
    both = sm.OLS(data["y"], sm.add_constant(data[["a", "b", "proxy"]])).fit()
    assert both.pvalues["a"] < 0.01
    assert "a* " in words(chosen)
    assert "* This stand-in fits clearly better" in words(chosen)


def test_the_command_reports_cautions_in_every_format(tmp_path, capsys):
    table("gaussian", shared_sd=1)[1].to_csv(tmp_path / "data.csv", index=False)
    assert main(["select", str(tmp_path / "data.csv"), "--response=y", "--format=json"]) == 0
    printed = capsys.readouterr()
    (caution,) = json.loads(printed.out)["cautions"]
    assert caution.endswith("in --groups.")
    assert caution in printed.err
