import numba
import numpy as np
import pytest

from pncnb.phy.exponential import exp
from pncnb.phy.lanes import (
    WIDTH,
    aligned_zeros,
    below,
    choose,
    first_lane,
    load,
    magnitude,
    padded,
    spread,
    store,
)


@numba.njit
def combine(a, b, scalar):
    x, y = load(a, 1), load(b, 2)
    arithmetic = x + y, scalar - y, x * scalar, x / y, spread(scalar)
    choices = min(x, y), max(x, scalar), magnitude(x), choose(below(x, y), y, scalar)
    out = np.empty((9, WIDTH))
    for row, value in enumerate(arithmetic + choices):
        store(out, (row, 0), value)
    return out, below(x, y)


def test_each_lane_follows_numpy():
    a, b = np.random.default_rng(1).normal(size=(2, WIDTH + 2))
    x, y = a[1:-1], b[2:]
    out, mask = combine(a, b, 0.25)
    assert (out[:5] == [x + y, 0.25 - y, x * 0.25, x / y, [0.25] * WIDTH]).all()
    assert (
        out[5:] == [np.minimum(x, y), np.maximum(x, 0.25), abs(x), np.where(x < y, y, 0.25)]
    ).all()
    assert [mask >> lane & 1 for lane in range(WIDTH)] == (x < y).tolist()


def test_bytes_are_read_and_written_as_numbers():
    octets = np.arange(120, 130, dtype=np.uint8)
    numba.njit(lambda values: store(values, 1, load(values, 2) + 100.0))(octets)
    assert octets.tolist() == [120, *range(222, 230), 129]


def test_exp_is_right_to_the_rounding():
    @numba.njit
    def apply(values):
        for start in range(0, values.size, WIDTH):
            store(values, start, exp(load(values, start)))
        return values

    x = np.r_[np.linspace(-700, 700, 80_000), np.linspace(-1, 1, 8000)]
    np.testing.assert_array_max_ulp(apply(x.copy()), np.exp(x), 3)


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
    with pytest.raises(TypeError, match="lanes need a contiguous"):
        numba.njit(lambda values: below(load(values, 0), 1.0))(array)


def test_helpers():
    lowest = numba.njit(lambda mask: first_lane(mask))
    assert [lowest(mask) for mask in (1, 6, 128)] == [0, 1, 7]
    assert [padded(count) for count in (1, 8, 9)] == [8, 8, 16]
    for count in range(1, 20):
        zeros = aligned_zeros(count)
        assert zeros.tolist() == [0] * count and zeros.ctypes.data % 64 == 0
