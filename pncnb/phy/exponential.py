"""The exponential of `Lanes`. The C library's takes one value at a time."""

import math

import numpy as np

from pncnb.phy.compiled import compiled
from pncnb.phy.lanes import Lanes, as_exponent, spread

_LOG_2 = 0.693145751953125, 1.4286068203094173e-06  # the first part times an integer is exact
_ROUNDER = 1.5 * 2**52 + 1023  # adding it leaves the nearest integer, biased, in the lowest bits
_TAYLOR = np.array([1 / math.factorial(power) for power in range(14)])


@compiled(inline=True)
def exp(x: Lanes) -> Lanes:
    """exp(x) to the rounding of a float64, for |x| up to 700."""
    biased = x * (1 / math.log(2)) + _ROUNDER
    twos = biased - _ROUNDER
    rest = x - twos * _LOG_2[0] - twos * _LOG_2[1]
    even, odd, square = spread(_TAYLOR[12]), spread(_TAYLOR[13]), rest * rest
    for power in range(10, -1, -2):
        even, odd = even * square + _TAYLOR[power], odd * square + _TAYLOR[power + 1]
    return (even + odd * rest) * as_exponent(biased)
