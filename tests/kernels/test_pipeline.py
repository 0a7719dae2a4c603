"""The shortened compiler does its work itself, and gives what Python gives."""

import numpy as np
import pytest

from mcsim.kernels import jit


@jit.inner
def _item(pair, position):
    return pair[position]


def shuffle(table, row):
    table[-1, row] = table[0, -2] * 3 + table[np.uintp(1), 0] ** 2
    table[1][-1] += 7 // 2
    return table[-1, -1]


@pytest.fixture(autouse=True)
def nothing_is_cached_and_nothing_falls_back(monkeypatch, tmp_path, caplog):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    with caplog.at_level("DEBUG", "mcsim"):
        yield
    assert not [one for one in caplog.get_records("call") if "usual compiler" in one.message]


@pytest.mark.parametrize("view", [np.s_[:], np.s_[::-1, ::2]], ids=["contiguous", "strided"])
def test_elements_are_read_and_written_as_in_numpy(view):
    ours, theirs = (np.arange(24.0).reshape(4, 6) for _ in range(2))
    assert jit._quick_compiler()
    assert jit.kernel(shuffle)(ours[view], -1) == shuffle(theirs[view], -1)
    assert np.array_equal(ours, theirs)


def test_a_callee_is_compiled_once_for_all_whole_numbers():
    assert jit.kernel(lambda x: _item((x, 2 * x), 0) - _item((x, 2 * x), 1))(3.0) == -3.0
    assert len(_item.signatures) == 1


def loops(begin, end):
    total, last, rows = 0, -99, range(begin, end)
    for last in rows:
        for inner in rows:
            total += last * 10 + inner
    for place, value in enumerate(range(end)):
        total += place * value
    for value in range(end, begin, -2):
        total += 1000 * value
    return total, last


def test_ranges_count_as_in_python():
    compiled = jit.kernel(loops)
    for bounds in [(0, 5), (-3, 2), (4, 4), (6, 1), (-7, -2)]:
        assert compiled(*bounds) == loops(*bounds)


def test_a_new_array_has_its_shape_and_starts_on_a_cache_line():
    compiled = jit.kernel(lambda rows, columns: np.empty((rows, np.uintp(columns), 3), np.int32))
    for made in [compiled(rows, 5) for rows in range(1, 9)]:
        assert made.strides == (60, 12, 4) and made.shape[1:] == (5, 3) and made.ctypes.data % 64 == 0
    assert compiled(0, 5).size == 0
    for rows in (-1, 2**62):
        with pytest.raises(ValueError, match="no array has such a shape"):
            compiled(rows, 5)
    with pytest.raises(MemoryError):
        compiled(2**56, 5)
