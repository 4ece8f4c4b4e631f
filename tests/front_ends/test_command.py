import csv
import gzip
import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fvr
from front_ends.command import assert_fit, binary, plain
from fvr._cli import main


@pytest.fixture
def data():
    rng, n = np.random.default_rng(0), 60
    frame = pd.DataFrame(
        {
            "größe": rng.normal(1700, 900, n).round(1),
            "dose, mg": rng.normal(0, 2, n).round(2),
            "count": rng.integers(9, size=n),
            "site": rng.choice(["Köln", "New York", "None"], n),
        }
    )
    signal = frame["größe"] / 400 + frame["dose, mg"] + 3 * (frame["site"] == "Köln")
    return frame.assign(y=(signal + rng.standard_normal(n)).round(3))


def grouped(data, swap):
    text = data["größe"].map("{:,.1f}".format)
    return data.assign(größe=text.str.translate(str.maketrans(",.", swap)))


FORMS = {
    "csv": plain,
    "tsv": lambda d: plain(d, sep="\t"),
    "pipes": lambda d: plain(d, sep="|"),
    "quoted": lambda d: plain(d, quoting=csv.QUOTE_ALL),
    "bom and crlf": lambda d: plain(d, lineterminator="\r\n").encode("utf-8-sig"),
    "old mac": lambda d: plain(d, lineterminator="\r"),
    "utf-16": lambda d: plain(d, sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda d: plain(d).encode("utf-16-be"),
    "cp1252": lambda d: plain(d).encode("cp1252"),
    "semicolons": lambda d: plain(d, sep=";"),
    "decimal commas": lambda d: plain(d, sep=";", decimal=","),
    "quoted decimal commas": lambda d: plain(d, decimal=","),
    "thousands": lambda d: plain(grouped(d, ",.")),
    "thousands by points": lambda d: plain(grouped(d, ".,"), sep=";", decimal=","),
    "thousands by spaces": lambda d: plain(grouped(d, "\u00a0,"), sep=";", decimal=","),
    "declared": lambda d: "sep=;\n" + plain(d, sep=";"),
    "titles": lambda d: 'Trial "A", spring\n\nExported,2024,,,\n' + plain(d),
    "empty rows": lambda d: plain(d).replace("\n", "\n,,,,\n \n", 9) + "\n\n",
    "spaces": lambda d: plain(d, sep=";").replace(";", " ; ").replace("\n", " \n"),
    "trailing delimiters": lambda d: plain(d).replace("\n", ",\n"),
    "write.csv": lambda d: d.set_axis(d.index + 1).to_csv(quoting=csv.QUOTE_NONNUMERIC),
    "write.table": lambda d: d.to_csv(sep=" ", quoting=csv.QUOTE_NONNUMERIC, index_label=False),
    "parquet with an index": lambda d: binary(d.set_index("größe").to_parquet),
    "gzip": lambda d: gzip.compress(plain(d).encode()),
    "parquet": lambda d: binary(d.to_parquet),
    "xlsx": lambda d: binary(lambda file: d.to_excel(file, index=False)),
    "xlsx, set in": lambda d: binary(lambda file: d.to_excel(file, startrow=3, startcol=2)),
    "xlsx of text": lambda d: binary(lambda file: d.astype(str).to_excel(file, index=False)),
}


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(run, data, form):
    status, document, err = run(FORMS[form](data))
    assert status == 0, err
    assert_fit(document, data)
    assert document["categorical"] == ["site"]
    assert "Seed: 1. Rows used: 60 of 60. Read as categorical: 'site'." in err


def test_a_cyrillic_code_page(run, data):
    data = data.drop(columns="site").set_axis(["возраст", "дозировка", "количество", "y"], axis=1)
    _, document, err = run(plain(data).encode("cp1251"))
    assert_fit(document, data)
    assert "read as cp1251" in err


@pytest.mark.parametrize("gap", ["", "NA", " n/a ", "#N/A", "NaN", "null", ".", "?", "-", "None"])
def test_spellings_of_missing(run, data, gap):
    spoilt = data.astype({"count": object})
    spoilt.loc[3, "count"] = gap
    status, _, err = run(plain(spoilt))
    assert status == 1
    assert "'count' has a missing value in row 5. Fill it in, or pass --missing drop" in err
    assert_fit(run(plain(spoilt), "--missing", "drop")[1], data.drop(3))


def test_flags_overrule_guesses(run, data):
    coded = data.assign(
        count=data["count"].mask(data.index == 3, -99), site=data["site"].replace("None", "NA")
    )
    document = run(plain(coded), "--na", "-99", "--missing", "drop")[1]
    assert_fit(document, coded.drop(3))
    content = ("a;b;c;d;y\n" + plain(data, sep=";") + "Total;1;2;3;4\n").encode("cp850")
    flags = [
        "--encoding",
        "cp850",
        "--delimiter",
        ";",
        "--header-row",
        "2",
        "--skip-footer",
        "1",
        "--decimal",
        ".",
    ]
    assert_fit(run(content, *flags)[1], data)
    days = pd.date_range("2024-01-01", periods=60, freq="3D")
    content = plain(data.assign(day=days.strftime("%d/%m/%Y")))
    assert "--date-format" in run(content)[2]
    assert_fit(run(content, "--date-format", "%d/%m/%Y")[1], data.assign(day=days))


@pytest.mark.filterwarnings("ignore:Some terms cannot be tested")
def test_the_model_flags(run, data):
    content = plain(data.assign(id=[f"s{i}" for i in range(60)], note=[*range(59), "?!"]))
    document = run(content, "--exclude", "id,note", "--include", "dose, mg")[1]
    assert_fit(document, data, include="dose, mg")
    formula = "y ~ log(count + 1) + `dose, mg` * site"
    assert_fit(run(content, response=["--formula", formula])[1], data, formula)
    document = run(plain(data), "--categorical", "count", "--max-steps", "2", "--splits", "1")[1]
    assert (document["categorical"], document["fvr_se"]) == (["count", "site"], [None, None])
    assert_fit(run(plain(data), "--weights", "count")[1], data, weights="count")
    flags = ["--groups", "id", "--exclude", "note", "--test", "bootstrap", "--splits", "3"]
    assert run(content, *flags)[1]["test"] == "bootstrap"


@pytest.mark.parametrize(
    ("spoil", "flags", "message"),
    [
        (plain, ["--exclude", "cuont"], "Did you mean 'count'?"),
        (plain, ["--q", "2"], "--q must lie between"),
        (plain, ["--splits", "0"], "--splits must be at least 1"),
        (plain, ["--encoding", "klingon"], "cannot be read as klingon"),
        (lambda d: plain(d.rename(columns={"y": "yy"})), [], "Did you mean 'yy'?"),
        (lambda d: plain(d.assign(count=[*[0, 1] * 29, 1, "lost"])), [], "row 61 has 'lost'"),
        (lambda d: plain(d.assign(count=["1,5", *d["count"][1:]])), [], "row 2 has '1,5'"),
        (lambda d: plain(d.assign(id=[f"s{i}" for i in range(60)])), [], "with --exclude"),
        (lambda d: plain(d.rename(columns={"count": "site"})), [], "duplicate column names"),
        (lambda d: plain(d, header=False).replace("New York", "1"), [], "no column 'y'"),
        (lambda d: plain(d.drop(columns="site"), header=False), [], "Add a row of names"),
        (lambda d: plain(d) + "1,2,3,Köln,5,6\n", [], "row 62 has a value there"),
        (lambda d: plain(d) + '1,2,3,"Köln,5\n', [], "no regular table"),
        (lambda d: plain(d) + "1,2,3,Total,5\n", [], "--skip-footer"),
        (lambda d: "a;y\n1,234;2\n2,345;3\n", [], "--decimal"),
        (lambda d: plain(d) + "1,2,3,Mean,5\nSource: none\n", [], "--skip-footer 2"),
        (lambda d: plain(pd.concat([d, d.sum(numeric_only=True).to_frame().T])), [], "a summary"),
        (lambda d: plain(d.assign(größe=["5,947", *d["größe"][1:]])), [], "row 2 has '5,947'"),
        (lambda d: plain(d, sep="\t").replace("Köln", '"', 2), [], "swallows later rows"),
        (lambda d: plain(d).replace("größe,", ""), [], "Field 1 has no name"),
        (lambda d: plain(d.assign(site="")), [], "'site' has no values. Leave it out with"),
        (lambda d: plain(d.assign(y="NA")), ["--missing", "drop"], "'y' has no values. Fill"),
        (plain, ["--groups", "y"], "different columns"),
        (lambda d: "a,y\n", [], "no rows below"),
        (lambda d: "", [], "is empty"),
        (lambda d: binary(d.to_parquet)[:300], [], "Parquet file cannot be read"),
        (lambda d: FORMS["xlsx"](d)[:300], [], "no readable .xlsx"),
        (FORMS["xlsx"], ["--sheet", "Sheet2"], "Did you mean 'Sheet1'?"),
    ],
)
def test_errors_take_one_line(run, data, spoil, flags, message):
    status, out, err = run(spoil(data), *flags)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert err.startswith("fvr: error: ")
    assert message in err


def test_table_csv_and_plot(run, data, tmp_path):
    content = plain(data.rename(columns={"größe": "=1+1", "count": "@x"}))
    _, table, err = run(content, "--plot", str(tmp_path / "plot.svg"), form="table")
    assert table.startswith("Seed: 1. Rows used: 60 of 60. Read as categorical: 'site'.")
    assert (err, "Chosen Model" in table) == ("", True)
    assert "<svg" in (tmp_path / "plot.svg").read_text()
    frame = pd.read_csv(io.StringIO(run(content, form="csv")[1]))
    assert set(frame["term"]) == {"'=1+1", "'@x", "dose, mg", "site"}
    assert frame["selected"].tolist() == [True, True, True, False]


def test_json_keeps_the_keys_of_format_1(run, data):
    stored = json.loads(Path(__file__).with_name("fit-format-1.json").read_text())
    document = run(plain(data))[1]
    assert document["format_version"] == 1
    assert {key: type(document[key]) for key in stored} == {k: type(v) for k, v in stored.items()}


def test_standard_input_and_a_drawn_seed(data):
    command = [sys.executable, "-m", "fvr", "fit", "-", "--response", "y", "--format", "json"]
    document = json.loads(subprocess.check_output(command, input=plain(data).encode()))
    again = fvr.FVR.from_formula("y ~ .", data).fit(rng=document["seed"])
    np.testing.assert_allclose(document["fvr"], again.fvr)


def test_usage_errors_and_missing_files(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["fit", "data.csv"])
    assert main(["fit", "no such file", "--response", "y"]) == 1
    first, second = capsys.readouterr().err.splitlines()
    assert "--response" in first
    assert second == "fvr: error: no such file: No such file or directory"


def test_demo(capsys):
    assert main(["demo"]) == 0
    out = capsys.readouterr().out
    assert "6 *   s2" in out
    assert "Chosen Model" in out


def test_doubtful_thousands_get_a_warning(run, data):
    whole = np.arange(60) * 37 + 900
    for text in [f"{v:,}" for v in whole], [f"{v:,}".replace(",", ".") for v in whole]:
        assert "--decimal" in run(plain(data.assign(count=text), sep="\t"))[2]


def test_a_date_format_applies_to_numbers_too(run, data):
    days = pd.date_range("2024-01-01", periods=60, freq="3D")
    document = run(plain(data.assign(day=days.strftime("%Y%m%d"))), "--date-format", "%Y%m%d")[1]
    assert_fit(document, data.assign(day=days))
