"""Exact joint ML as a real receiver could run it, for fair comparisons of cost with QSIC.

It decides as `detect_ml` does, but knows nothing of what was sent or of the other SNRs, and walks
the pairs of antennas exactly as `detect_qsic` does.
"""

import numpy as np

from pncnb.links.spatial_modulation.pair_floors import empty_planes, fill_floors, fill_planes
from pncnb.links.spatial_modulation.uplink import (
    Gram,
    Uplink,
    best_partner,
    empty_gram,
    fill_gram,
    matched_filter,
)
from pncnb.phy.compiled import compiled
from pncnb.phy.constellations import Constellation


@compiled(reorder=True, inline=True)
def _best_symbols(
    gram: Gram, match: np.ndarray, i: int, j: int, alphabet: Constellation
) -> tuple[float, int, int]:
    """The least metric on antennas (i, j), and its labels: try each x1, and slice x2."""
    least, first, second = np.inf, 0, 0
    for label in range(alphabet.points.size):
        metric, partner = best_partner(gram, match, i, j, label, alphabet)
        if metric < least:
            least, first, second = metric, label, partner
    return least, first, second


@compiled(reorder=True)
def detect_sliced_ml(
    uplink: Uplink, deviations: np.ndarray, alphabet: Constellation
) -> tuple[np.ndarray, np.ndarray]:
    """Both terminals' decided words, (2, SNRs, draws), and the pairs scored, (SNRs, draws).

    Needs two receive antennas.
    """
    draws, _, antennas, _ = uplink.channel.shape
    decided = np.empty((2, deviations.size, draws), np.int64)
    scored = np.zeros((deviations.size, draws), np.int64)
    gram, planes = empty_gram(uplink), empty_planes(antennas)
    match = np.empty_like(gram.signal)
    for draw in range(draws):
        fill_gram(gram, uplink, draw, alphabet)
        fill_planes(planes, gram)
        for point in range(deviations.size):
            matched_filter(match, gram, deviations[point])
            start_i, start_j = fill_floors(planes, gram, match)
            least = np.inf
            for step_i in range(antennas):
                for step_j in range(antennas):
                    i, j = start_i ^ step_i, start_j ^ step_j  # every pair, the lowest floor first
                    if planes.floors[i, j] >= least:
                        continue
                    scored[point, draw] += 1
                    metric, first, second = _best_symbols(gram, match, i, j, alphabet)
                    if metric < least:
                        least = metric
                        decided[0, point, draw] = i << alphabet.bits | first
                        decided[1, point, draw] = j << alphabet.bits | second
    return decided, scored
