"""A large file goes through pandas' parser, and must give what Python's float gives."""

import numpy as np
import pytest

from mcsim import InputError
from mcsim.reading import delimited, rows
from mcsim.reading.columns import TextColumns
from mcsim.reading.table import parse_table

COUNT = 3000
X = (np.random.default_rng(1).normal(size=COUNT) * 10.0 ** np.resize(np.arange(-30, 30), COUNT)).tolist()


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    for module in (rows, delimited):
        monkeypatch.setattr(module, "BLOCK_BYTES", 16_000)


def large(form="{m},{x},{k}", changed=None, mark="."):
    lines = [form.format(m=f"m{i % 3}", x=repr(x).replace(".", mark), k=i) for i, x in enumerate(X)]
    lines = [form.format(m="m", x="x", k="k"), *lines]
    table = parse_table("\n".join((changed or {}).get(i, line) for i, line in enumerate(lines, 1)), "f")
    assert isinstance(table.cells, TextColumns)
    return table


@pytest.mark.parametrize(
    ("form", "mark"),
    [
        ("{m},{x},{k}", "."),
        ('"{m}","{x}","{k}",\r', "."),
        ("{m} , {x} , {k}\n", "."),
        ("{m};{x};{k}", ","),
        ('{m},"{x}",{k}', ","),
        ("  {m}   {x}  {k} ", "."),
        ('"{m}" {x} {k}', "."),
        ("{m}，{x}，{k}", "."),
    ],
)
def test_a_large_file_gives_the_exact_floats(form, mark):
    table = large(form, mark=mark)
    assert table.numbers("x").tolist() == X
    assert table.numbers("k").tolist() == list(range(COUNT))
    assert table.texts("m") == ["m0", "m1", "m2"] * (COUNT // 3)


def test_odd_rows_deep_in_a_large_file_keep_their_lines():
    changed = {
        1500: ",,",
        1501: "",
        1502: "a,-0,.b",
        2000: '"a\nb",5%,1',
        2500: 'a"b,1,1',
        3001: "Source: us",
    }
    table = large(changed=changed).with_empty_rows()
    at = {line: row for row, line in enumerate(table.lines)}
    x = table.numbers("x", missing=True)
    assert np.isnan(x[at[1500]]) and np.signbit(x[at[1502]]) and x[at[2000]] == 0.05
    assert 1501 not in at and table.texts("m")[at[2501]] == 'a"b' and x[-1] == X[-2]


def test_a_point_among_decimal_commas_is_not_read_as_a_decimal_point():
    assert large("{m};{x};{k}", {1500: "a;1.250;1.250"}, ",").numbers("k")[1498] == 1250


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a,1.2x,3", "column x.*not a number"),
        ("a,TRUE,3", "column x.*not a number"),
        ("a,NA,3", "column x.*missing"),
        ("a,1", "2 cell"),
        ("a,1,2,3", "4 cell"),
    ],
)
def test_a_fault_deep_in_a_large_file_names_its_line(line, message):
    with pytest.raises(InputError, match=f"line 1500.*{message}"):
        large(changed={1500: line}).numbers("x")
