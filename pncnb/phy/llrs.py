"""Exact log-likelihood ratios of a label's bits, for many symbols at once."""

import math

import numpy as np

from pncnb.phy.compiled import compiled

# The Taylor series of 2^x, highest power first. On |x| <= 1/2 the rest is below float64's rounding.
_SERIES = tuple(math.log(2) ** power / math.factorial(power) for power in range(13, -1, -1))
_LOG2_E = 1 / math.log(2)
_FLOOR = -1000.0  # the least power of two that `decay` returns
_SAFE_SUM = 2.0**-900  # terms held at the floor cannot show in a sum above this


@compiled(reorder=True, inline=True)
def decay(cost: float) -> float:
    """exp(-cost) for a cost from 0 to 693. Unlike the library's exp, it vectorises.

    >>> round(decay(1.0), 12)
    0.367879441171
    """
    power = max(-cost * _LOG2_E, _FLOOR)
    whole = np.rint(power)
    total = 0.0
    for coefficient in _SERIES:
        total = total * (power - whole) + coefficient
    return total * np.int64((np.int32(whole) + 1023) << 52).view(np.float64)


@compiled(inline=True)
def tile_size(labels: int) -> int:
    """How many symbols to give `bit_llrs` at a time, so that its tables stay in the cache."""
    return max(4, 2**15 // labels)


@compiled(reorder=True)
def _likelihoods(costs: np.ndarray) -> np.ndarray:
    """exp(-costs), scaled so that each symbol's best label has 1."""
    labels, symbols = costs.shape
    least, weights = np.full(symbols, np.inf), np.empty((labels, symbols))
    for label in range(labels):
        for symbol in range(symbols):
            least[symbol] = min(least[symbol], costs[label, symbol])
    for label in range(labels):
        for symbol in range(symbols):
            weights[label, symbol] = decay(costs[label, symbol] - least[symbol])
    return weights


@compiled
def _log_likelihood(costs: np.ndarray, symbol: int, bit: int, value: int) -> float:
    """ln of the sum of exp(-cost) over the labels whose `bit` is `value`, without underflow."""
    least, total = np.inf, 0.0
    for label in range(costs.shape[0]):
        if label >> bit & 1 == value:
            least = min(least, costs[label, symbol])
    for label in range(costs.shape[0]):
        # A smaller term is lost in rounding, as the sum is at least 1.
        if label >> bit & 1 == value and costs[label, symbol] - least < 50:
            total += np.exp(least - costs[label, symbol])
    return np.log(total) - least


@compiled
def bit_llrs(costs: np.ndarray, bits: np.ndarray, llrs: np.ndarray, start: int) -> None:
    """Write ln P(0)/P(1) of each of the ascending `bits` in a row of `llrs`, from column `start`.

    `costs` is (labels, symbols): minus the log-likelihood of each label, give or take a constant.
    The top bit is summed out at each step, so all the bits cost about as much as two.
    """
    weights = _likelihoods(costs)
    half, symbols = costs.shape[0] // 2, costs.shape[1]
    zero, one = np.empty(symbols), np.empty(symbols)
    row = bits.size - 1
    while row >= 0:
        zero[:], one[:] = 0.0, 0.0
        for label in range(half):
            for symbol in range(symbols):
                low, high = weights[label, symbol], weights[np.uintp(label + half), symbol]
                zero[symbol] += low
                one[symbol] += high
                weights[label, symbol] = low + high
        if half == 1 << bits[row]:
            for symbol in range(symbols):
                if min(zero[symbol], one[symbol]) > _SAFE_SUM:
                    llr = np.log(zero[symbol] / one[symbol])
                else:
                    llr = _log_likelihood(costs, symbol, bits[row], 0)
                    llr -= _log_likelihood(costs, symbol, bits[row], 1)
                llrs[row, start + symbol] = llr
            row -= 1
        half //= 2


def quantise(llrs: np.ndarray, bits: int, clip: float) -> np.ndarray:
    """A uniform mid-rise quantiser on [-clip, clip], in half steps so that sums are exact.

    >>> quantise(np.array([-99.0, -0.1, 3.9, 4.1]), bits=2, clip=8.0)
    array([-3., -1.,  1.,  3.])
    """
    half = 2 ** (bits - 1)
    return 2 * np.clip(np.floor(llrs * (half / clip)), -half, half - 1) + 1
