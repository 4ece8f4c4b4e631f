"""Every kind of file gives the answer of the same table in memory."""

import bz2
import datetime
import functools
import gzip
import io
import lzma
import sys
import tarfile
import zipfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fvr
from front_ends.command import assert_error, binary, load, plain
from front_ends.table import GRADES, coded, generated, in_sas_days, written
from fvr._input.table import CODES, Table

TABLE = generated()
LABELS = {"GRADE": dict(enumerate(GRADES, 1)), "DOSE": {5: "5", 10: "10", 20: "20"}}
DOSE = ["--categorical", "DOSE"]


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {"__MACOSX/._a": b"\0", **members}.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    buffer, member = io.BytesIO(), tarfile.TarInfo("folder/data.csv")
    member.size = len(content)
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def csv():
    return plain(TABLE).encode()


def labelled(writer, **options):
    return written(writer, coded(TABLE), variable_value_labels=LABELS, **options)


def transport(**options):
    return written("xport", in_sas_days(coded(TABLE)), variable_format={"DAY": "DATE9."}, **options)


def stata(version):
    options = {"convert_dates": {"DAY": "td"}, "value_labels": LABELS, "write_index": False}
    return binary(functools.partial(coded(TABLE).to_stata, version=version, **options))


# Each with what the file keeps of GRADE: its ordered labels, its text alone, or its codes alone.
FORMATS = {
    "csv": (csv, "text"),
    "gzip": (lambda: gzip.compress(csv()), "text"),
    "bz2": (lambda: bz2.compress(csv()), "text"),
    "xz": (lambda: lzma.compress(csv()), "text"),
    "zip": (lambda: zipped(data=csv()), "text"),
    "tar": (lambda: tarred(csv()), "text"),
    "xlsx": (lambda: binary(functools.partial(TABLE.to_excel, index=False)), "text"),
    "parquet": (lambda: binary(TABLE.set_axis(TABLE.index[::-1].tolist()).to_parquet), "labels"),
    "dta 114": (lambda: stata(114), "labels"),
    "dta 118": (lambda: stata(118), "labels"),
    "zipped dta": (lambda: zipped(data=labelled("dta")), "labels"),
    "sav": (lambda: labelled("sav"), "labels"),
    "zsav": (lambda: labelled("sav", compress=True), "labels"),
    "por": (lambda: written("por", coded(TABLE)), "codes"),
    "xpt 5": (lambda: transport(file_format_version=5), "codes"),
    "xpt 8": (transport, "codes"),
    "sas7bdat": (Path(__file__).with_name("table.sas7bdat.gz").read_bytes, "codes"),
}


@functools.cache
def in_memory(kept):
    grades = TABLE["GRADE"]
    grades = {"labels": grades, "text": grades.astype(object)}.get(
        kept, grades.cat.rename_categories([1, 2, 3])
    )
    doses = TABLE["DOSE"]
    if kept == "text":  # under --categorical, levels of text are sorted as text
        doses = doses.cat.reorder_categories([10, 20, 5])
    frame = TABLE.assign(GRADE=grades, DOSE=doses)
    return fvr.FVR(frame["Y"], frame.drop(columns="Y"), missing="drop").fit(n_splits=3, rng=1)


def assert_same_answer(run, content, kept, *flags):
    flags += ("--missing", "drop", "--splits", "3", "--q", "1")
    status, document, err = run(content, *flags, response=["--response", "Y"])
    assert status == 0, err
    results = in_memory(kept)
    assert (document["order"], document["n_dropped"]) == (results.path.order, 6)
    assert len(document["selected"]) == 5
    assert document["coefficients"] == pytest.approx(results.select(1).results.params.to_dict())
    np.testing.assert_allclose(document["fvr_projected"], results.fvr_projected)


@pytest.mark.parametrize("name", FORMATS)
def test_one_table_gives_one_answer(run, name):
    content, kept = FORMATS[name]
    flags = {"labels": [], "text": DOSE, "codes": [*DOSE, "GRADE"]}[kept]
    assert_same_answer(run, content(), kept, *flags)


@pytest.fixture
def from_r(r, tmp_path):
    def save(code, saving="saveRDS(d, file)", **values):
        r(f"{code}; {saving}; 0", file=str(tmp_path / "saved"), **values)
        return (tmp_path / "saved").read_bytes()

    return save


@pytest.mark.parametrize(
    "saving",
    [
        "saveRDS(d, file)",
        "saveRDS(d, file, compress = 'xz', version = 2)",
        pytest.param(
            "saveRDS(d, file, ascii = TRUE)",
            marks=pytest.mark.skipif(version("rdata") < "1.1", reason="its parser lacks NA there"),
        ),
        "class(d) <- c('tbl_df', 'tbl', 'data.frame'); saveRDS(d, file, compress = FALSE)",
        "other <- 1:3; save(other, d, file = file)",
    ],
)
def test_one_table_gives_one_answer_from_r(run, from_r, saving):
    code = """d <- read.csv(text = text, na.strings = '')
    d$GRADE <- factor(d$GRADE, c('low', 'mid', 'high')); d$DOSE <- factor(d$DOSE)
    d$DAY <- as.Date(d$DAY)"""
    assert_same_answer(run, from_r(code, saving, text=plain(TABLE)), "labels")


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(lzma.compress(labelled("sav")))))
    assert load(None)["GRADE"].cat.categories.tolist() == GRADES


def assert_columns(frame, **expected):
    for name, values in expected.items():
        found = Table(frame, "data").column(name).astype(float)
        np.testing.assert_allclose(found, np.array(values, float), rtol=1e-13, err_msg=name)


def test_the_types_of_r(from_r):
    frame = load(
        from_r(
            r"""d <- data.frame(y = 3:1, i = c(1L, NA, 3L), b = c(TRUE, NA, FALSE))
            d$f <- factor(c('b', NA, 'a'), c('b', 'z', 'a')); d$na <- addNA(factor(c(1, NA, 1)))
            d$text <- as.character(c(1.5, NA, 3)); d$sorted <- sort(c(3, 1, 2))
            d$moment <- as.POSIXct('1970-01-02 13:00', tz = 'Etc/GMT-1') + c(0, NA, 43200)
            d$wait <- as.difftime(c(12, 24, NA), units = 'hours')
            d$scaled <- scale(1:3); d$m <- cbind(a = 1:3, b = 4:6)
            bits <- as.raw(c(5, rep(0, 7), rep(255, 8), rep(0, 7), 128))
            d$big <- structure(readBin(bits, 'double', 3, endian = 'little'), class = 'integer64')
            d$coded <- structure(c(2, 9, 1), labels = c(no = 2, yes = 1, refused = 9),
                                 na_values = 9, class = 'haven_labelled_spss')
            d$city <- c(iconv('K\u00f6ln', 'UTF-8', 'latin1'), 'K\u00f6ln', NA)
            d$list <- list(1, 1:2, 'a')"""
        ),
        *("--exclude", "list"),
    )
    nan = np.nan
    assert_columns(frame, y=[3, 2, 1], i=[1, nan, 3], b=[1, nan, 0], text=[1.5, nan, 3])
    assert_columns(frame, sorted=[1, 2, 3], moment=[1.5, nan, 2], wait=[0.5, 1, nan])
    assert_columns(frame, scaled=[-1, 0, 1], big=[5, -1, nan], **{"m.b": [4, 5, 6]})
    levels = {name: frame[name].cat.categories.tolist() for name in ("f", "na", "coded")}
    assert levels == {"f": ["b", "z", "a"], "na": ["1", "<NA>"], "coded": ["yes", "no"]}
    assert [frame[name].cat.codes.tolist() for name in levels] == [
        [0, -1, 2],
        [0, 1, 0],
        [1, -1, 0],
    ]
    assert frame["city"].dropna().tolist() == ["Köln", "Köln"]


def test_other_things_that_r_saves(run, from_r):
    assert_columns(load(from_r("d <- cbind(y = 1:2, x = c(NA, 5L))")), y=[1, 2], x=[np.nan, 5])
    assert_columns(load(from_r("d <- matrix(1:4, 2)"), "--response", "V2"), V2=[3, 4])
    with pytest.warns(UserWarning, match="row 1 has 'NA', which was read as a level"):
        frame = load(from_r("d <- data.frame(y = 1:3, region = c('NA', 'EU', NA))"))
    assert frame["region"].dropna().tolist() == ["NA", "EU"]
    assert_error(run(from_r("d <- ts(1:3)")), "class 'ts'")
    assert_error(run(from_r("d <- data.frame(y = 1:2, z = 1i)")), "'z'", "--exclude")
    both = from_r("a <- data.frame(y = 1); b <- data.frame(y = 2)", "save(a, b, file = file)")
    assert_error(run(both), "'a', 'b'", "--sheet")
    assert_columns(load(both, "--sheet", "b"), y=[2])
    assert_error(run(gzip.decompress(both)[:-30]), "R data file cannot be read")


SURVEY = pd.DataFrame({"y": [1.0, 2, 2, 1], "k": [30.0, 4, 10, 30]})


def survey(labels, *flags, **options):
    return load(written("sav", SURVEY, variable_value_labels=labels, **options), *flags)


def test_labels_give_levels_in_the_order_of_their_codes():
    factor = survey({"k": {30: "a", 4: "other", 10: "other", 50: "unused"}})["k"]
    assert factor.cat.categories.tolist() == ["other (4)", "other (10)", "a"]
    assert factor.cat.codes.tolist() == [2, 0, 1, 2]


def test_a_partly_labelled_column_is_a_scale():
    labels = {"k": {30: "refused"}}
    with pytest.warns(UserWarning, match="4 has no label, though 30 is 'refused'.*--na"):
        assert_columns(survey(labels), k=SURVEY["k"])
    assert_columns(survey(labels, "--na", "refused"), k=[np.nan, 4, 10, np.nan])
    for flags in ["--categorical", "k"], ["--formula", "y ~ C(k)"], ["--groups", "k"]:
        assert survey(labels, *flags)["k"].cat.categories.tolist() == ["4", "10", "refused"]


def test_responses_weights_and_arithmetic_take_the_codes(capsys):
    labels = {"y": {1: "no", 2: "yes"}, "k": {4: "a", 10: "b", 30: "c"}}
    assert_columns(survey(labels, "--weights", "k"), **SURVEY)
    assert "'y' was read as its codes: 1 is 'no', 2 is 'yes'" in capsys.readouterr().err
    computed = survey(labels, "--formula", "y ~ log(k)")
    assert computed["k"].map(computed.attrs[CODES]["k"]).tolist() == SURVEY["k"].tolist()
    assert "computes with the codes of 'k': 4 is 'a'" in capsys.readouterr().err
    assert survey(labels, "--formula", "y ~ I(k == 'a')")["k"].tolist() == list("cabc")
    assert survey(labels, "--categorical", "y")["y"].tolist() == ["no", "yes", "yes", "no"]


def test_the_label_of_a_survival_event_is_named(capsys):
    for status, is_named in ("y", True), ("y == 1", False):
        survey({"y": {1: "yes", 2: "no"}}, "--formula", f"Surv(k, {status}) ~ 1")
        assert ("The event is y = 2, which is 'no'" in capsys.readouterr().err) == is_named


def test_declared_and_extended_missing_values():
    ranges = {"k": [{"lo": 9, "hi": 11}, 4]}
    assert_columns(survey({}, missing_ranges=ranges), k=[30, np.nan, np.nan, 30])
    frame = SURVEY.assign(k=[1, "a", 2, "z"])
    options = {"variable_value_labels": {"k": {1: "no", 2: "yes", "a": "refused"}}}
    factor = load(written("dta", frame, missing_user_values={"k": ["a", "z"]}, **options))["k"]
    assert (list(factor.cat.categories), list(factor.cat.codes)) == (["no", "yes"], [0, -1, 1, -1])


@pytest.mark.parametrize(
    ("writer", "display", "stored", "meant"),
    [
        ("dta", "%tdDD/NN/CCYY", 23453, "2024-03-18"),
        ("dta", "%tc", 23453.5 * 864e5, "2024-03-18 12:00"),
        ("dta", "%tw", 64 * 52 + 2, "2024-01-15"),
        ("dta", "%tm", -1, "1959-12-01"),
        ("dta", "%tq", 64 * 4 + 1, "2024-04-01"),
        ("sav", "MOYR8", 13928630400, "2024-03-01"),
        ("sav", "TIME8", 129600, "1970-01-02 12:00"),
        ("xport", "MONYY7.", 23453, "2024-03-18"),
        ("xport", "E8601DT19.", 23453.5 * 86400, "2024-03-18 12:00"),
    ],
)
def test_dates_count_days_whatever_their_display(writer, display, stored, meant):
    frame = pd.DataFrame({"y": [1.0, 2], "t": [stored, np.nan]})
    days = (pd.Timestamp(meant) - pd.Timestamp(0)) / pd.Timedelta(days=1)
    assert_columns(load(written(writer, frame, variable_format={"t": display})), t=[days, np.nan])


def test_codes_whose_labels_are_not_in_the_file():
    with pytest.warns(UserWarning, match="lacks the value labels of"):
        load(stata(114)[:-20], "--response", "Y")
    with pytest.warns(UserWarning, match="lacks the value labels of 'k',"):
        load(written("xport", SURVEY, variable_format={"k": "RACEF.", "y": "BEST12."}))


@pytest.mark.parametrize("name", list(FORMATS)[1:])
def test_a_file_cut_short(run, name):
    content = FORMATS[name][0]()
    content = gzip.decompress(content) if name == "sas7bdat" else content
    for length in len(content) * 3 // 4 // 80 * 80, len(content) - 190:
        outcome = run(content[:length])
        assert_error(outcome, "read")
        assert "--encoding" not in outcome[2]


@pytest.mark.parametrize(("name", "module"), [("sav", "pyreadstat"), ("rds", "rdata.parser")])
def test_a_missing_reader(run, monkeypatch, name, module):
    content = labelled("sav") if name == "sav" else b"X\n\0\0\0\3"
    monkeypatch.setitem(sys.modules, module, None)
    assert_error(run(content), f"needs {module.partition('.')[0]}", ".[files]")


def test_archives_of_several_files_and_unread_formats(run):
    content = zipped(a="y\n1\n", b="y\n2\n")
    assert_error(run(content), "'a', 'b'", "--sheet")
    assert_columns(load(content, "--sheet", "b"), y=[2])
    assert_error(run(zipped()), "holds no file")
    assert_error(run(b"\x28\xb5\x2f\xfd\0\0"), "zstd")


def test_times_in_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["y", "wait", "start"])
    for i in range(12):
        book.active.append([i % 5, datetime.timedelta(hours=6 * i), datetime.time(i, 30)])
    hours = np.arange(12)
    assert_columns(load(binary(book.save)), wait=hours / 4, start=(hours + 0.5) / 24)


def test_a_cover_sheet_is_passed_over():
    book = openpyxl.Workbook()
    book.active.append(["Exported on Monday"])
    sheet = book.create_sheet("data")
    for row in ["y", "x"], [1, 2]:
        sheet.append(row)
    assert_columns(load(binary(book.save)), y=[1], x=[2])


def test_numeric_levels_in_parquet_can_be_computed_with():
    content = binary(SURVEY.astype("category").to_parquet)
    assert_columns(load(content, "--formula", "y ~ log(k)"), **SURVEY)
    frame = load(content)
    assert (frame["y"].dtype, frame["k"].cat.categories.tolist()) == (float, [4, 10, 30])


def test_the_types_of_parquet(run):
    frame = SURVEY.assign(
        month=pd.period_range("1970-01", periods=4, freq="M"),
        raw=[b"a", b"b", None, b"a"],
        clock=[datetime.time(6 * i) for i in range(4)],
        blob=[b"\xff\0"] * 4,
        band=pd.interval_range(0, 4),
        list=[None, [1], [2], [3]],
    )
    content = binary(frame.rename_axis("__null_dask_index__").to_parquet)
    read = load(content, "--exclude", "blob,band,list")
    assert list(read) == ["y", "k", "month", "raw", "clock"]
    assert_columns(read, month=[0, 31, 59, 90], clock=[0, 0.25, 0.5, 0.75])
    assert read["raw"].dropna().tolist() == ["a", "b", "a"]
    for name in "blob", "band", "list":
        assert_error(run(content, response=["--formula", f"y ~ {name}"]), repr(name), "--exclude")
    bare = binary(functools.partial(pq.write_table, pa.table({"y": [1, 2], "k": [3, 4]})))
    assert_columns(load(bare), k=[3, 4])


@pytest.mark.parametrize(
    "error", [MemoryError(), pd.errors.ParserError("Error tokenizing data. C error: out of memory")]
)
def test_a_file_too_large_for_memory(run, monkeypatch, error):
    def fail(*arguments, **keywords):
        raise error

    monkeypatch.setattr(pd, "read_csv", fail)
    assert_error(run(csv()), "not enough memory to read the file")
