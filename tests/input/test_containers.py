"""Every kind of table gives the answer of a plain array, and is left as it was."""

import copy
import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import fvr

rng = np.random.default_rng(0)
X = rng.integers(2, size=(80, 5)).astype(float)
y = X @ [3, 2, 1, 0, 0] + rng.standard_normal(80)
NAMES = [f"x{j}" for j in range(1, 6)]
FRAME = pd.DataFrame(X, columns=NAMES)


def answer(endog, exog, **keywords):
    return fvr.FVR(endog, exog, **keywords).fit(n_splits=5, rng=0)


def assert_same(results, expected):
    assert results.path.order == expected.path.order
    np.testing.assert_allclose(results.split_pvalues, expected.split_pvalues, atol=1e-9)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


CONTAINERS = {
    "read-only": read_only(X),
    "reversed": X[::-1, ::-1].copy()[::-1, ::-1],
    "strided": np.repeat(X, 2, axis=1)[:, ::2],
    "fortran": np.asfortranarray(X),
    "lists": X.tolist(),
    "masked": np.ma.masked_invalid(X),
    "records": FRAME.to_records(index=False),
    "dict": FRAME.to_dict("list"),
    "polars": pl.from_pandas(FRAME),
    "arrow": pa.table(FRAME),
    **{f"array of {t}": X.astype(t) for t in ("f2", "f4", ">f8", "g", "i4", "u1", "?", "O")},
    **{f"sparse {f}": sparse.csr_array(X).asformat(f) for f in ("csr", "csc", "coo", "lil")},
    "sparse matrix": sparse.csr_matrix(X.astype(np.int8)),
    **{
        f"frame of {t}": FRAME.astype(t)
        for t in ("Int8", "Float32", "boolean", "bool", "category", "Sparse", "int8[pyarrow]", "O")
    },
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers(name):
    exog = CONTAINERS[name]
    before = copy.deepcopy(exog)
    results, expected = answer(read_only(y), exog), answer(y, X)
    assert_same(results, expected)
    np.testing.assert_allclose(results.select().predict(exog), expected.select().predict(X))
    assert repr(exog) == repr(before)


@pytest.mark.parametrize(
    "endog", [y[:, None], list(y), pl.Series("y", y), pa.array(y), pd.DataFrame({"y": y})]
)
def test_responses(endog):
    assert_same(answer(endog, X), answer(y, X))


def test_a_memory_map(tmp_path):
    np.save(tmp_path / "x.npy", X)
    assert_same(answer(y, np.load(tmp_path / "x.npy", mmap_mode="r")), answer(y, X))


def test_masks_and_nulls_are_missing_values():
    gaps = np.zeros(X.shape, bool)
    gaps[7, 1] = True
    nullable = FRAME.mask(gaps).astype({"x2": "boolean"})
    expected = answer(np.delete(y, 7), np.delete(X, 7, axis=0))
    masked = np.ma.array(X.astype(int), mask=gaps)
    for exog in (
        masked,
        pl.from_pandas(nullable),
        pa.table(nullable),
        sparse.csr_array(FRAME.mask(gaps)),
    ):
        with pytest.raises(ValueError, match="'x2' has a missing value in row 7"):
            fvr.FVR(y, exog)
        assert_same(answer(y, exog, missing="drop"), expected)


@pytest.mark.parametrize("convert", [lambda frame: frame, pl.from_pandas, pa.table])
def test_factors_and_dates(convert):
    days = rng.integers(19_000, 20_000, 80)
    levels = np.resize(["low", "high", "mid"], 80)
    plain = pd.DataFrame(
        {"t": days, "d": days % 7, "s": days % 11, "f": levels, "y": y + days / 99}
    )
    typed = plain.assign(
        t=pd.to_datetime(days, unit="D", utc=True),
        d=[datetime.date(1970, 1, 1 + int(day)) for day in days % 7],
        s=pd.to_timedelta(days % 11, unit="D"),
        f=pd.Categorical(levels, ["unused", "high", "low", "mid"]),
    )
    fit = fvr.Stepwise.from_formula("y ~ .", convert(typed)).fit().refit(4)
    pd.testing.assert_series_equal(
        fit.params, fvr.Stepwise.from_formula("y ~ .", plain).fit().refit(4).params
    )


def test_large_arrays_are_read_in_parts():
    wide = rng.standard_normal((20_000, 50))
    response = wide[:, 7] + rng.standard_normal(20_000)
    wide[19_999, 3] = np.nan
    with pytest.raises(ValueError, match="'x4' has a missing value in row 19999"):
        fvr.Stepwise(response, wide)
    weights = rng.uniform(1, 2, 20_000)
    path = fvr.Stepwise(response, wide, missing="drop", weights=weights).fit(50)
    design = np.column_stack([np.ones(20_000), wide, response])[:-1] * np.sqrt(weights[:-1, None])
    assert path.order[0] == "x8"
    assert path.ssr[50] == pytest.approx(np.linalg.qr(design, "r")[-1, -1] ** 2, rel=1e-12)


def test_what_cannot_fit_in_memory_is_refused_with_its_size():
    huge = sparse.coo_array(([1.0], ([0], [0])), shape=(10**6, 10**6))
    with pytest.raises(MemoryError, match="would need 8,000.0 GB"):
        fvr.FVR(np.arange(10.0**6), huge)
    with pytest.raises(MemoryError, match="n_splits"):
        fvr.FVR(y, X).fit(n_splits=10**12)
    ids = pd.DataFrame({"id": pd.Categorical(np.arange(10**6))})
    with pytest.raises(MemoryError, match="would need"):
        fvr.FVR(np.arange(10.0**6), ids)


def test_a_multi_index_is_one_label_for_each_row():
    labels = pd.MultiIndex.from_arrays([np.arange(80) // 40, np.arange(80) % 2])
    codes = pd.Categorical(labels.codes[0] * 2 + labels.codes[1])
    np.testing.assert_allclose(*(fvr.Stepwise(y, exog).fit().ssr for exog in (labels, codes)))


@pytest.mark.parametrize("convert", [np.asarray, np.ndarray.tolist, pd.DataFrame])
def test_rs_integer_na_is_missing(convert):
    counts = X.astype(np.int32)
    counts[7, 1] = -(2**31)
    exog = convert(counts)
    with pytest.raises(ValueError, match="has a missing value in row 7"):
        fvr.FVR(y, exog)
    expected = answer(np.delete(y, 7), np.delete(X, 7, axis=0))
    np.testing.assert_allclose(
        answer(y, exog, missing="drop").split_pvalues, expected.split_pvalues
    )
    assert np.min(np.asarray(exog)) == -(2**31)
