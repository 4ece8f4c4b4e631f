"""The routes that large files take, forced on small ones, give what the plain routes give."""

import random
import warnings

import numpy as np
import pandas as pd
import pytest

from front_ends.command import load
from fvr._files import cells
from fvr._files.formats import encoding, pieces
from fvr._files.grid import SAMPLE_ROWS

COLUMNS = {
    "whole": lambda rng: str(rng.randint(-99, 999)),
    "beyond floats": lambda rng: str(rng.randint(2**60, 2**62)),
    "real": lambda rng: repr(rng.gauss(0, 9)),
    "words": lambda rng: rng.choice(["Köln", "Bonn", '"two,\nlines"']),
    "truths": lambda rng: rng.choice(["TRUE", "FALSE"]),
    "dates": lambda rng: f"2024-01-{rng.randint(10, 28)}",
    "empty": lambda rng: "",
}
ODD_CELLS = [
    *["", "NA", "NaN", ".", " ", "lost", "Total", "1.5", "7", "TRUE", "inf", "$5", "3 kg"],
    *['"1,5"', '"1,234"', "01/02/2024", "9" * 19, "9" * 25, '5" nail', '"open', "1,surplus,cells"],
]


def outcome(content, flags, capsys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            frame, error = load(content, *flags), None
        except ValueError as refusal:
            frame, error = pd.DataFrame(), str(refusal)
    return frame, (error, [str(warning.message) for warning in caught], capsys.readouterr().err)


@pytest.fixture
def compare(monkeypatch, capsys):
    def compare(content, *flags, size=100):
        frame, messages = outcome(content, flags, capsys)
        with monkeypatch.context() as patch:
            patch.setattr(pieces, "_PIECE_BYTES", size)
            patch.setattr(pieces, "_BYTES_PER_COLUMN", 0)
            patch.setattr(encoding, "_PIECE", 3)
            patch.setattr(cells, "_LONG_COLUMN", 2)
            forced, forced_messages = outcome(content, flags, capsys)
        assert forced_messages == messages, content
        pd.testing.assert_frame_equal(forced, frame, check_exact=True, obj=repr(content))
        return frame

    return compare


def table(column):
    return "y,k\n" + "".join(f"{i % 3}.5,{cell}\n" for i, cell in enumerate(column))


@pytest.mark.parametrize("kind", COLUMNS)
def test_a_doubtful_cell_in_the_last_row(compare, kind):
    rng = random.Random(0)
    usual = [COLUMNS[kind](rng) for _ in range(12)]
    for cell in ODD_CELLS:
        compare(table([*usual, cell]), size=len(table(usual)) // 2)


def test_columns_that_change_on_the_way(compare):
    rng = random.Random(1)
    options = [[], ["--missing", "drop"], ["--na", "7"], ["--formula", "y ~ C(k)"]]
    for _ in range(40):
        makers = rng.choices(list(COLUMNS.values()), k=2)
        column = [make(rng) for make in makers for _ in range(5)]
        column[rng.randrange(10)] = rng.choice(ODD_CELLS)
        compare(table(column), *rng.choice(options), size=rng.choice([1, 40]))


@pytest.mark.parametrize("row", range(4))
def test_a_surplus_field_at_the_start_of_a_piece(row, monkeypatch):
    monkeypatch.setattr(pieces, "_PIECE_BYTES", 1)
    monkeypatch.setattr(pieces, "_BYTES_PER_COLUMN", 0)
    text = b"a,b\n1,2\n" + b"1,2\n" * row + b"1,2,3\n1,2\n"
    with pytest.raises(pd.errors.ParserError, match=f"in line {row + 3}, saw 3"):
        pieces.parse(text, 2, 1, set())


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("code", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(compare, code, ending):
    lines = ["sep=;", "A title", "y;k", *(f"{i},5;Bonn" for i in range(8)), '9,5;"Köln"', "\x1a"]
    frame = compare(ending.join(lines).encode(code), size=20)
    assert frame["k"].to_dict() == dict.fromkeys(range(4, 12), "Bonn") | {12: "Köln"}


def test_a_stray_byte_in_the_last_row(compare):
    frame = compare(table(["Köln"] * 9).encode() + "1,Köln\n".encode("cp1252"), size=20)
    assert set(frame["k"]) == {"Köln"}


def test_an_ordinary_file_is_never_parsed_at_once(monkeypatch):
    rng, sizes, parse = random.Random(2), [], pieces.parse_at_once
    rows = [",".join(make(rng) for make in COLUMNS.values()) for _ in range(40)]
    content = "\n".join(["y,b,c,d,e,f,g", *rows, "1,,NaN,,,,"])
    monkeypatch.setattr(pieces, "_BYTES_PER_COLUMN", 100)
    monkeypatch.setattr(pieces, "_PIECE_BYTES", 0)
    monkeypatch.setattr(
        pieces, "parse_at_once", lambda text, **x: sizes.append(len(text)) or parse(text, **x)
    )
    expected = [float(row.split(",")[2]) for row in rows]
    np.testing.assert_array_equal(load(content)["c"], [*expected, np.nan])
    assert max(sizes) < len(content) / 2


@pytest.mark.parametrize("n_rows", [5, SAMPLE_ROWS + 5])
def test_the_first_decimal_mark_may_come_late(n_rows):
    content = "y;k\n" + "1;0\n" * n_rows
    assert load(content + "1;2,5\n")["k"].iloc[-1] == 2.5
    assert load(content.replace(";", ",") + '1,"2,5"\n')["k"].iloc[-1] == 2.5
    for cell in "1.234", "1,234":
        with pytest.raises(ValueError, match=f"{cell} may have a decimal mark or a thousands"):
            load(f"{content}1;{cell}\n")


def test_the_first_decimal_mark_may_come_far_to_the_right():
    header = "".join(f"x{j};" for j in range(510))
    assert load(f"{header}y\n{'1;' * 510}2,5\n")["y"].tolist() == [2.5]


@pytest.mark.parametrize("n_rows", [5, SAMPLE_ROWS + 5])
def test_a_longer_row_may_come_late(n_rows):
    content = "y,k\n" + "1,0\n" * n_rows
    assert load(content + "1,2,\n1,3,,\n")["k"].tolist() == [0] * n_rows + [2, 3]
    with pytest.raises(ValueError, match=f"Field 3 has no name.* row {n_rows + 2} has a value"):
        load(content + "1,2,3\n")
