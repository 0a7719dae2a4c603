"""CSV as spreadsheets and people save it. Both `data` and `summarize` use this one reader."""

from pathlib import Path

import numpy as np
import pytest

from mcsim import InputError
from mcsim.reading.table import read_table

CLEAN = "name,x,y\n甲乙,1.5,-2\nb,1250.25,4\nc,3,0.125\n"
SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "gbk": CLEAN.encode("gbk"),
    "windows-1252": CLEAN.replace("甲乙", "café").encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'name,x,y\na,"1,5",-2\nb,"1250,25",4\nc,3,"0,125"\n',
    "thousands": CLEAN.replace("1250.25", '"1,250.25"'),
    "title": "Wages, 2024\n\n" + CLEAN,
    "padded title": "Wages,,\n" + CLEAN,
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": CLEAN.replace("\nb", "\n\n,,\nb") + "\n\n",
    "spaces": CLEAN.replace(",", " , "),
    "unicode minus": CLEAN.replace("-", "−"),
    "row names of R": '"",x,y\n"1",1.5,-2\n"2",1250.25,4\n"3",3,.125\n',
}


def read(content):
    Path("t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(Path("t.csv"))


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_saved_gives_the_clean_numbers(name):
    table = read(SAVED[name])
    assert [table.numbers(column).tolist() for column in "xy"] == [[1.5, 1250.25, 3], [-2, 4, 0.125]]


@pytest.mark.parametrize("cell", ["NA", ".", "", "NaN"])
def test_a_missing_cell_is_refused_or_kept_but_never_dropped(cell):
    table = read(CLEAN.replace("1250.25", cell))
    np.testing.assert_array_equal(table.numbers("x", missing=True), [1.5, np.nan, 3])
    with pytest.raises(InputError, match="line 3.*missing"):
        table.numbers("x")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1250.25", "1,250.25"), "line 3.*4 cell"),
        (CLEAN.replace(",4\n", "\n"), "line 3.*2 cell"),
        (CLEAN.replace("1250.25", "about 3"), "line 3.*not a number"),
        ("x;y\n1,250;2\n3,500;4\n", "line 2.*ambiguous"),
        ("name,x\na,1\nb,2\nTotal,3\n", "line 4.*totals"),
        ("x,x\n1,2\n", "line 1.*two columns"),
        ("1,2\n3,4\n", "line 1.*header"),
        ("", "line 1"),
    ],
)
def test_an_unclear_file_gets_the_line_and_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content).numbers("x")
