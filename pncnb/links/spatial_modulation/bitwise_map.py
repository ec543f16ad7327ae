"""The decision that minimises the BER of the XOR word: each bit by its own posterior."""

import numpy as np

from pncnb.links.spatial_modulation.uplink import (
    Uplink,
    empty_gram,
    fill_gram,
    matched_filter,
    pair_metric,
)
from pncnb.phy.compiled import compiled
from pncnb.phy.constellations import Constellation

# exp(-60) times the 2^16 pairs allowed is far below the rounding of a sum that holds exp(0).
_VANISHES = 60.0


@compiled(inline=True)
def _decide_bits(posterior: np.ndarray) -> int:
    """The word whose every bit is the likelier one."""
    word, bit = 0, 1
    while bit < posterior.size:
        margin = 0.0
        for candidate in range(posterior.size):
            margin += posterior[candidate] if candidate & bit else -posterior[candidate]
        if margin > 0:
            word |= bit
        bit <<= 1
    return word


@compiled(reorder=True)
def detect_xor_map(uplink: Uplink, deviations: np.ndarray, alphabet: Constellation) -> np.ndarray:
    """The decided XOR words, (SNRs, draws)."""
    draws, _, antennas, _ = uplink.channel.shape
    words = antennas * alphabet.points.size
    decided = np.empty((deviations.size, draws), np.int64)
    gram = empty_gram(uplink)
    match = np.empty_like(gram.signal)
    metrics, posterior = np.empty((words, words)), np.empty(words)
    for draw in range(draws):
        fill_gram(gram, uplink, draw, alphabet)
        for point in range(deviations.size):
            matched_filter(match, gram, deviations[point])
            least = np.inf
            for first in range(words):
                posterior[first] = 0.0
                for second in range(words):
                    metrics[first, second] = pair_metric(first, second, gram, match, alphabet)
                    least = min(least, metrics[first, second])
            for first in range(words):
                for second in range(words):
                    excess = (metrics[first, second] - least) / deviations[point] ** 2
                    if excess < _VANISHES:
                        posterior[first ^ second] += np.exp(-excess)
            decided[point, draw] = _decide_bits(posterior)
    return decided
