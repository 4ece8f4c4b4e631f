import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import fvr
from fvr.sklearn import FVRSelector


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([FVRSelector(), FVRSelector(estimate="direct")])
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
    with pytest.raises(ValueError, match="independent rows"):
        selector.fit(diabetes, y, groups=diabetes["sex"])
    with pytest.raises(ValueError, match="n_candidates needs"):
        FVRSelector(n_candidates=40).fit(diabetes, y)
