"""What a typed file says of its columns reaches the model."""

import bz2
import gzip
import json
import lzma
import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import fvr
from fvr._cli import main
from fvr._files.cells import CellFormat, read_column
from fvr._support import memory

N = 150
GRADES = {1: "low", 2: "mid", 3: "high"}
SEXES = {"f": "Female", "m": "Male"}
FORMATS = "sav", "zsav", "por", "dta", "xpt", "rds", "parquet"
WITH_LABELS = "sav", "zsav", "por", "dta", "rds"


def coded_table():
    rng = np.random.default_rng(3)
    columns = {
        "NOTE": np.resize(["a remark of many bytes", "another"], N),
        "SITE": rng.choice(["01", "02", "03"], N),
        "ICD": rng.choice(["250.1", "250.10", "V58"], N),
        "K": rng.integers(1, 4, N),
        "SEX": rng.choice(list(SEXES), N),
        "X": np.where(np.arange(N) % 15, rng.normal(size=N).round(2), 99.9).astype(np.float32),
        "W": rng.integers(0, 4, N),
    }
    data = pd.DataFrame(columns)
    effects = (data.SITE == "02") * 2.0 + (data.ICD == "250.10") + (data.K == 2) + (data.SEX == "m")
    return data.assign(
        Y=(effects + (data.K == 3) * data.X.clip(-3, 3) + rng.normal(size=N)).round(4)
    )


def as_in_python(data, has_labels):
    grades = pd.Categorical.from_codes(data.K - 1, list(GRADES.values()))
    return data.astype({"SITE": "category", "ICD": "category"}).assign(
        CODE=data.K, K=grades if has_labels else data.K
    )


@pytest.fixture
def saved(tmp_path, request):
    def save(data, kind, labels=None):
        path, labels = tmp_path / f"data.{kind}", labels or {"K": GRADES}
        if kind == "parquet":
            data.to_parquet(path)
        elif kind == "dta":
            data.to_stata(path, write_index=False, value_labels={"K": labels["K"]})
        elif kind == "rds":
            code = """d <- as.data.frame(lapply(d, unlist))
                d$K <- structure(d$K, labels = c(low = 1, mid = 2, high = 3)); saveRDS(d, path)"""
            request.getfixturevalue("r")(code, d=data.astype({"X": float}), path=str(path))
        elif kind == "xpt":
            pyreadstat.write_xport(data, path)
        elif kind == "por":
            pyreadstat.write_por(data, path)
        else:
            pyreadstat.write_sav(data, path, compress=kind == "zsav", variable_value_labels=labels)
        return path

    return save


@pytest.fixture
def run(capsys):
    def run(path, *flags, status=0):
        assert main(["select", str(path), "--q", "1", "--format", "json", *flags]) == status
        output = capsys.readouterr()
        return (json.loads(output.out) if status == 0 else None), output.err

    return run


def assert_same_model(document, chosen):
    assert document["nobs"] == chosen.results.nobs
    found = sorted(document["coefficients"].values())
    assert found == pytest.approx(sorted(chosen.results.params), rel=1e-6)


@pytest.mark.parametrize("kind", FORMATS)
def test_one_table_in_every_format_gives_the_answer_of_python(saved, run, kind):
    data = coded_table()
    formula = "Y ~ SITE + ICD + K + I(({code} == 3) * X) + I(SEX == 'm') + I(SITE == '03'):X + X"
    flags = "--formula", formula.format(code="K"), "--na", "99.9", "--missing", "drop"
    document, notes = run(saved(data, kind), *flags)
    table = as_in_python(data[data.X < 99], kind in WITH_LABELS and kind != "por")
    assert_same_model(document, fvr.select(formula.format(code="CODE"), table, q=1))
    assert "'ICD' is text in the file, so it is a factor" in notes


def test_a_labelled_column_is_compared_by_its_codes_or_by_its_labels(saved, run):
    data = coded_table()
    path = saved(data, "sav", {"K": GRADES, "SEX": SEXES})
    expected = fvr.select("Y ~ I(SEX == 'm') + I(K == 2)", data, q=1)
    for terms in (
        "I(SEX == 'm') + I(K == 2)",
        "I(SEX == 'Male') + I(K == 'mid')",
        "I(SEX.isin(['m'])) + C(K == 2)",
    ):
        assert_same_model(run(path, "--formula", f"Y ~ {terms}")[0], expected)
    assert "'Female', 'Male'" in run(path, "--formula", "Y ~ I(SEX == 'male')", status=1)[1]


def test_one_flag_reads_the_codes_of_a_scale(saved, run):
    data = coded_table().assign(A=lambda d: d.K[::-1].array, B=lambda d: np.roll(d.K, 5))
    path = saved(data[["Y", "K", "A", "B"]], "sav", dict.fromkeys("KAB", GRADES))
    assert "--codes reads them as numbers" in run(path, "--response", "Y")[1]
    document, _ = run(path, "--response", "Y", "--codes", "--categorical", "K")
    assert_same_model(document, fvr.select("Y ~ C(K) + A + B", data, q=1))


def weighted(path, kind):
    """Do what WEIGHT BY W does. W is the 9th record of a .sav, since NOTE takes three."""
    stored = path.read_bytes()
    if kind == "por":
        flat = (
            stored.replace(b"\r\n", b"").replace(b"7M/4/NOTE", b"61/W7M/4/NOTE").rstrip(b"Z") + b"Z"
        )
        lines = [flat[start : start + 80].ljust(80, b"Z") for start in range(0, len(flat), 80)]
        path.write_bytes(b"\r\n".join(lines) + b"\r\n")
    else:
        path.write_bytes(stored[:76] + struct.pack("<i", 9) + stored[80:])
    return path


@pytest.mark.parametrize("kind", ["sav", "zsav", "por"])
def test_the_weight_of_an_spss_file_counts(saved, run, kind):
    data = coded_table().assign(W=lambda rows: rows.W.mask(rows.index == 8))
    path, flags = weighted(saved(data, kind), kind), ("--formula", "Y ~ . - K")
    table = as_in_python(data, False).drop(columns=["K", "CODE"]).fillna({"W": 0})
    document, notes = run(path, *flags)
    assert_same_model(document, fvr.select("Y ~ .", table, q=1, freq_weights="W"))
    assert "weighted by 'W', so each row counts that many times" in notes
    assert_same_model(run(path, *flags, "--exclude", "W")[0], fvr.select("Y ~ . - W", table, q=1))
    document, notes = run(weighted(saved(data.assign(W=data.W / 3), kind), kind), *flags)
    assert_same_model(document, fvr.select("Y ~ .", table, q=1, weights="W"))
    assert "not whole, so they act as --weights" in notes


def test_a_code_matches_a_number_that_sas_cut_off():
    cut = np.array([99.9]).view(np.uint64) >> 32 << 32  # as LENGTH 4 stores it
    column = pd.Series([*cut.view(np.float64), 99.8, 9998, 9999], name="x")
    form = CellFormat(".", ["99.9", "9999"], (), None, is_typed=True, precision={"x": 2.0**-20})
    assert read_column(column, ".", form).dropna().tolist() == [99.8, 9998]


def test_a_formula_matches_single_precision():
    data = coded_table()
    chosen = fvr.select("Y ~ I(X == 99.9) + SEX", data, include="I(X == 99.9)")
    expected = fvr.select("Y ~ I(X > 99) + SEX", data, include="I(X > 99)")
    assert chosen.results.params.tolist() == expected.results.params.tolist()


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_every_stream_is_read_or_there_is_an_error(library, tmp_path, run, diabetes):
    text, path = diabetes.to_csv(index=False).encode(), tmp_path / "data"
    middle = text.index(b"\n", len(text) // 2) + 1
    first, second = library.compress(text[:middle]), library.compress(text[middle:])
    path.write_bytes(first + bytes(8) + second + bytes(4))
    assert run(path, "--response", "y")[0]["nobs"] == len(diabetes)
    for damaged in (
        second[:1] + b"?" + second[2:],
        second[:12] + bytes(4) + second[16:],
        second[:-9],
    ):
        path.write_bytes(first + damaged)
        assert "damaged or cut short" in run(path, "--response", "y", status=1)[1]


@pytest.mark.parametrize("library", [gzip, bz2])
def test_unpacking_stops_before_the_memory_is_full(library, tmp_path, run, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 1e7)
    (tmp_path / "data").write_bytes(library.compress(b"1,2\n" * 2**18) * 1000)
    assert "not enough memory" in run(tmp_path / "data", "--response", "y", status=1)[1]


def test_a_fit_beside_the_table_is_not_called_damage(r, tmp_path, run):
    path = tmp_path / "both.RData"
    r("d <- mtcars; g <- glm(am ~ wt, binomial, d); save(d, g, file = path)", path=str(path))
    assert "only R can read, such as a fitted glm" in run(path, "--response", "mpg", status=1)[1]


@pytest.mark.parametrize("encoding", ["latin-1", "latin_1", "ISO-8859-1", "cp1252"])
def test_any_spelling_of_an_encoding_works(saved, run, encoding):
    path = saved(coded_table().replace({"SEX": {"m": "mâle"}}), "dta")
    document, _ = run(path, "--formula", "Y ~ SEX", "--encoding", encoding)
    assert "SEX[T.mâle]" in document["coefficients"]


def test_an_ordered_factor_of_r_keeps_its_order(r, run, tmp_path):
    data, path = coded_table()[["Y", "K"]], tmp_path / "data.rds"
    code = """d <- as.data.frame(lapply(d, unlist))
        d$K <- ordered(d$K, labels = c("low", "mid", "high")); saveRDS(d, path)"""
    r(code, d=data, path=str(path))
    document, _ = run(path, "--formula", "Y ~ I(K >= 'mid')")
    assert_same_model(document, fvr.select("Y ~ I(K >= 2)", data, q=1))
    assert_same_model(run(path, "--response", "Y")[0], fvr.select("Y ~ C(K)", data, q=1))


@pytest.mark.parametrize(
    ("texts", "term"),
    [(["01", "02", "03"], "C(K)"), (["250.1", "250.10", "3"], "C(K)"), (["1", "2", "3"], "K")],
)
def test_text_in_a_workbook_is_a_factor_if_it_shows_to_be_codes(run, tmp_path, texts, term):
    data, path = coded_table()[["Y", "K"]], tmp_path / "data.xlsx"
    data.assign(K=np.array(texts)[data.K - 1]).to_excel(path, index=False)
    assert_same_model(run(path, "--response", "Y")[0], fvr.select(f"Y ~ {term}", data, q=1))


def test_text_that_parquet_holds_as_bytes_is_text(run, tmp_path):
    data, path = coded_table()[["Y", "K"]], tmp_path / "data.parquet"
    data.assign(K=[b"0%d" % code for code in data.K]).to_parquet(path)
    assert_same_model(run(path, "--response", "Y")[0], fvr.select("Y ~ C(K)", data, q=1))
