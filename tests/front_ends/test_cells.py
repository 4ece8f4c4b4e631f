"""What the command makes of the cells of a column, and of the names of columns."""

import random
import re
import warnings

import numpy as np
import pandas as pd
import pytest

from front_ends.command import assert_error, load, plain
from fvr._cli.mentions import uses_in
from fvr._files.cells import CellFormat, read_column
from fvr._files.formats.encoding import as_utf8
from fvr._files.numerals import decimal_mark


def table(*cells):
    return plain(pd.DataFrame({"k": cells, "y": np.arange(len(cells)) % 3 + 0.5}))


def column(*cells, flags=()):
    return load(table(*cells), *flags)["k"]


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["($884.00)", "$1,200.50", "$(3.00)", "-$4", "$-5"], [-884, 1200.5, -3, -4, -5]),
        (["(884.00)", "12.5"], [-884, 12.5]),
        (["(5%)", "12.5 %"], [-0.05, 0.125]),
        (["R$ 3049", "R$12", "-R$ 1"], [3049, 12, -1]),
        (["CHF 12", "CHF 1'200.50", "3 CHF", "CHF -2"], [12, 1200.5, 3, -2]),
        (["₹5", "₹ 7"], [5, 7]),
        (["12 zł", "3 zł"], [12, 3]),
        (
            ["12:00:00", "36:00:00", "-6:00:00", "1 days 06:00:00", "6:00 PM"],
            [0.5, 1.5, -0.25, 1.25, 0.75],
        ),
    ],
)
def test_amounts(cells, numbers):
    assert column(*cells).tolist() == numbers


@pytest.mark.parametrize(
    ("meant", "cells"),
    [
        ("2024-03-18", ["18 Mar 2024", "March 18, 2024", "18-MAR-2024", "18mar2024", "2024/3/18"]),
        ("2024-03-18", ["Monday, 18th March 2024", "Mar. 18 2024", "2024-03-18"]),
        ("2024-03-18 13:05", ["18 Mar 2024 1:05 PM", "18MAR2024:13:05:00", "2024-03-18 01:05 pm"]),
        ("2023-02-01", ["2023-02", "Feb 2023", "February-2023", "02/2023", "2023m2", "2023/02"]),
        ("2023-04-01", ["2023Q2", "2023-q2", "Q2 2023"]),
    ],
)
def test_dates_that_have_one_meaning(meant, cells):
    assert column(*cells).tolist() == [pd.Timestamp(meant, tz="UTC")] * len(cells)


@pytest.mark.parametrize(
    ("cells", "parts"),
    [
        (["Apr-24", "May-24"], ["row 2 has 'Apr-24'", "--date-format, such as '%b-%y'"]),
        (["24-Apr", "25-Apr"], ["row 2 has '24-Apr'", "--date-format"]),
        (["Okt 23", "Dez 23"], ["row 2 has 'Okt 23'", "--date-format"]),
        (["01/02/2024", "03/04/2024"], ["'%d/%m/%Y' or '%m/%d/%Y'"]),
        (["2023-02", "2023-03", "soon"], ["row 4 has 'soon'"]),
        (["2023-02-01", "2023-03-05", "2023-04"], ["row 4 has '2023-04'"]),
        (["30 Feb 2024", "1 Mar 2024"], ["'30 Feb 2024', no date, in row 2"]),
        (["1:00:00", "2:00:00", "DNF"], ["row 4 has 'DNF'"]),
        ([f"{i} kg" for i in range(3, 30)], ["row 2 has '3 kg'", "--categorical"]),
        (["CHF 12", "EUR 3"], ["mixes units: 'CHF 12', 'EUR 3'"]),
        (["(1)", "(2)"], ["only numbers in brackets"]),
        (["5€50", "6€", "7€"], ["row 2 has '5€50'"]),
        (["EU", "NA", "EU"], ["row 3, written 'NA'", "--na ''", "--missing drop"]),
        (["NA", "EU", "null"], ["row 2, written 'NA'"]),
    ],
)
def test_errors_name_the_cell(run, cells, parts):
    assert_error(run(table(*cells)), "'k'", *parts)


@pytest.mark.parametrize(
    "cells",
    [
        ["3 kg", "5 kg"],
        ["37.5°C", "38°C"],
        ["1 week", "2 weeks"],
        ["1:20", "1:40"],
        [".", "a"],
        ["?", "a"],
        ["#DIV/0!", "a"],
        ["2010-11", "2011-12"],
    ],
)
def test_doubtful_levels_get_a_warning(cells):
    with pytest.warns(UserWarning, match=re.escape(f"row 2 has {cells[0]!r}")):
        assert column(*cells).tolist() == cells


@pytest.mark.parametrize(
    "cells",
    [
        ["1st", "2nd", "4th", "5th"],
        ["18-24", "25-34", "65+"],
        ["2011-12", "2012-13"],
        ["1 poor", "2 fair", "3 good"],
        ["PEN 1", "PEN 2"],
        ["May", "June"],
        ["+", "-", "None"],
    ],
)
def test_plain_levels_pass_in_silence(cells):
    assert column(*cells).tolist() == cells


def test_the_ways_out(capsys):
    dates = column("Apr-24", ".", flags=["--date-format", "%b-%y"])
    assert dates.dropna().tolist() == [pd.Timestamp("2024-04-01", tz="UTC")]
    for cells in ["Apr-24", "May-24"], ["3 kg", "5 kg"], ["2023-02", "2023-03"], ["CHF 1", "CHF 2"]:
        for flags in ["--categorical", "k"], ["--formula", "y ~ C(k)"]:
            assert column(*cells, flags=flags).tolist() == cells
    assert column("a", "?", flags=["--na", "?"]).isna().tolist() == [False, True]
    content = "k,y\nNA,1\nEU,NA\n"
    frame = load(content, "--na", "")
    assert (frame["k"].tolist(), frame["y"].isna().tolist()) == (["NA", "EU"], [False, True])
    assert load(content + "NA,NA\n", "--missing", "drop")["k"].isna().tolist() == [True, False]
    assert "row 2, written 'NA'" in capsys.readouterr().err


@pytest.mark.parametrize(
    "flags", [["--formula", "y ~ C(k)"], ["--formula", "y ~ C( `k` )"], ["--groups", "k"]]
)
def test_codes_that_are_one_number_stay_apart(flags):
    with pytest.warns(UserWarning, match="codes 1.10 and 1.1"):
        factor = column("10.1", "1.10", "1.1", "2.1", flags=flags)
    assert factor.cat.categories.tolist() == ["1.1", "1.10", "2.1", "10.1"]
    assert factor.cat.codes.tolist() == [3, 1, 0, 2]
    assert column("10", "2", flags=flags).astype(str).tolist() == ["10", "2"]
    assert column("1", "1.0", "2", flags=flags).tolist() == [1, 1, 2]


def test_codes_that_are_text_cannot_be_computed_with(run):
    status, _, err = run(table("1.1", "1.10"), response=["--formula", "y ~ C(k) + log(k)"])
    assert (status, "as a factor and as numbers" in err) == (1, True)


def test_the_calls_that_make_factors():
    uses = uses_in("y ~ factor(a) + as.factor(`b c`):C(Q('d'), levels=e) + C(f > 1) + (g + h)")
    assert (uses.as_factors, uses.as_numbers) == ({"a", "b c", "d"}, {"e", "f"})


def test_flags_name_columns_in_any_case(run):
    content = "Title,of,the,whole,table\ncode,w,id,note,y\n1.1,1,a,x,3\n1.10,2,b,x,5\n"
    flags = ["--categorical", "CODE", "--weights", "W", "--groups", "Id", "--exclude", "Note"]
    frame = load(content, "--response", "Y", *flags)
    assert (list(frame), frame["code"].tolist()) == (["code", "w", "id", "y"], ["1.1", "1.10"])
    assert list(load("Y,y,x\n1,2,3\n", "--exclude", "Y")) == ["y", "x"]
    assert_error(run("ab,AB,y\n1,2,3\n", "--exclude", "Ab"), "'ab' or 'AB'")
    assert_error(run("smokes,age\nN,30\nY,40\n"), "no column 'y'", "'age'")
    content = plain(pd.DataFrame(np.random.default_rng(0).random((30, 3)), columns=list("kxy")))
    document = run(content, "--include", "K", "--splits", "2", response=["--response", "Y"])[1]
    assert (document["response"], document["included"]) == ("y", ["k"])


PIECES = [
    *"019.,-+()$€%'\":/eE?TQ<±_٣²İ \t\u00a0\u2212",
    *["12", "007", "2024", "1,234", "1.5", "-01", ":30", "inf", "NA", "true"],
    *["CHF ", "R$", "Mar", "kg", " days ", " PM"],
]


def read_or_refuse(cells, decimal=".", **options):
    """A column of the same length, or one line that names it."""
    form = CellFormat(
        **{"decimal": None, "gaps": None, "categorical": (), "date_format": None, **options}
    )
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*'k'", UserWarning)
            result = read_column(pd.Series(cells, dtype=object, name="k"), decimal, form)
    except ValueError as error:
        message = str(error)
    else:
        assert len(result) == len(cells)
        return result
    assert re.fullmatch(r"Column 'k' [^\n]*", message), cells
    return None


def test_random_cells_give_a_result_or_a_clear_error():
    rng, outcomes = random.Random(0), set()
    options = [
        {},
        {},
        {"gaps": ["?"]},
        {"codes": ["k"]},
        {"categorical": ["k"]},
        {"date_format": "%b-%y"},
    ]
    for _ in range(400):
        shape = rng.choices(PIECES, k=rng.randint(1, 5))
        cells = [
            "".join(rng.choice(PIECES) if rng.random() < 0.15 else piece for piece in shape)
            for _ in range(3)
        ]
        result = read_or_refuse(cells, rng.choice(".,"), **rng.choice(options))
        outcomes.add(None if result is None else result.dtype.kind)
    assert outcomes >= {None, "f", "O"}


@pytest.mark.parametrize("piece", ["1", "1 ", "1,", "(", "$", "a", "1-", "Mar ", "1:", "A"])
def test_long_cells(piece):
    """A pattern that backtracks would not come back from these."""
    cells = [piece * 30_000 + end for end in ("!", "1")]
    result = read_or_refuse(cells)
    assert result is None or result.tolist() == cells
    assert decimal_mark([*cells, "1,5"], ";") == ","


def test_a_long_field_in_a_code_page():
    with pytest.warns(UserWarning, match="not UTF-8"):
        assert as_utf8(b"a" * 300_000 + b",\xe4\xe4\xe4\xe4", None).startswith(b"aaa")


def test_a_stray_byte_makes_no_level_of_its_own():
    with pytest.warns(UserWarning, match="mixes UTF-8 with other bytes, from line 3"):
        frame = load("k,y\nKöln,1\n".encode() + "Köln,2\n".encode("cp1252"))
    assert frame["k"].tolist() == ["Köln", "Köln"]
