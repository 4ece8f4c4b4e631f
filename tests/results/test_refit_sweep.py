"""Every public name of statsmodels' results agrees with a refit's, or refuses clearly.

The names come from the installed statsmodels. A new method is called like the others, and fails
here if it needs an argument that `arguments` has no value for.
"""

import inspect
import io
import pickle
import re
import types
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.iolib.table import SimpleTable

import fvr

N = 30
TERMS = ["f", "a", "f:a", "np.log(b)"]  # in patsy's order
MODELS = {
    "factors": (TERMS, True, False),
    "weights": (TERMS, True, True),
    "no intercept": (["a", "np.log(b)"], False, False),
    "implicit intercept": (["f", "a"], False, False),
    "intercept alone": ([], True, False),
    "one slope": (["a"], True, False),
}
CHANGE_THE_RESULTS = {"save", "load", "remove_data", "initialize"}
NEED_TERMS = {"t_test_pairwise", "compare_lm_test"}  # the smallest models have too few
SEARCH_AT_LENGTH = {"el_test", "conf_int_el"}  # swept on one small model only


def make_data(seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "a": rng.normal(size=N),
            "b": rng.uniform(1, 5, N),
            "z": rng.normal(size=N),
            "w": rng.uniform(1, 3, N),
            "f": np.resize(["p", "q", "r"], N),
        },
        index=rng.permutation(N) + 100,
    )
    return data.assign(y=3 + data.a * (data.f == "q") + data.b + rng.normal(size=N))


def ours(terms, intercept, weighted, data):
    formula = f"y ~ {' + '.join([str(int(intercept)), *terms, 'z'])}"
    weights = "w" if weighted else None
    return fvr.Stepwise.from_formula(formula, data, include=terms, weights=weights).fit().refit(0)


def theirs(terms, intercept, weighted, data):
    formula = f"y ~ {' + '.join([str(int(intercept)), *terms])}"
    return (smf.wls(formula, data, weights=data.w) if weighted else smf.ols(formula, data)).fit()


def arguments(fit, restricted):
    """Values for parameters, by their names."""
    width = len(fit.params)
    return {
        "exog": make_data(1)[:4],
        "row_labels": list("wxyz"),
        "r_matrix": (np.triu(np.ones((width, width)))[-2:], np.full(min(width, 2), 0.5)),
        "restricted": restricted._results,  # compare_lm_test fails on the wrapper
        "term_name": "f",
        "crit": "hqic",
        "b0_vals": np.asarray(fit.params) * 1.01,
        "param_nums": np.arange(width),
        "param_num": 1,
        "sig": 0.3,
    }


def public(subject):
    return [name for name in dir(subject) if not name.startswith("_")]


def reader(expected, name, values):
    """It reads an attribute, or calls a method as statsmodels' own signature asks."""
    member = getattr(expected, name)
    if not inspect.isroutine(member):
        return lambda subject, _: getattr(subject, name)
    parameters = inspect.signature(member).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    used = [
        p.name for p in named if p.default is p.empty or p.name in ("exog", "row_labels", "sig")
    ]
    if unknown := set(used) - set(values):
        pytest.fail(f"{name} needs {unknown}")
    return lambda subject, own: getattr(subject, name)(**{key: own[key] for key in used})


def assert_same(actual, expected, where, depth=0):
    if isinstance(expected, pd.Series | pd.DataFrame):
        assert type(actual) is type(expected), where
        assert [list(axis) for axis in actual.axes] == [list(a) for a in expected.axes], where
        assert_same(actual.to_numpy(float), expected.to_numpy(float), where)
    elif isinstance(expected, SimpleTable) or hasattr(expected, "as_text"):
        texts = (re.sub(r"(Date|Time):.*", "", str(text)) for text in (actual, expected))
        assert len({" ".join(text.replace("-0.000", "0.000").split()) for text in texts}) == 1, (
            where
        )
    elif isinstance(expected, str | None | pd.Index):
        assert np.array_equal(actual, expected), where
    elif isinstance(expected, dict):
        assert_same([actual[key] for key in expected], list(expected.values()), where, depth)
    elif isinstance(expected, list | tuple) or getattr(expected, "dtype", float) == np.dtype("O"):
        for one, other in zip(actual, expected, strict=True):
            assert_same(one, other, where, depth)
    elif isinstance(expected, np.ndarray | np.generic | int | float):
        np.testing.assert_allclose(actual, expected, rtol=1e-7, atol=1e-9, err_msg=where)
    elif isinstance(expected, type):
        assert issubclass(actual, expected), where
    elif isinstance(expected, types.FunctionType):
        assert actual is expected, where
    elif hasattr(expected, "exog_names"):
        for name in "endog", "exog", "weights", "exog_names", "endog_names", "df_model":
            assert_same(getattr(actual, name), getattr(expected, name), f"{where}.{name}")
    elif type(expected).__module__.startswith("statsmodels") and depth == 0:
        assert_same_attributes(actual, expected, where)


def assert_same_attributes(actual, expected, where):
    for name in public(expected):
        try:
            wanted = getattr(expected, name)
        except (AttributeError, ValueError, NotImplementedError):
            continue
        # Some attributes only record what other methods have done.
        if not inspect.isroutine(wanted) and name not in ("diagn", "het_scale", "temp"):
            assert_same(getattr(actual, name), wanted, f"{where}.{name}", 1)


def sweep(actual, expected, restricted, skipped=()):
    """Compare all names, and return the messages of those that the refit refuses."""
    values = [arguments(expected, smaller) for smaller in restricted]
    refusals = {}
    for name in set(public(expected)) - CHANGE_THE_RESULTS - set(skipped):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # statsmodels' own, on small samples and its future
            read = reader(expected, name, values[1])
            try:
                wanted = read(expected, values[1])
            except ValueError:
                if name in NEED_TERMS and len(expected.params) < 3:
                    continue
                raise
            try:
                found = read(actual, values[0])
            except ValueError as error:
                refusals[name] = str(error)
            else:
                assert_same(found, wanted, name)
    return refusals


def fits(model, our_data=None):
    terms, intercept, weighted = MODELS[model]
    data = make_data()
    our_data = data if our_data is None else our_data
    full, smaller = (
        (ours(some, intercept, weighted, our_data), theirs(some, intercept, weighted, data))
        for some in (terms, terms[:1])
    )
    return *full, smaller


@pytest.mark.parametrize("model", MODELS)
def test_every_public_name_agrees(model):
    skipped = () if model == "one slope" else SEARCH_AT_LENGTH
    assert sweep(*fits(model), skipped) == {}


@pytest.mark.parametrize("model", ["factors", "weights"])
def test_every_public_name_agrees_with_a_robust_covariance_and_after_pickling(model):
    actual, expected, smaller = fits(model)
    options = {"cov_type": "cluster", "cov_kwds": {"groups": np.arange(N) % 14}}
    actual, expected = (fit.model.fit(**options) for fit in (actual, expected))
    assert sweep(pickle.loads(pickle.dumps(actual)), expected, smaller, SEARCH_AT_LENGTH) == {}


def test_the_sweep_notices_new_names():
    actual, expected, smaller = fits("weights")
    expected._results.novelty = 1.0
    actual._results.novelty = 2.0
    with pytest.raises(AssertionError, match="novelty"):
        sweep(actual, expected, smaller, set(public(expected)) - {"novelty"})
    expected._results.novelty = lambda unheard_of: 0
    with pytest.raises(pytest.fail.Exception, match="unheard_of"):
        sweep(actual, expected, smaller, set(public(expected)) - {"novelty"})


def test_results_from_dask_agree_or_say_that_they_lack_the_rows():
    dd = pytest.importorskip("dask.dataframe")
    actual, expected, smaller = fits("weights", dd.from_pandas(make_data(), npartitions=2))
    refusals = sweep(pickle.loads(pickle.dumps(actual)), expected, smaller, ["model"])
    assert all("need all rows in memory" in message for message in refusals.values())
    assert {"resid", "HC3_se", "summary", "compare_lm_test"} <= set(refusals)
    assert not {"get_prediction", "f_test", "wald_test_terms", "t_test_pairwise"} & set(refusals)
    for call in actual.predict, actual.get_prediction, actual.get_influence, actual.outlier_test:
        with pytest.raises(ValueError, match="rows in memory"):
            call()
    with pytest.raises(ValueError, match="rows in memory"):
        actual.model.fit(cov_type="HC1")
    assert_same(actual.model.fit().bse, expected.bse, "bse")


@pytest.mark.parametrize("remove_data", [False, True])
def test_saved_results_predict_from_raw_data(remove_data):
    actual, expected, _ = fits("factors")
    stored, new = io.BytesIO(), make_data(1)
    actual.save(stored, remove_data=remove_data)
    stored.seek(0)
    loaded = actual.load(stored)
    assert (loaded.model.exog is None) == remove_data
    for ask in (
        lambda fit: fit.get_prediction(new, row_labels=new.index).summary_frame(),
        lambda fit: fit.predict(new),
        lambda fit: fit.conf_int(),
        lambda fit: fit.wald_test_terms(scalar=True).table,
    ):
        assert_same(ask(loaded), ask(expected), "loaded")
    if remove_data:
        with pytest.raises(ValueError, match="remove_data"):
            loaded.get_robustcov_results("HC1")


def test_a_pickled_refit_leaves_the_other_columns_behind():
    X = np.random.default_rng(0).normal(size=(300, 1000))
    assert (
        len(pickle.dumps(fvr.Stepwise(X[:, 0] + X[:, 1] ** 3, X).fit(2).refit(2))) < X.nbytes / 20
    )


def test_a_model_of_nothing_predicts_zero_and_has_nothing_to_test():
    data = make_data()
    fit = ours([], False, False, data)
    prediction = fit.get_prediction(data)
    assert not np.any([fit.predict(data), prediction.predicted_mean, prediction.se_mean])
    assert (fit.ssr, fit.df_resid) == (pytest.approx(data.y @ data.y), N)
    with np.errstate(invalid="ignore"):  # the condition number is 0 / 0
        assert "(none)" in str(fit.summary())
    for call in fit.wald_test_terms, lambda: fit.t_test([1]), lambda: fit.f_test([1]):
        with pytest.raises(ValueError, match="none to test"):
            call()
