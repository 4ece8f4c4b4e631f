"""Times, ties and R's words in a Cox model."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import fvr


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    x, entry = rng.normal(size=200), rng.uniform(40, 80, 200).round(1)
    time = np.ceil(4 * rng.exponential(np.exp(-x / 2))) / 10
    columns = {"x": x, "z": rng.normal(size=200), "entry": entry, "exit": (entry + time).round(1)}
    return pd.DataFrame(columns).assign(t=time, e=rng.random(200) < 0.8, id=np.arange(200) % 40)


def test_times_that_differ_by_rounding_are_tied(data):
    assert (data.exit - data.entry).nunique() > data.t.nunique()
    rough, exact = (fvr.select(f"Surv({time}, e) ~ x + z", data) for time in ("exit - entry", "t"))
    assert_allclose(rough.to_frame()[["coef", "lower"]], exact.to_frame()[["coef", "lower"]])
    assert_allclose(*(chosen.predict(data, times=[0.1, 0.3]) for chosen in (rough, exact)))


@pytest.mark.parametrize("change", [lambda t: t * 1e-12, lambda t: t**12])
def test_times_that_really_differ_stay_apart(data, change):
    fits = [fvr.select("Surv(t, e) ~ x", rows) for rows in (data, data.assign(t=change(data.t)))]
    assert_allclose(*(chosen.results.params for chosen in fits))


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
@pytest.mark.parametrize("start", [pd.Timestamp("2020-01-01"), datetime.date(2020, 1, 1)])
def test_a_date_is_no_time(data, kind, start):
    days = (10 * data.t).round().astype(int)
    table = kind(data.assign(start=start, end=[start + datetime.timedelta(d) for d in days]))
    for time in "end", "np.maximum(end, start)":
        with pytest.raises(ValueError, match=r"is a date.*Surv\(end - start"):
            fvr.select(f"Surv({time}, e) ~ x", table)
    fits = fvr.select("Surv(end - start, e) ~ x", table), fvr.select("Surv(t, e) ~ x", data)
    assert_allclose(*(chosen.results.params for chosen in fits))


def test_a_date_is_no_time_without_a_formula(data):
    dates = np.datetime64("2020-01-01") + np.arange(200)
    with pytest.raises(ValueError, match="is a date"):
        fvr.select((dates, data.e.to_numpy()), data[["x"]], family="cox")


def test_breslows_ties_reach_the_path_the_search_and_the_summary(r, data):
    model = fvr.Stepwise.from_formula("Surv(t, e) ~ x + z", data, ties="breslow")
    code = "f <- survival::coxph(survival::Surv(t, e) ~ x, d, ties = 'breslow'); c(coef(f), AIC(f))"
    coefficient, aic = r(code, d=data.assign(e=1.0 * data.e))
    assert model.fit().aic[1] == pytest.approx(aic)
    chosen = fvr.select("Surv(t, e) ~ x + z", data, q=0.01, ties="breslow")
    for found in chosen, model.search(criterion="bic"):
        assert found.results.params["x"] == pytest.approx(coefficient)
        assert "Breslow" in str(found.summary())
        assert "Breslow" in found.describe()
    with pytest.raises(ValueError, match="Cox models only"):
        fvr.select("t ~ x", data, ties="breslow")
    with pytest.raises(ValueError, match="ties must be"):
        fvr.select("Surv(t, e) ~ x", data, ties="exact")


@pytest.mark.parametrize(
    "left",
    ["Surv(time = t, event = e)", "Surv(event=e, time=t)", "Surv(e, time=t, type='right')", "t"],
)
def test_the_words_of_r(data, left):
    data = data.drop(columns=["entry", "exit"])
    found = fvr.select(f"{left} ~ . + cluster(id)", data)
    plain = "t" if left == "t" else "Surv(t, e)"
    expected = fvr.select(f"{plain} ~ .", data, groups="id")
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())


def test_groups_are_given_once(data):
    with pytest.raises(ValueError, match="not both"):
        fvr.select("t ~ x + cluster(id)", data, groups="entry")
    with pytest.raises(ValueError, match="one cluster"):
        fvr.select("t ~ x + cluster(id, entry)", data)
