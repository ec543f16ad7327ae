import numba
import numpy as np
import pytest

from pncnb.phy.lanes import WIDTH, aligned_zeros, below, first_lane, load, padded, spread, store


@numba.njit
def combine(a, b, scalar):
    out = np.empty((6, WIDTH))
    x, y = load(a, 1), load(b, 2)
    for row, value in enumerate((x + y, scalar - y, x * scalar, min(x, y), max(x, scalar))):
        store(out, (row, 0), value)
    store(out, (5, 0), spread(scalar))
    return out, below(x, y)


def test_each_lane_follows_numpy():
    a, b = np.random.default_rng(1).normal(size=(2, WIDTH + 2))
    x, y = a[1:-1], b[2:]
    out, mask = combine(a, b, 0.25)
    expected = [x + y, 0.25 - y, x * 0.25, np.minimum(x, y), np.maximum(x, 0.25), [0.25] * WIDTH]
    assert (out == expected).all()
    assert [mask >> lane & 1 for lane in range(WIDTH)] == (x < y).tolist()


def test_complex_entries_come_apart_and_go_back():
    @numba.njit
    def turn(values):
        real, imaginary = load(values, (1, 1))
        store(values, (0, 0), (0.0 - imaginary, real))

    values = np.random.default_rng(2).normal(size=(2, 2 * WIDTH + 2)).view(complex)
    expected = values.copy()
    expected[0, :-1] = 1j * values[1, 1:]
    turn(values)
    assert (values == expected).all()


@pytest.mark.parametrize("array", [np.zeros(32)[::2], np.zeros(32, np.float32)])
def test_other_arrays_are_refused(array):
    with pytest.raises(TypeError, match="contiguous float64 or complex128"):
        numba.njit(lambda values: below(load(values, 0), 1.0))(array)


def test_helpers():
    lowest = numba.njit(lambda mask: first_lane(mask))
    assert [lowest(mask) for mask in (1, 6, 128)] == [0, 1, 7]
    assert [padded(count) for count in (1, 8, 9)] == [8, 8, 16]
    for count in range(1, 20):
        zeros = aligned_zeros(count)
        assert zeros.tolist() == [0] * count and zeros.ctypes.data % 64 == 0
