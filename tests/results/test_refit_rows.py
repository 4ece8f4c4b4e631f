"""Labelled input is matched by name, by a refit and by all that comes of it."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import fvr

DATA = fvr.datasets.diabetes()
X = sm.add_constant(DATA[["bmi", "bp", "s5"]])
EXPECTED = sm.OLS(DATA.y, X).fit()
FIRST_ROW = {
    "frame": lambda rows: rows[:1],
    "Series": lambda rows: rows.iloc[0],
    "list of Series": lambda rows: [rows.iloc[0]],
    "dict": lambda rows: rows.iloc[0].to_dict(),
    "dict of lists": lambda rows: rows[:1].to_dict("list"),
    "records": lambda rows: rows[:1].to_dict("records"),
    "named tuple": lambda rows: next(rows.itertuples()),
    "structured": lambda rows: rows[:1].to_records(index=False),
    "structured row": lambda rows: rows.to_records(index=False)[0],
    "polars": lambda rows: pl.from_pandas(rows[:1]),
    "Arrow": lambda rows: pa.table(rows[:1]),
}


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-9)


@pytest.fixture(scope="module")
def chosen():
    return fvr.Stepwise(DATA.y, X).search()


@pytest.mark.parametrize("container", FIRST_ROW)
@pytest.mark.parametrize("columns", [["const", "bmi", "bp", "s5"], ["s5", "bp", "bmi"]])
def test_a_named_row(chosen, container, columns):
    row, fit = FIRST_ROW[container](X[columns]), chosen.results
    assert list(fit.params.index) == ["const", "bmi", "s5", "bp"]
    derived = fit.model.fit(cov_type="HC1"), fit.get_robustcov_results("HC3")
    for subject in chosen, fit, *derived:
        assert np.asarray(subject.predict(row)) == pytest.approx([205.9], abs=0.05)
    assert_close(fit.model.predict(fit.params.iloc[::-1], row), EXPECTED.fittedvalues[0])
    assert_close(fit.get_prediction(row).se_mean, EXPECTED.get_prediction(X[:1]).se_mean)


@pytest.mark.parametrize("options", [{"L1_wt": 0}, {}, {"refit": True}])
def test_penalised_fits(chosen, options):
    fit = chosen.results.model.fit_regularized(alpha=0.5, **options)
    assert_close(fit.predict(X), chosen.results.model.exog @ np.asarray(fit.params))


def test_unnamed_input_holds_the_columns_of_params(chosen):
    fit = chosen.results
    matrix = fit.model.exog[:3]
    for rows in matrix, matrix.tolist(), pd.DataFrame(matrix), pl.DataFrame(matrix):
        assert_close(fit.predict(rows), EXPECTED.fittedvalues[:3])
    for row in matrix[0], list(matrix[0]), pd.Series(matrix[0], name=7), pl.Series(matrix[0]):
        assert_close(fit.predict(row), EXPECTED.fittedvalues[:1])
    with pytest.raises(ValueError, match="4 columns of params"):
        fit.predict(matrix[:, 1:])


def test_one_column_and_no_intercept():
    fit = fvr.Stepwise(DATA.y, pd.DataFrame(X[["bmi"]].to_numpy()), intercept=False).fit().refit(1)
    slope, values = fit.params.iloc[0], np.array([20.0, 30.0, 25.0])
    for rows in values, pd.Series(values), pd.Series(values, name=0), pd.DataFrame(values):
        assert_close(fit.predict(rows), slope * values)
    assert_close(fit.predict(20), [slope * 20])
    assert np.isnan(fit.predict(np.ma.masked_equal(values, 30))).tolist() == [0, 1, 0]


def test_unused_columns_may_repeat_a_name(chosen):
    rows = pd.concat([X, DATA.age, DATA.age], axis=1)
    assert_close(chosen.results.predict(rows), EXPECTED.fittedvalues)


def test_an_array_of_the_data_is_not_taken_for_the_columns_of_params():
    array = DATA[["age", "bmi", "bp", "s5"]].to_numpy()
    with pytest.raises(ValueError, match="predict method of the chosen model"):
        fvr.Stepwise(DATA.y, array).fit().refit(3).predict(array)


def test_a_given_intercept_column_counts(chosen):
    difference = chosen.results.predict(X[:2].assign(const=0.0))
    assert_close(difference, EXPECTED.fittedvalues[:2] - EXPECTED.params["const"])


def test_a_column_that_is_only_called_const_is_not_the_intercept():
    data = DATA[["bmi"]].assign(const=DATA.age)
    fit = fvr.Stepwise(DATA.y, data).fit().refit(1)
    assert_close(fit.predict(data), fit.fittedvalues)


@pytest.mark.parametrize("labels", [[0, 1, 2], [2, 0, 1], [10, 20, 30]])
@pytest.mark.parametrize("intercept", [True, False])
def test_integer_labels(labels, intercept):
    frame = DATA[["bp", "s5", "bmi"]].set_axis(labels, axis=1)
    chosen = fvr.Stepwise(DATA.y, frame, intercept=intercept).search(criterion="aic")
    fitted = chosen.results.fittedvalues
    for subject in chosen, chosen.results:
        assert_close(subject.predict(frame), fitted)
        assert_close(subject.predict(frame[labels[::-1]]), fitted)
        assert_close(subject.predict(frame.iloc[1]), fitted[1])
        assert_close(subject.predict(frame.iloc[1].to_dict()), fitted[1])


def test_numbered_columns_that_could_mean_two_things():
    frame = pd.DataFrame(DATA[["bp", "s5", "bmi"]].to_numpy())
    path = fvr.Stepwise(DATA.y, frame).fit()
    fit = path.refit(3)
    assert_close(fit.predict(pd.DataFrame(fit.model.exog)), fit.fittedvalues)
    fit = path.refit(2)
    assert_close(fit.predict(frame), fit.fittedvalues)
    with pytest.raises(ValueError, match="could be those of the data"):
        fit.predict(pd.DataFrame(fit.model.exog))
    assert_close(path.refit(1).predict(frame[2]), path.refit(1).fittedvalues)


def test_wrong_labels_are_refused(chosen):
    row = pd.Series([1, 30.0, 100, 4.5], ["one", "BMI", "BP", "S5"])
    for subject in chosen, chosen.results:
        for rows in row, row.to_dict(), pl.DataFrame([row.to_dict()]):
            with pytest.raises(ValueError, match="no column 'bmi'"):
                subject.predict(rows)


def test_names_that_count_from_zero_are_refused():
    array = DATA[["bmi", "s5", "age"]].to_numpy()
    chosen = fvr.Stepwise(DATA.y, array).search()
    for subject in chosen, chosen.results:
        with pytest.raises(ValueError, match="count from x0"):
            subject.predict(pd.DataFrame(array, columns=["x0", "x1", "x2"]))


def test_raw_data_and_design_columns_of_a_formula():
    data = DATA.assign(g=np.resize(["u", "v", "w"], len(DATA)))
    formula = "y ~ g * bmi + np.log(bp) + center(s5) + C(sex)"
    fit, expected = fvr.Stepwise.from_formula(formula, data).fit().refit(6), smf.ols(formula, data)
    new = data[5:1:-1]
    wanted = expected.fit().get_prediction(new, row_labels=new.index).summary_frame()
    design = pd.DataFrame(expected.exog, columns=expected.exog_names).loc[new.index]
    for rows in new, design, design.drop(columns="Intercept"):
        pd.testing.assert_frame_equal(fit.get_prediction(rows).summary_frame(), wanted)
    assert_close(fit.predict(new.iloc[0]), wanted["mean"].iloc[0])
    assert fit.predict(new.assign(g=["u", None, "v", "w"])).isna().tolist() == [0, 1, 0, 0]
    with pytest.raises(ValueError, match="level 'x'"):
        fit.predict(new.assign(g="x"))
    with pytest.raises(ValueError, match="no column 'bp'"):
        fit.predict(new.drop(columns="bp"))


def test_labelled_constraints(chosen):
    fit, contrast = chosen.results, pd.Series([0, 1, -2, 0.5], X.columns)
    assert_close(fit.t_test(contrast).tvalue, EXPECTED.t_test(contrast).tvalue)
    rows, covariance = contrast.to_frame().T, EXPECTED.cov_params() * 2
    assert_close(fit.f_test(rows, covariance).fvalue, EXPECTED.f_test(rows, covariance).fvalue)
    with pytest.raises(ValueError, match="labels of r_matrix"):
        fit.t_test(contrast.rename({"const": "one"}))


@pytest.mark.parametrize("name", ["refit", "refit-weighted", "refit-dask"])
def test_a_released_refit_predicts_by_name(name):
    if int(pd.__version__.partition(".")[0]) < 3:
        pytest.skip("the pickles were written with pandas 3")
    fit = pickle.loads((Path(__file__).parents[1] / f"released/0.1.0/{name}.pickle").read_bytes())
    row = pd.Series(np.arange(1.0, 1 + len(fit.params)), fit.params.index)
    for subject in [fit] if name == "refit-dask" else [fit, fit.model.fit(cov_type="HC1")]:
        assert_close(subject.predict(row.iloc[::-1]), row @ fit.params)
        assert_close(subject.get_prediction(row.iloc[::-1]).predicted_mean, row @ fit.params)
