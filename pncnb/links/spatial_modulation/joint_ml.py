"""Exact joint maximum likelihood at the relay, Jung et al. (8), by a pruned search."""

import numpy as np

from pncnb.links.spatial_modulation.uplink import (
    Gram,
    Uplink,
    empty_gram,
    fill_gram,
    matched_filter,
    pair_metric,
    symbol_metric,
)
from pncnb.phy.compiled import compiled
from pncnb.phy.constellations import Constellation, energy, nearest_label


@compiled(inline=True)
def _pair_can_win(gram: Gram, match: np.ndarray, i: int, j: int, least: float) -> bool:
    """Whether antennas (i, j) could beat `least` even if their symbols were unconstrained."""
    a, b, cross = gram.power[0, i], gram.power[1, j], gram.cross[i, j]
    determinant = a * b - energy(cross)
    if determinant <= 1e-9 * a * b:  # parallel columns, as with one receive antenna: no bound
        return True
    u, v = match[0, i], match[1, j]
    projected = b * energy(u) + a * energy(v) - 2 * (u.conjugate() * cross * v).real
    return -projected < least * determinant


@compiled(reorder=True, inline=True)
def _search(
    gram: Gram, match: np.ndarray, alphabet: Constellation, first: int, second: int
) -> tuple[int, int]:
    """The best pair of words. The pair given only sets the first bound to beat."""
    least = pair_metric(first, second, gram, match, alphabet)
    antennas, points = gram.cross.shape[0], alphabet.points
    for i in range(antennas):
        for j in range(antennas):
            if not _pair_can_win(gram, match, i, j, least):
                continue
            inverse = 1 / gram.power[1, j]
            for label in range(points.size):
                own = symbol_metric(points[label], gram.power[0, i], match[0, i])
                rest = match[1, j] - gram.cross[i, j].conjugate() * points[label]
                if own - energy(rest) * inverse >= least:
                    continue
                partner = nearest_label(rest * inverse, alphabet)
                metric = own + symbol_metric(points[partner], gram.power[1, j], rest)
                if metric < least:
                    least = metric
                    first, second = i << alphabet.bits | label, j << alphabet.bits | partner
    return first, second


@compiled(reorder=True)
def detect_ml(uplink: Uplink, deviations: np.ndarray, alphabet: Constellation) -> np.ndarray:
    """Both terminals' decided words, (2, SNRs, draws).

    A simulator knows what was sent and uses it twice, for speed alone. The sent pair is the first
    bound of the search. And a decision region is convex, so a draw that is decided rightly stays
    right when the same noise shrinks. Neither changes a decision.
    """
    draws = uplink.noise.shape[0]
    decided = np.empty((2, deviations.size, draws), np.int64)
    gram = empty_gram(uplink)
    match = np.empty_like(gram.signal)
    for draw in range(draws):
        fill_gram(gram, uplink, draw, alphabet)
        sent = uplink.words[0, draw], uplink.words[1, draw]
        safe = -1.0
        for point in range(deviations.size):
            words = sent
            if deviations[point] > safe:
                matched_filter(match, gram, deviations[point])
                words = _search(gram, match, alphabet, sent[0], sent[1])
                if words[0] == sent[0] and words[1] == sent[1]:
                    safe = deviations[point]
            decided[0, point, draw], decided[1, point, draw] = words
    return decided
