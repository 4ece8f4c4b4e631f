"""Data in one byte or in single precision are not widened, and give the same answers."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import fvr
from fvr._input import narrow
from fvr._input.narrow import NarrowMatrix

pytestmark = pytest.mark.filterwarnings("ignore:The limit of the path")
WIDE, TALL = (150, 1100), (500, 30)


@pytest.fixture(autouse=True)
def _small_data_count(monkeypatch):
    monkeypatch.setattr(narrow, "LEAST_VALUES", 0)


def genotypes(shape, family="gaussian"):
    rng = np.random.default_rng(0)
    X = rng.binomial(2, rng.uniform(0.1, 0.5, shape[1]), shape)
    X[:, 5], X[:, 7] = X[:, 0], 1
    eta = X[:, :3] @ [1.3, -1.3, 1.3]
    responses = {
        "gaussian": eta + rng.normal(size=len(X)),
        "binomial": 1 * (eta + rng.logistic(size=len(X)) > 0.5),
        "cox": np.column_stack([rng.exponential(np.exp(-eta)), np.ones(len(X))]),
    }
    return responses[family], X


def stored(results):
    return results._record.design.source.matrix


def assert_same_choice(found, expected):
    assert isinstance(stored(found), NarrowMatrix)
    assert (found.names, found.stand_ins) == (expected.names, expected.stand_ins)
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame(), rtol=1e-7)
    assert str(found.summary()) == str(expected.summary())


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("shape", [WIDE, TALL])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "cox"])
@pytest.mark.parametrize("dtype", [np.int8, np.float32])
def test_a_selection_and_the_splits(shape, family, dtype):
    y, X = genotypes(shape, family)
    X = X - 1 if dtype is np.int8 else (X / 3).astype(dtype)
    models = [fvr.FVR(y, X.astype(own), family=family) for own in (dtype, float)]
    found, expected = (model.fit(8, n_splits=4, rng=0) for model in models)
    assert found.path.order == expected.path.order
    assert_allclose(found.fvr, expected.fvr)
    assert_same_choice(found.path.select(), expected.path.select())


@pytest.mark.parametrize(
    ("convert", "kept_as"),
    [
        (lambda X: X.astype(np.uint8), np.int8),
        (lambda X: (100 * X).astype(np.uint8), np.float32),
        (lambda X: X > 0, np.int8),
        (lambda X: (999 * X).astype(np.int16), np.float32),
        (lambda X: np.asfortranarray(X, np.int8), np.int8),
        (lambda X: scipy.sparse.csr_array(X.astype(np.int8)), np.int8),
    ],
)
def test_each_type_is_kept_exactly(convert, kept_as):
    y, X = genotypes(TALL)
    given = convert(X)
    found = fvr.select(y, given)
    assert stored(found).narrow.dtype == kept_as
    assert_same_choice(found, fvr.select(y, given.astype(float)))


def test_covariates_gaps_groups_and_all_that_follows():
    y, X = genotypes(WIDE)
    rng = np.random.default_rng(1)
    others = {"age": rng.normal(50, 9, len(y)), "site": rng.choice(list("abc"), len(y))}
    data = pd.DataFrame(X.astype(np.int8)).add_prefix("g").assign(**others, id=np.arange(150) // 2)
    data = data.assign(y=y + data.age / 9, w=rng.uniform(1, 2, len(y)))
    data.loc[4, "age"] = np.nan
    wide = data.astype({name: float for name in data if name[0] == "g"})
    options = {"missing": "drop", "groups": "id", "weights": "w", "include": "site"}
    found, expected = (fvr.select("y ~ .", table, **options) for table in (data, wide))
    assert "age" in found.names
    assert_same_choice(pickle.loads(pickle.dumps(found)), expected)
    assert_allclose(found.results.resid, expected.results.resid)
    assert_allclose(*(chosen.validate(3, 1, 2, rng=0).scores for chosen in (found, expected)))
    searches = [fvr.Stepwise.from_formula("y ~ .", table, **options) for table in (data, wide)]
    assert len({tuple(model.search(criterion="ebic").names) for model in searches}) == 1


@pytest.mark.parametrize(("value", "message"), [(np.nan, "a missing"), (np.inf, "an infinite")])
def test_a_bad_value_is_named(value, message):
    y, X = genotypes(TALL)
    X = X.astype(np.float32)
    X[17, 3] = value
    with pytest.raises(ValueError, match=f"'x4' has {message} value in row 17"):
        fvr.select(y, X)
