"""Bounds that prove a whole draw free of errors, at a small part of the cost of equalising it.

The equaliser misses s by V c, where c_k = (deviation n_k - r s_k) / (power_k + r) in the
eigenbasis. So over all the symbols, stream i misses by at most the sum of |V_ik| max |c_k|.
"""

import numpy as np

from pncnb.links.sum_difference.equaliser import Equaliser, pair_sums
from pncnb.links.sum_difference.mapper import lead
from pncnb.phy.compiled import compiled
from pncnb.phy.constellations import energy

_ROUNDING = 1e-6  # added to every bound, in half steps; far more than an output's rounding


@compiled(reorder=True)
def _peaks(values: np.ndarray) -> np.ndarray:
    """The largest modulus in each row, (draws, 1, rows)."""
    peaks = np.empty((len(values), 1, values.shape[1]))
    for draw in range(len(values)):
        for row in range(values.shape[1]):
            top = 0  # positive floats are ordered as their bits, and this maximum vectorises
            for use in range(values.shape[2]):
                top = max(top, int(np.float64(energy(values[draw, row, use])).view(np.int64)))
            peaks[draw, 0, row] = np.sqrt(np.int64(top).view(np.float64))
    return peaks


@compiled(reorder=True)
def _squared_moduli(products: np.ndarray) -> np.ndarray:
    """The squares of |V_1|, |V_2|, |V_1 + V_2| and |V_1 - V_2| for each pair's two rows of V."""
    moduli = np.empty_like(products)
    for draw in range(len(products)):
        for pair in range(products.shape[2]):
            for k in range(products.shape[3]):
                one, two = products[draw, 0, pair, k], products[draw, 1, pair, k]
                cross = 2 * products[draw, 2, pair, k]
                moduli[draw, 0, pair, k], moduli[draw, 1, pair, k] = one, two
                moduli[draw, 2, pair, k] = abs(one + two + cross)
                moduli[draw, 3, pair, k] = abs(one + two - cross)
    return moduli


class ErrorBounds:
    def __init__(self, equaliser: Equaliser, forcing: bool) -> None:
        self._powers, self._noise = equaliser.powers[:, None], _peaks(equaliser.rotated_noise)
        self._signal = 0.0 if forcing else _peaks(equaliser.regularised.signal)
        self._moduli = _squared_moduli(equaliser.pair_products)
        np.sqrt(self._moduli, out=self._moduli)

    def at(self, regularisers: np.ndarray, deviations: np.ndarray) -> np.ndarray:
        """How far each pair's streams, sum and difference can miss, (draws, SNRs, 4, Q)."""
        reach = deviations[:, None] * self._noise + regularisers[:, None] * self._signal
        return pair_sums(self._moduli, reach / (self._powers + regularisers[:, None]))


@compiled(inline=True)
def _unbiased(bound: float, gain: float, top: float) -> float:
    """The bound once `gain` is divided out, for amplitudes up to `top`."""
    return (bound + abs(1 - gain) * top + _ROUNDING) / gain


@compiled
def streams_are_right(bounds: np.ndarray, gains: np.ndarray, levels: int) -> bool:
    """Whether (4, Q) `bounds` keep every sample nearest to the level that was sent."""
    pairs = bounds.shape[1]
    for stream in range(2 * pairs):
        if not _unbiased(bounds[stream // pairs, stream % pairs], gains[stream], levels - 1.0) < 1:
            return False
    return True


@compiled
def classes_are_right(
    bounds: np.ndarray, gains: np.ndarray, variances: np.ndarray, levels: int
) -> bool:
    """Whether they leave the mapper no choice but the class that was sent."""
    needed = np.log(levels)
    for pair in range(bounds.shape[1]):
        u = _unbiased(bounds[2, pair], gains[0, pair], 2 * (levels - 1.0))
        v = _unbiased(bounds[3, pair], gains[1, pair], 2 * (levels - 1.0))
        if not lead(u, v, 1 / variances[0, pair], 1 / variances[1, pair]) > needed:
            return False
    return True
