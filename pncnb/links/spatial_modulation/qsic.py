"""The SM-QSIC estimator of Nguyen et al.: the search (22) over the pairs of antennas."""

import numpy as np

from pncnb.links.spatial_modulation.pair_floors import empty_planes, fill_floors, fill_planes
from pncnb.links.spatial_modulation.qsic_pair import (
    REPAIRS,
    Triangle,
    final_symbols,
    score_pair,
    triangulate,
)
from pncnb.links.spatial_modulation.uplink import (
    Gram,
    Uplink,
    empty_gram,
    fill_gram,
    matched_filter,
)
from pncnb.phy.compiled import compiled
from pncnb.phy.constellations import Constellation, nearest_level

QSIC_DETECTORS = {"qsic": len(REPAIRS), "qsic-minimal": 2, "qsic-printed": 0}
"""How many of the repairs each detector has."""


@compiled(inline=True)
def _triangle(
    gram: Gram, match: np.ndarray, i: int, j: int, unit: float, power: float, repairs: int
) -> Triangle:
    """Algorithm 1 for antennas (i, j), with the symbols' scale and power put in the channel."""
    gain = power * unit * unit
    first, second, cross = gain * gram.power[0, i], gain * gram.power[1, j], gain * gram.cross[i, j]
    u, v = power * unit * match[0, i], power * unit * match[1, j]
    return triangulate(first, second, cross, u, v, repairs)


@compiled(inline=True)
def _word(antenna: int, symbol: complex, alphabet: Constellation) -> int:
    side = alphabet.grid.shape[0]
    label = alphabet.grid[nearest_level(symbol.real, side), nearest_level(symbol.imag, side)]
    return antenna << alphabet.bits | label


@compiled(reorder=True)
def detect_qsic(
    uplink: Uplink, deviations: np.ndarray, alphabet: Constellation, repairs: int, power: float
) -> tuple[np.ndarray, np.ndarray]:
    """Both terminals' decided words, (2, SNRs, draws), and the pairs scored, (SNRs, draws).

    Needs square QAM and two receive antennas. `deviations` are relative to a unit signal; the
    relay sees signal and noise both scaled up by `power`, which matters to the printed (19) alone.
    A pair is skipped when its floor shows that it cannot win (22), which changes no decision.
    """
    draws, _, antennas, _ = uplink.channel.shape
    side = alphabet.grid.shape[0]
    decided = np.empty((2, deviations.size, draws), np.int64)
    scored = np.zeros((deviations.size, draws), np.int64)
    gram, planes = empty_gram(uplink), empty_planes(antennas)
    match = np.empty_like(gram.signal)
    for draw in range(draws):
        fill_gram(gram, uplink, draw, alphabet)
        fill_planes(planes, gram)
        for point in range(deviations.size):
            matched_filter(match, gram, deviations[point])
            variance = power * deviations[point] ** 2
            start_i, start_j = fill_floors(planes, gram, match)
            least = np.inf
            for step_i in range(antennas):
                for step_j in range(antennas):
                    i, j = start_i ^ step_i, start_j ^ step_j  # every pair, the lowest floor first
                    if power * planes.floors[i, j] >= least:
                        continue
                    scored[point, draw] += 1
                    pair = _triangle(gram, match, i, j, alphabet.unit, power, repairs)
                    distance, guess = score_pair(pair, variance, side, repairs)
                    if distance < least:
                        least, best = distance, (i, j, pair, guess)
            i, j, pair, guess = best
            first, second = final_symbols(pair, guess, side)
            decided[0, point, draw] = _word(i, first, alphabet)
            decided[1, point, draw] = _word(j, second, alphabet)
    return decided, scored
