"""Exact maximum-likelihood MIMO detection of square QAM, by trying every vector.

On a small system this beats a sphere search: nothing branches, so the processor takes many
channel uses at once. The distance, less |y|^2, is s^T G s - 2 s^T u over the real axes, with
G = H^H H and u = H^H y. The first stream's two axes need no search, as a rounding finds them.
"""

import numpy as np

from pncnb.phy.compiled import compiled
from pncnb.phy.lanes import WIDTH, Lanes, aligned_zeros, below, choose, load, padded, spread, store

MAX_CANDIDATES = 64
"""Beyond this many vectors of the other streams, the sphere search is faster."""
_ROUNDER = 1.5 * 2**52  # adding it and taking it away leaves the nearest integer


@compiled(reorder=True, inline=True)
def _move(table: np.ndarray, new: int, old: int, gram: np.ndarray, axis: int, by: float) -> None:
    """Fill row `new` for the vector of row `old` with one axis moved."""
    size = len(gram)
    table[new, size] = table[old, size] + by * (2 * table[old, axis] + by * gram[axis, axis])
    for other in range(size):
        table[new, other] = table[old, other] + by * gram[axis, other]


@compiled(reorder=True)
def _fill_table(table: np.ndarray, gram: np.ndarray, bits: int) -> None:
    """Each candidate's row: G s on every axis, then s^T G s, where s is 0 on axes 0 and 1.

    A candidate's number holds its level indices, `bits` to an axis, with axis 2 lowest.
    """
    size, top = len(gram), (1 << bits) - 1
    table[0] = 0.0
    for axis in range(2, size):
        _move(table, 0, 0, gram, axis, -float(top))
    for axis in range(2, size):
        step = 1 << bits * (axis - 2)
        for candidate in range(step, step << bits):
            _move(table, candidate, candidate - step, gram, axis, 2.0)


@compiled(inline=True)
def _round_first(match: Lanes, power: float, top: float) -> tuple[Lanes, Lanes]:
    """The best level index on an axis of the first stream, and what it adds to the distance."""
    index = min(max(match * (0.5 / power) + 0.5 * top + _ROUNDER - _ROUNDER, 0.0), top)
    value = 2.0 * index - top
    return index, value * (power * value - 2.0 * match)


@compiled(inline=True)
def _search(
    table: np.ndarray, match: np.ndarray, start: int, power: float, bits: int, linear: np.ndarray
) -> Lanes:
    """The level indices of the uses from `start`, `bits` to an axis, with axis 0 lowest."""
    size, top, total = len(match), (1 << bits) - 1.0, spread(0.0)
    for axis in range(2, size):
        total += load(match, (axis, start))
    store(linear, 0, 2 * top * total)  # row k gets -2 s^T u for candidate k
    for axis in range(2, size):
        step, change = WIDTH << bits * (axis - 2), 4.0 * load(match, (axis, start))
        for row in range(step, step << bits, WIDTH):
            store(linear, row, load(linear, row - step) - change)
    on_i, on_q = load(match, (0, start)), load(match, (1, start))
    least, best = spread(np.inf), spread(0.0)
    for candidate in range(len(table)):
        i, cost_i = _round_first(on_i - table[candidate, 0], power, top)
        q, cost_q = _round_first(on_q - table[candidate, 1], power, top)
        cost = load(linear, candidate * WIDTH) + table[candidate, np.uintp(size)] + cost_i + cost_q
        number = (candidate * (top + 1) + q) * (top + 1) + i
        least, best = min(least, cost), choose(below(cost, least), number, best)
    return best


@compiled
def _detect(
    gram: np.ndarray, sent: np.ndarray, noise: np.ndarray, deviation: float, levels: int
) -> np.ndarray:
    draws, size, uses = len(sent), gram.shape[1], sent.shape[2] // 2
    decided, top, bits = np.empty_like(sent), levels - 1, int(np.log2(levels))
    symbols, match = np.zeros((size, padded(uses))), np.empty((size, padded(uses)))
    table, best = np.empty((levels ** (size - 2), size + 1)), np.empty(padded(uses))
    linear = aligned_zeros(len(table) * WIDTH)
    for draw in range(draws):
        for stream in range(size // 2):
            for use in range(uses):
                symbols[2 * stream, use] = 2.0 * sent[draw, stream, 2 * use] - top
                symbols[2 * stream + 1, use] = 2.0 * sent[draw, stream, 2 * use + 1] - top
        np.dot(gram[draw], symbols, match)
        for stream in range(size // 2):
            for use in range(uses):
                match[2 * stream, use] += deviation * noise[draw, stream, use].real
                match[2 * stream + 1, use] += deviation * noise[draw, stream, use].imag
        _fill_table(table, gram[draw], bits)
        for start in range(0, uses, WIDTH):
            store(best, start, _search(table, match, start, gram[draw, 0, 0], bits, linear))
        for stream in range(size // 2):
            for use in range(uses):
                both = np.int32(best[use]) >> 2 * bits * stream
                decided[draw, stream, 2 * use] = both & top
                decided[draw, stream, 2 * use + 1] = both >> bits & top
    return decided


class FullSearch:
    """Takes the same arguments as `SphereSearch`, and makes the same decisions."""

    def __init__(self, channel: np.ndarray, sent: np.ndarray, noise: np.ndarray, levels: int):
        adjoint = channel.conj().mT
        gram = adjoint @ channel
        # Each complex entry becomes [[re, -im], [im, re]].
        rows = np.stack([gram.conj(), 1j * gram.conj()], axis=2)
        self._gram = rows.reshape(len(gram), -1, gram.shape[2]).view(np.float64)
        self._noise, self._sent, self._levels = adjoint @ noise, sent, levels

    def decide(self, deviation: float) -> np.ndarray:
        return _detect(self._gram, self._sent, self._noise, deviation, self._levels)
