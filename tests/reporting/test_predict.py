"""Survival probabilities, and levels that a fit never saw."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fvr

TIMES = [0.5, 2, 3.5, 6]


def patients(seed=0, n=150):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.normal(size=n), "g": rng.choice(["a", "b", "c"], n)})
    data["site"], data["o"] = rng.choice(["north", "south"], n), rng.normal(0, 0.2, n)
    risk = np.exp(data.x + (data.g == "b"))
    data["t"] = np.ceil(rng.exponential(5 / risk)).clip(max=9)
    data["e"] = (rng.random(n) < 0.75).astype(int)
    data["w"], data["k"] = rng.uniform(0.5, 2, n), rng.integers(1, 30, n)
    return data


def forced(formula, data, **options):
    return fvr.select(formula, data, include=["x", "g"], **options)


def test_survival_includes_the_deaths_at_its_time():
    data = pd.DataFrame(
        {"t": range(1, 9), "e": [1, 1, 0, 1, 1, 0, 0, 0], "x": [1, 0, 1, 1, 0, 0, 1, 0]}
    )
    chosen = fvr.select("Surv(t, e) ~ x", data, include="x")
    found = chosen.predict(pd.DataFrame({"x": [0]}, ["new"]), times=[0, 1.5, 4.5, 8])
    assert_allclose(found.loc["new"], [1, 0.907, 0.686, 0.551], atol=5e-4)
    assert found.columns.tolist() == [0, 1.5, 4.5, 8]


@pytest.mark.parametrize("rest", ["", " + strata(site)", " + offset(o)"])
@pytest.mark.parametrize("weights", [None, "w"])
def test_survival_is_that_of_survfit(r, rest, weights):
    data, formula = patients(), f"Surv(t, e) ~ x + g{rest}"
    found = forced(formula, data, weights=weights).predict(data.iloc[:5], times=TIMES)
    expected = r(
        f"""library(survival)
        d <- as.data.frame(d)
        fit <- coxph({formula}, d, weights = {weights or "NULL"})
        sapply(1:5, function(i) summary(survfit(fit, d[i, ]), times = times, extend = TRUE)$surv)
        """,
        d=data,
        times=np.array(TIMES),
    )
    assert_allclose(found, expected.reshape(5, 4), rtol=1e-6)


def test_counted_rows_survive_as_repeated_ones():
    data, formula = patients(), "Surv(t, e) ~ x + g + strata(site)"
    counted = forced(formula, data, freq_weights="k").predict(data, times=TIMES)
    repeated = forced(formula, data.loc[data.index.repeat(data.k)]).predict(data, times=TIMES)
    assert_allclose(counted, repeated, rtol=1e-8)


def test_imputations_are_averaged_as_log_cumulative_hazards():
    data, formula = patients(), "Surv(t, e) ~ x + g + strata(site)"
    tables = [data.assign(x=data.x.mask(data.index < 40, patients(seed).x)) for seed in (1, 2, 3)]
    each = [forced(formula, table).predict(data, times=[2, 6]) for table in tables]
    pooled = forced(formula, tables).predict(data, times=[2, 6])
    assert_allclose(np.log(-np.log(pooled)), np.log(-np.log(each)).mean(axis=0), atol=1e-8)


def test_a_calendar_year_overflows_hazards_but_not_survival():
    data, formula = patients(), "Surv(t, e) ~ x + g"
    years = data.assign(x=data.x + 2000)
    chosen = forced(formula, years)
    with pytest.warns(UserWarning, match=r"overflow.*predict\(times=\)"):
        chosen.predict(years)
    expected = forced(formula, data).predict(data, times=TIMES)
    assert_allclose(chosen.predict(years, times=TIMES), expected, rtol=1e-7)


def test_strata_by_value_by_name_missing_and_new():
    data = patients()
    by_name = forced("Surv(t, e) ~ x + g + strata(site)", data)
    by_value = forced("Surv(t, e) ~ x + g", data, strata=data.site.to_numpy())
    expected = by_name.predict(data, times=3)
    assert_allclose(by_value.predict(data, times=3, strata=data.site), expected)
    with pytest.raises(ValueError, match="pass those of the new rows as strata"):
        by_value.predict(data, times=3)
    new = data.iloc[:3].assign(site=[data.site[0], None, "west"])
    with pytest.raises(ValueError, match="no baseline hazard for the stratum 'west'"):
        by_name.predict(new, times=3, unseen="average")
    assert_allclose(
        by_name.predict(new, times=3, unseen="nan")[3], [expected[3][0], np.nan, np.nan]
    )


def test_each_stratum_has_its_own_follow_up():
    data = patients()
    data.loc[data.site == "south", "t"] = data.t.clip(upper=4)
    chosen = forced("Surv(t, e) ~ x + g + strata(site)", data)
    with pytest.warns(UserWarning, match="No row of the stratum 'south' was followed beyond 4"):
        chosen.predict(data, times=6)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        chosen.predict(data[data.site == "north"], times=6)


@pytest.mark.parametrize("time", ["tenths", "exit - entry"])
@pytest.mark.parametrize("precision", [np.float32, "Float32"])
def test_times_in_single_precision_are_the_decimals_that_they_show(time, precision):
    data = patients().assign(entry=lambda rows: 40 + rows.k * 1.3, tenths=lambda rows: rows.t / 10)
    data["exit"] = data.entry + data.tenths
    singles = data.astype(dict.fromkeys(["entry", "exit", "tenths"], precision))
    found, expected = (forced(f"Surv({time}, e) ~ x + g", table) for table in (singles, data))
    assert_allclose(found.results.params, expected.results.params)
    times = np.arange(1, 9) / 10
    for asked in times, times.astype(np.float32), times.astype(np.float32).tolist():
        assert_allclose(found.predict(data, times=asked), expected.predict(data, times=times))
        curves = found.results.predict(asked, data[:8], pred_type="surv").predicted_values
        assert_allclose(curves, np.diag(expected.predict(data[:8], times=times)))


def test_times_are_checked(diabetes):
    data = patients()
    chosen = forced("Surv(t, e) ~ x + g", data)
    with pytest.warns(UserWarning, match="No row was followed beyond 9"):
        assert_allclose(chosen.predict(data, times=20), chosen.predict(data, times=9))
    days = chosen.predict(data, times=pd.Timedelta(hours=72))
    assert_allclose(days, chosen.predict(data, times=3))
    assert_allclose(days, chosen.predict(data, times=np.timedelta64(3, "D").astype("m8[ns]")))
    for times, error in (-1, ValueError), ([], ValueError), (np.nan, ValueError), ("1", TypeError):
        with pytest.raises(error, match="times must be"):
            chosen.predict(data, times=times)
    with pytest.raises(ValueError, match="times is for family='cox'"):
        fvr.select("y ~ .", diabetes).predict(diabetes, times=1)


@pytest.mark.parametrize("terms", ["x + g", "x * g", "x + C(g, Sum)", "0 + g + x", "g:x"])
@pytest.mark.parametrize("counts", [None, "k"])
def test_a_new_level_gets_the_mean_effect_of_its_factor(terms, counts):
    data = patients()
    model = fvr.Stepwise.from_formula(f"t ~ {terms}", data, freq_weights=counts)
    chosen = model.search("backward", 0)
    new = pd.DataFrame({"x": 0.7, "g": ["z", "a", None]})
    mean = np.average(chosen.predict(data.assign(x=0.7)), weights=counts and data[counts])
    seen = chosen.predict(new.iloc[[1]]).item()
    assert_allclose(chosen.predict(new, unseen="average"), [mean, seen, np.nan])
    assert_allclose(chosen.predict(new, unseen="nan"), [np.nan, seen, np.nan])
    with pytest.raises(ValueError, match=r"level 'z'.*unseen='average'"):
        chosen.predict(new)


@pytest.mark.parametrize("unseen", ["raise", "average", "nan"])
def test_codes_that_turn_into_text_are_no_new_levels(unseen):
    data = patients().assign(code=lambda rows: rows.k % 2)
    chosen = fvr.select("t ~ x + C(code)", data, include="C(code)")
    with pytest.raises(ValueError, match="has '0' here, but had 0"):
        chosen.predict(data.astype({"code": str}).sort_values("code"), unseen=unseen)
