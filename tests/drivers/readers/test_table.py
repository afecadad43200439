import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.table import Table, TextFile

CLEAN = "time,heel,toe\n0,2.5,-1\n0.01,1250.25,3e-1\n0.02,2,4\n"
ROWS = [[0, 2.5, -1], [0.01, 1250.25, 0.3], [0.02, 2, 4]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, content, encoding="utf-8"):
    (path := tmp_path / "t.csv").write_bytes(content.encode(encoding))
    table = Table(TextFile(path))
    return table, [values for _, values in table.rows([c for c in table.columns if c.heading])]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ", "),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", "\n\n,,\n"),
        CLEAN.replace("-1", "−1").replace("1250.25", '"1,250.25"'),
        CLEAN.replace("toe\n", "toe\ns,N,N\n"),
        CLEAN.replace("toe\n", "toe\ns,-,-\n"),
        CLEAN.replace("toe\n", "toe\n-,-,-\n# a remark\n"),
        CLEAN.replace("toe\n", "toe\ns,,kN\n"),
        CLEAN.replace("toe\n", "toe\nmillis,counts,counts\n"),
        "# " + CLEAN,
        "Walk, left foot\nRate,100\nSubject 7,,\n\n" + CLEAN,
        EUROPEAN,
        EUROPEAN.replace(";", "\t"),
        EUROPEAN.replace("1250", "1.250"),
        EUROPEAN.replace("1250", "1\xa0250"),
        "sep=;\n" + EUROPEAN,
        "".join(f'"{line}"\n' for line in EUROPEAN.replace(";", '","').split()),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_files_as_people_save_them(tmp_path, text, encoding):
    table, rows = read(tmp_path, text, encoding)
    assert [column.name for column in table.columns][:3] == ["time", "heel", "toe"]
    assert rows == ROWS


def test_no_header_units_in_brackets_and_a_legacy_code_page(tmp_path):
    assert read(tmp_path, CLEAN.partition("\n")[2])[1] == ROWS
    table, _ = read(tmp_path, CLEAN.replace("heel", "Knee [°]"), "cp1252")
    assert (table.columns[1].name, table.columns[1].unit) == ("Knee", "°")


def test_a_header_may_have_numbers_for_names(tmp_path):
    table, rows = read(tmp_path, CLEAN.replace("heel,toe", "1,2"))
    assert ([column.name for column in table.columns], rows) == (["time", "1", "2"], ROWS)


def test_gaps_are_nan_and_a_cut_last_row_is_left_out(tmp_path):
    table, rows = read(tmp_path, CLEAN + "0.03,,NaN\n#N/A,TRUE,off\n0.05,1")
    assert [[math.isnan(value) or value for value in row] for row in rows[3:]] == [
        [0.03, True, True],
        [True, 1, 0],
    ]
    assert table.notes == ["line 7 is cut short, and was left out"]


def test_three_decimals_after_every_comma_are_decimals_and_that_is_said(tmp_path):
    table, rows = read(tmp_path, "n;x\n1;2,901\n2;2,916\n")
    assert (rows, "decimal marks" in table.notes[0]) == ([[1, 2.901], [2, 2.916]], True)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("n\tx\n1\t950\n2\t1,250\n", 3, "decimals or thousands"),
        ("n;x\n1;2.5\n2;2,5\n", 3, "different decimal marks"),
        (CLEAN + "0,03,2,5,1\n", 5, "Commas cannot both"),
        (CLEAN + "0.03,1\n0.04,1,1\n", 5, "does not have 3 cells"),
        (CLEAN + "0.03,1_0,1\n", 5, "'1_0' in column 'heel' is not a number"),
        (CLEAN + "#DIV/0!,1,1\n", 5, "not a number"),
        (CLEAN + "1," * 40_000, 5, "longer than"),
        ("PK\3\4\0\0 an xlsx file" * 9, 1, "not text"),
        ("time,heel\n", 0, "no rows of numbers"),
        ("", 0, "no rows of numbers"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_refusals_name_the_line(tmp_path, text, line, words):
    with pytest.raises(FileError, match=words) as caught:
        read(tmp_path, text)
    assert caught.value.line == line


@pytest.mark.long
@settings(max_examples=500)
@given(st.text('10.,;\t\n\n "#-es[]', max_size=40))
def test_any_text_gives_rows_or_a_message(tmp_path, text):
    with contextlib.suppress(FileError):
        assert all(isinstance(value, float) for row in read(tmp_path, text)[1] for value in row)
