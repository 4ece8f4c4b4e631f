import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import fvr
from fvr.sklearn import FVRSelector

WEIGHTS_ADD_NO_ROWS = {
    f"check_sample_weight_equivalence_on_{kind}_data": "A weight adds no rows."
    for kind in ("dense", "sparse")
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [FVRSelector(), FVRSelector(estimate="direct")],
    expected_failed_checks=lambda _: WEIGHTS_ADD_NO_ROWS,
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_it_keeps_what_select_chooses_and_the_names(diabetes):
    y = diabetes.pop("y")
    selector = FVRSelector(0.2, include=["age"], random_state=3).set_output(transform="pandas")
    chosen = fvr.FVR(y, diabetes, include="age").fit(rng=3).select(0.2)
    expected = [name for name in diabetes if name in ["age", *chosen.names]]
    assert list(selector.fit_transform(diabetes, y)) == expected
    assert list(selector.get_feature_names_out()) == expected
    assert (selector.fvr_, selector.results_.path.order[0]) == (chosen.fvr, "bmi")


def test_pipeline_and_grid_search(diabetes):
    y = diabetes.pop("y")
    selector = FVRSelector(random_state=np.random.RandomState(0))
    pipeline = make_pipeline(StandardScaler(), selector, LinearRegression())
    grid = GridSearchCV(pipeline, {"fvrselector__q": [0.02, 0.3]}, cv=3).fit(diabetes, y)
    assert grid.best_score_ > 0.4
    assert {"bmi", "s5"} <= set(grid.best_estimator_[:-1].get_feature_names_out())


def test_indexes_and_masks(diabetes):
    data = diabetes.sample(frac=1, random_state=0)
    y, groups = data.pop("y"), data.pop("age")
    assert FVRSelector(test="bootstrap", n_splits=3).fit(data, y, groups).support_.any()
    with pytest.warns(UserWarning, match="different indexes"):
        FVRSelector().fit(data, y.sort_index())
    with pytest.raises(ValueError, match="masked"):
        FVRSelector().fit(np.ma.masked_greater(data.to_numpy(), 300), y)


def test_the_direct_estimate_runs_no_splits(diabetes):
    y = diabetes.pop("y")
    selector = FVRSelector(estimate="direct", n_candidates=40).fit(diabetes, y)
    chosen = fvr.select(y, diabetes, n_candidates=40)
    assert set(selector.get_feature_names_out()) == set(chosen.names)
    assert (selector.fvr_, type(selector.results_)) == (chosen.fvr, fvr.StepwiseResults)
    with pytest.raises(ValueError, match="needs the forward path"):
        FVRSelector(estimate="direct", ordering="lasso").fit(diabetes, y)
    with pytest.raises(ValueError, match="n_candidates needs"):
        FVRSelector(n_candidates=40).fit(diabetes, y)


def test_unnamed_features_have_scikit_learns_names_throughout(diabetes):
    y, X = diabetes.pop("y").to_numpy(), diabetes.to_numpy()
    selector = FVRSelector(estimate="direct").fit(X, y)
    assert set(selector.results_.select().names) == set(selector.get_feature_names_out())
    with pytest.warns(UserWarning, match="keeps the feature that scikit-learn calls 'x0'"):
        assert FVRSelector(include=["x1"], random_state=0).fit(X, y).support_[0]
    with pytest.raises(ValueError, match="positions from 0"):
        FVRSelector(include="x0").fit(X, y)


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame,
        lambda frame: frame.set_axis([0, 1, 2], axis=1),
        lambda frame: frame.assign(k=frame["k"].map("level {}".format).astype(object)),
        lambda frame: pl.from_pandas(frame.assign(k=frame["k"].cat.rename_categories(str))),
        pa.table,
    ],
)
def test_integer_levels_stay_a_factor(convert):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.normal(size=90), "k": np.arange(90) % 3, "b": rng.normal(size=90)})
    y, X = 3.0 * (X["k"] == 1).to_numpy() + rng.normal(size=90), X.astype({"k": "category"})
    selector = FVRSelector(0.001, estimate="direct").fit(convert(X), y)
    assert selector.support_.tolist() == [False, True, False]
    assert selector.fvr_ == pytest.approx(fvr.select(y, X, 0.001).fvr, rel=1e-6, abs=0)
    assert selector.transform(convert(X)).shape == (90, 1)


def test_sparse_frames_and_numbers_as_text(diabetes):
    y = diabetes.pop("y")
    expected = FVRSelector(random_state=0).fit(diabetes, y).fvr_
    for X in diabetes.astype(pd.SparseDtype(float, 0)), diabetes.astype(str):
        assert FVRSelector(random_state=0).fit(X, y).fvr_ == pytest.approx(expected)


def test_without_a_seed_it_follows_numpys_global_one(diabetes):
    y, orders = diabetes.pop("y"), []
    for seed in 0, 0, 1:
        np.random.seed(seed)  # noqa: NPY002
        orders.append(FVRSelector(n_splits=3).fit(diabetes, y).results_.split_orders.tolist())
    assert orders[0] == orders[1] != orders[2]


@pytest.mark.parametrize("estimate", ["direct", "projected"])
def test_before_a_classifier(diabetes, estimate):
    y = (diabetes.pop("y") > 140).map({False: "better", True: "worse"})
    selector = FVRSelector(estimate=estimate, family="binomial", n_splits=8, random_state=0)
    pipeline = make_pipeline(StandardScaler(), selector, LogisticRegression()).fit(diabetes, y)
    model = fvr.FVR(y, diabetes, family="binomial")
    names = model.fit(n_splits=8, rng=0).select(0.1, estimate).names
    assert set(diabetes.columns[selector.support_]) == set(names)
    assert pipeline.score(diabetes, y) > 0.7


def test_survival_times_in_each_form():
    y, X = fvr.simulate.Design(150, [0, 1, 0, 1], family="cox", censoring=2).sample(0)
    structured = np.rec.fromarrays([y[:, 1] > 0, y[:, 0]], names="dead,days")
    for form in y, pd.DataFrame(y, columns=["days", "dead"]), structured:
        selector = FVRSelector(0.001, estimate="direct", family="cox").fit(X, form)
        assert selector.support_.tolist() == [False, True, False, True]


def test_labels_point_to_their_family(diabetes):
    labels = np.where(diabetes.y > 150, "high", "low")
    with pytest.raises(ValueError, match="family='binomial'"):
        FVRSelector().fit(diabetes[["bmi", "bp"]], labels)


@pytest.mark.parametrize("estimate", ["direct", "projected"])
def test_rates_with_their_exposures_as_sample_weight(estimate):
    rng = np.random.default_rng(0)
    X, years = rng.normal(size=(300, 8)), rng.uniform(100, 900, 300)
    counts = rng.poisson(years * np.exp(0.4 * X[:, 2] - 5))
    selector = FVRSelector(family="poisson", estimate=estimate, random_state=0)
    selector.fit(X, counts / years, sample_weight=years)
    model = fvr.FVR(counts, X, family="poisson", offset=np.log(years))
    expected = model.fit(rng=0).select(0.1, estimate)
    assert [f"x{j + 1}" for j in np.flatnonzero(selector.support_)] == sorted(expected.names)
    assert selector.support_[2]
    assert selector.fvr_ == pytest.approx(expected.fvr, rel=1e-4, abs=1e-12)
