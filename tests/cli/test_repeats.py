import pytest

from mcsim.cli import options
from tests.driving import command


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run a.yaml --seed 1 --seed=2", "--seed is given twice"),
        ("run a.yaml --set n=5 --set n=6", "n is given twice"),
        ("run a.yaml --set n=5 --set grid.n=6", "n is given twice"),
        ("run a.yaml --set seed=5 --seed 6", "seed is given twice"),
        ("run a.yaml --set dgp.n=5 --set dgp=ar1", "would undo"),
        ("solve a.yaml --between 1 2 --between 1 3", "as 1 2 and as 1 3"),
        ("table r --format csv --format latex", "--format is given twice"),
        ("summarize a.csv --df 3 --df 4", "--df is given twice"),
        ("cluster init c.json --port 1 --port 2", "--port is given twice"),
    ],
)
def test_a_second_value_is_refused(capsys, words, message):
    status, printed = command(capsys, *words.split())
    assert status == 2 and message in printed


def test_the_same_value_twice_is_harmless(capsys):
    assert "twice" not in command(capsys, "table", "r", "--digits", 2, "--digits", 2)[1]
    assert options.pairs(["n=5", "n=5"], "--set") == {"n": 5}


def test_where_selects_every_value():
    assert options.pairs(["n=5", "k=1", "n=[6, 7]"], "--where") == {"n": [5, 6, 7], "k": 1}
