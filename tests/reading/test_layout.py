"""Text files laid out as R, Stata, FRED, the World Bank and Ken French's library lay them out."""

import numpy as np
import pytest

from mcsim import InputError
from mcsim.reading.table import parse_table

BODY = "1.5,-2\n2.5,4\n3,0.125\n"
DATED = "1/1/1959,1.5,-2\n2/1/1959,2.5,4\n3/1/1959,3,0.125\n"
FRENCH = (
    "This file was created from a database.\nThe bill's return is from One, Two, Inc.\n\n,x,y\n"
    "192607,  1.5, -2\n192608,  2.5,  4\n192609,  3,  0.125\n\n"
)
# Each holds the same x and y. The numbers are the lines that get a note.
LAYOUTS = {
    "aligned": ("    x      y\n  1.5     -2  \n  2.5 \t    4\n    3  0.125\n", []),
    "aligned with labels": ('m x y\n"a b" 1.5 -2\nc 2.5 4\nc 3 .125\n', []),
    "write.table": ('"x" "y"\n"1" 1.5 -2\n"2" 2.5 4\n"3" 3 0.125\n', [1]),
    "write.table with tabs": ('"x"\t"y"\n"a"\t1.5\t-2\n"b"\t2.5\t4\n"c"\t3\t0.125\n', [1]),
    "write.table with commas": ('"x","y"\n"1",1.5,-2\n"2",2.5,4\n"3",3,0.125\n', [1]),
    "printed by R": ("    x      y\n1 1.5 -2.000\n2 2.5  4.000\n3 3.0  0.125\n", [1]),
    "FRED-MD": ("sasdate,x,y\nTransform:,5,5\n" + DATED + ",,\n", [2]),
    "FRED-QD": ("sasdate,x,y\nfactors,0,1\ntransform,5,5\n" + DATED, [2, 3]),
    "FRED as text": (
        "Title:      Real Product\nFrequency:  Quarterly, End\nNotes:      Since 1947 it is, in short, so.\n\n"
        "DATE         x    y\n" + DATED.replace(",", "   "),
        [5],
    ),
    "units": ("x,y\n(kg),US$\n" + BODY, [2]),
    "title as wide as the header": ("Wages, by year\n\nx,y\n" + BODY, [3]),
    "footer": (FRENCH + "Copyright 2021 A. Author\n", [4, 9]),
    "second table": (
        FRENCH + " Annual Factors: January-December\n,x,y\n1927,9,9\n\nCopyright 2021\n",
        [4, 9],
    ),
    "DataBank": ("x,y\n" + BODY + ",\n,\nData from database: Indicators,\nLast Updated: 03/01/2023,\n", [7]),
    "cell of three lines": ('x,y,z\n1.5,-2,"a, b, c\nd\ne"\n2.5,4,\n3,0.125,f\n', []),
    "a column called true": ("Wages, 2024, all\n\ntrue,x,y\n" + DATED, [3]),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_its_numbers_and_a_note_on_what_was_skipped(name):
    text, noted = LAYOUTS[name]
    table = parse_table(text, "f")
    assert [table.numbers(column).tolist() for column in "xy"] == [[1.5, 2.5, 3], [-2, 4, 0.125]]
    assert [note.place for note in table.notes] == [f"f, line {line}" for line in noted]


@pytest.mark.parametrize(
    ("text", "name", "values"),
    [
        (
            '"Source","WDI",\n\n"Date","2023-03-01",\n\n"Name","2020","2021",\n"A","2","",\n"B","..","5",',
            "2020",
            [2, np.nan],
        ),
        ("2019,2020\n1.5,2\n3,4\n", "2020", [2, 4]),
        ('"b","2.5 %","97.5 %"\nNA,NA,NA\n0.6,0.4,0.8\n', "2.5 %", [np.nan, 0.4]),
        ("name,year\n\nA,2020\nB,2021\n", "year", [2020, 2021]),
        ("m,b,se\n\nols,NA,NA\nols,1,2\n", "b", [np.nan, 1]),
        ("m,b,se\nols,1,2\n\nols with robust errors,,\n", "b", [1, np.nan]),
        ("x,y\n.a,1\n.z,2\n3,3\n", "x", [np.nan, np.nan, 3]),
        ('"u","s"\nTRUE,"m"\nFALSE,"f"\nNA,"f"\n', "u", [1, 0, np.nan]),
        ("x\n1 000\n2 500\n", "x", [1000, 2500]),
        ("x\n1,5\n2,5\n", "x", [1.5, 2.5]),
    ],
)
def test_headers_and_cells_that_look_like_something_else(text, name, values):
    np.testing.assert_array_equal(parse_table(text, "f").numbers(name, missing=True), values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n\nSecond run\n3,4\n", "line 4.*between rows"),
        ("x,y\n1,2\n\nx,y\n3,4\n", "line 4.*not a number"),
        ("x,y\n1990,1,5\n1991,2,5\n", "line 2.*3 cell"),
        ("m,x,y\na,1,2\nb,3,4\nc\n", "line 4.*1 cell"),
        ("x y z\n1 2 3\n4   6\n7 8 9\n", "(?s)line 3.*write NA"),
        ("x,y\nfailed,failed\n1,2\n", "line 2.*not a number"),
        ('x,m\n1,"a\n2,b\n3,c\n', "line 2.*quote"),
        ('x,m\n1,"a\n2,b\n3,"c"\n', "line 2.*quote"),
        ("x,y\nmale,1\nfemale,2\n", r"(?s)line 2.*C\(x\)"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        parse_table(text, "f").numbers("x")


def test_a_row_of_empty_cells_is_a_row_and_a_blank_line_is_not():
    table = parse_table("b,se\n1,2\n,\n\n3,4\n,\n\n", "f").with_empty_rows()
    assert (list(table.lines), table.texts("b")) == ([2, 3, 5, 6], ["1", "", "3", ""])
