"""The corners of Arrow, polars and pandas' rarer types."""

import datetime
import decimal
import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

import fvr
import R_compat
from fvr._input.arrow import frame_from_arrow
from fvr._input.table import Table

Y = np.array([1.2, 1.9, 3.4, 3.8, 5.1, 6.3, 2.2, 0.4, 4.4, 3.0, 5.9, 1.1])
GRADE = pd.Categorical(["lo", "mid", "hi", None] * 3, ["lo", "mid", "hi"])
NUMBERS = [0, 31, None, 59] * 3
DATES = [None if n is None else datetime.date(1970, 1, 1) + datetime.timedelta(n) for n in NUMBERS]
MONTHS = pd.PeriodIndex(DATES, freq="M")


def params(column):
    path = fvr.Stepwise(Y, {"g": column}, missing="drop").fit()
    return path.refit(1).params


def through_parquet(frame):
    return pq.read_table(io.BytesIO(frame.to_parquet()))


def dictionary(indices, values, index_type="int8"):
    return pa.DictionaryArray.from_arrays(pa.array(indices, index_type), values)


FACTORS = {
    "array": pa.array(GRADE),
    "slice": pa.array(GRADE[[2, *range(12)]])[1:],
    "unsigned codes": dictionary([0, 1, 2, None] * 3, ["lo", "mid", "hi"], "uint32"),
    "null as an entry": dictionary([1, 2, 3, 0] * 3, [None, "lo", "mid", "hi"]),
    "repeated entry": dictionary([0, 1, 2, None] + [3, 1, 2, None] * 2, [*GRADE[:3], "lo"]),
    "chunks": pa.chunked_array(
        [
            dictionary([0, 1], ["lo", "mid"]),
            dictionary([], pa.array([], pa.string())),
            dictionary([0, None] + [2, 1, 0, None] * 2, ["hi", "mid", "lo"]),
        ]
    ),
    "backed": pd.arrays.ArrowExtensionArray(pa.array(GRADE)),
    "enum": pl.Series(["lo", "mid", "hi", None] * 3, dtype=pl.Enum(["no", "lo", "mid", "hi"])),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FACTORS)
def test_factors_keep_their_levels_and_gaps(name):
    low, middle, high = Y.reshape(3, 4).mean(axis=0)[:3]
    expected = {"const": low, "g[T.mid]": middle - low, "g[T.hi]": high - low}
    assert params(FACTORS[name]).to_dict() == pytest.approx(expected)
    with pytest.raises(ValueError, match="missing value in row 3"):
        fvr.Stepwise(Y, FACTORS[name])


@pytest.mark.parametrize(
    "values",
    [NUMBERS, [2**60 + 1, 2**60, None] * 4, [0.5, 2.5, None] * 4, [True, False, None] * 4, DATES],
)
def test_factors_that_are_not_text(values):
    frame = pd.DataFrame({"g": pd.Categorical(pd.array(values, object))})
    for table in pa.table(frame), through_parquet(frame):
        pd.testing.assert_series_equal(params(frame_from_arrow(table)["g"]), params(frame["g"]))


def test_the_declared_order_of_integer_levels():
    column = pd.Categorical(NUMBERS, [59, 0, 31])
    assert list(params(pa.array(column)).index) == ["const", "g[T.0]", "g[T.31]"]


def test_intervals_are_levels():
    column = pd.cut(np.arange(12), 3)
    pd.testing.assert_series_equal(params(pa.array(column)), params(column))


SHUFFLED = pd.DataFrame({"y": Y, "x": np.arange(12.0)}).set_axis(Y.argsort().argsort())
INDEXED = {
    "unnamed": SHUFFLED,
    "named": SHUFFLED.rename_axis("rank"),
    "named as a column": SHUFFLED.rename_axis("x"),
    "two levels": SHUFFLED.set_index(pd.Index(list("abc") * 4, name="site"), append=True),
    "range": SHUFFLED.set_axis(pd.RangeIndex(5, 17, name="rank")),
}


@pytest.mark.parametrize("name", INDEXED)
def test_a_stored_index_is_no_candidate(name):
    frame = INDEXED[name]
    for table in pa.table(frame), through_parquet(frame):
        assert fvr.Stepwise.from_formula("y ~ .", table).fit().order == ["x"]
        assert fvr.Stepwise(table.drop_columns("x"), table.drop_columns("y")).fit().order == ["x"]
        assert R_compat.lm("y ~ .", table).terms == ["x"]
        expected = frame.rename_axis(None) if name == "named as a column" else frame
        pd.testing.assert_frame_equal(frame_from_arrow(table), expected, check_column_type=False)


def test_a_stored_index_without_its_metadata():
    table = pa.table(SHUFFLED).replace_schema_metadata()
    for data in table, pl.from_arrow(table), table.to_pandas():
        assert fvr.Stepwise.from_formula("y ~ .", data).fit().order == ["x"]


def test_a_formula_may_name_a_stored_index():
    frame = INDEXED["named"]
    tables = pa.table(frame), frame.reset_index()
    models = [fvr.Stepwise.from_formula("y ~ x + rank", t, missing="drop") for t in tables]
    chosen, expected = (model.search() for model in models)
    assert "rank" in chosen.names
    np.testing.assert_allclose(chosen.predict(tables[0]), expected.results.fittedvalues)
    path = fvr.Stepwise.from_formula("y ~ . - __index_level_0__", pa.table(SHUFFLED)).fit()
    assert path.order == ["x"]


DURATIONS = [None if n is None else datetime.timedelta(n) for n in NUMBERS]
DECIMALS = [None if n is None else decimal.Decimal(n) for n in NUMBERS]
ARROW_NUMBERS = {
    "date32": pa.array(DATES),
    "date64": pa.array(DATES, pa.date64()),
    "zoned": pa.array(DATES).cast(pa.timestamp("s")).cast(pa.timestamp("ns", "Asia/Tokyo")),
    "duration": pa.array(DURATIONS),
    "decimal": pa.array(DECIMALS),
    "unsigned": pa.array(NUMBERS, pa.uint8()),
    "periods": pa.array(pd.Series(MONTHS)),
    "runs": pc.run_end_encode(pa.array(NUMBERS)),
}
NUMBER_COLUMNS = {
    **ARROW_NUMBERS,
    **{f"backed {k}": pd.arrays.ArrowExtensionArray(v) for k, v in ARROW_NUMBERS.items()},
    **{f"polars {type(v[0]).__name__}": pl.Series(v) for v in (DATES, DURATIONS, DECIMALS)},
    "period objects": pd.Series(list(MONTHS), dtype=object),
    "sparse": pd.arrays.SparseArray(np.array(NUMBERS, float), fill_value=0),
    "sparse gaps": pd.arrays.SparseArray(np.array(NUMBERS, float)),
    "sparse dates": pd.arrays.SparseArray(np.array(DATES, "M8[ns]")),
}


@pytest.mark.parametrize("name", NUMBER_COLUMNS)
def test_columns_that_count_as_numbers(name):
    pd.testing.assert_series_equal(params(NUMBER_COLUMNS[name]), params(np.array(NUMBERS, float)))


def test_periods_that_arrow_does_not_recognise():
    notes = {"ARROW:extension:name": "pandas.period", "ARROW:extension:metadata": '{"freq": "M"}'}
    schema = pa.schema([pa.field("g", pa.int64(), metadata=notes)])
    table = pa.table({"g": [0, 1, None, 2] * 3}, schema)
    np.testing.assert_array_equal(Table(table, "data").column("g"), np.array(NUMBERS, float))


@pytest.mark.skipif(not hasattr(pl, "Extension"), reason="older polars keeps only the ordinals")
def test_periods_and_wide_integers_in_polars():
    months = pl.read_parquet(io.BytesIO(pd.DataFrame({"g": MONTHS}).to_parquet()))["g"]
    for column in months, pl.Series(NUMBERS, dtype=pl.Int128):
        pd.testing.assert_series_equal(params(column), params(np.array(NUMBERS, float)))


def test_dates_beyond_the_range_of_nanoseconds():
    table = pa.table({"end": [datetime.date(9999, 12, 31), datetime.date(1, 1, 1)]})
    assert Table(table, "data").column("end").tolist() == [2932896, -719162]


@pytest.mark.parametrize("kind", [pa.binary(), pa.binary(1), pa.large_string(), pa.string_view()])
def test_bytes_and_text_are_factors(kind):
    column = pa.array([b"b", b"a", None] * 4, kind)
    for held in column, pd.arrays.ArrowExtensionArray(column):
        np.testing.assert_allclose(params(held), params(["b", "a", None] * 4))


def test_sparse_frames():
    dense = pd.DataFrame({"y": Y, "k": [0, 0, 3] * 4, "b": Y > 3, "f": list("abab") * 3})
    sparse = dense.apply(pd.arrays.SparseArray)
    for formula in "y ~ .", "y ~ I(k^2) + b:f":
        fits = [fvr.Stepwise.from_formula(formula, d).fit().to_frame() for d in (sparse, dense)]
        pd.testing.assert_frame_equal(*fits)
        pd.testing.assert_series_equal(
            *(R_compat.lm(formula, d).coefficients for d in (sparse, dense))
        )


ODD = {
    "list": pa.array([[1, 2]] * 12),
    "fixed list": pa.array([[1, 2]] * 12, pa.list_(pa.int8(), 2)),
    "struct": pa.array([{"a": 1, "b": 2}] * 12),
    "time": pa.array([datetime.time(hour) for hour in range(12)]),
    "nanoseconds": pa.array(range(12), pa.time64("ns")),
    "union": pa.UnionArray.from_sparse(pa.array([0] * 12, pa.int8()), [pa.array(range(12))]),
}


@pytest.mark.parametrize("name", ODD)
def test_an_unusable_column_is_named_only_if_it_is_used(name):
    table = pa.table({"y": Y, "x": np.arange(12), "odd": ODD[name]})
    tables = [table, table.to_pandas(types_mapper=pd.ArrowDtype)]
    for data in tables if name == "union" else [*tables, pl.from_arrow(table)]:
        assert fvr.Stepwise.from_formula("y ~ x", data).fit().order == ["x"]
        for fit in fvr.Stepwise.from_formula, R_compat.lm:
            with pytest.raises(TypeError, match="Column 'odd' holds .* leave it out"):
                fit("y ~ .", data)


def test_streams_are_read_and_lazy_tables_refused():
    table = pa.table({"y": Y, "x": np.arange(12)})
    assert fvr.Stepwise.from_formula("y ~ .", table.to_reader()).fit().order == ["x"]
    for lazy, way_out in (ds.dataset(table), "to_table"), (pl.from_arrow(table).lazy(), "collect"):
        with pytest.raises(TypeError, match=way_out):
            fvr.Stepwise.from_formula("y ~ .", lazy)
    with pytest.raises(ValueError, match="duplicate column names: 'x'"):
        fvr.Stepwise(Y, table.rename_columns(["x", "x"]))


def test_predict_finds_a_column_in_a_stored_index(diabetes):
    chosen = fvr.select("y ~ .", diabetes)
    expected = chosen.predict(diabetes[:3])
    np.testing.assert_allclose(chosen.predict(pa.table(diabetes[:3].set_index("bmi"))), expected)
