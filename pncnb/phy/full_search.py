"""Exact maximum-likelihood MIMO detection of square QAM, by trying every vector.

On a small system this beats a sphere search: nothing branches, so the processor takes many
channel uses at once. The distance, less |y|^2, is s^T G s - 2 s^T u over the real axes, with
G = H^H H and u = H^H y. The first stream's two axes need no search, as a rounding finds them.
"""

import numpy as np

from pncnb.phy.compiled import compiled

MAX_CANDIDATES = 64
"""Beyond this many vectors of the other streams, the sphere search is faster."""


@compiled(inline=True)
def _rounded(value: float, top: float) -> float:
    """The nearest odd integer from -top to top."""
    return min(max(2 * np.floor(0.5 * value) + 1, -top), top)


@compiled(inline=True)
def _level(candidate: int, axis: int, bits: int) -> int:
    """The level index of axis 2, 3, ... in a candidate's number; axis 2 changes fastest."""
    return candidate >> bits * (axis - 2) & (1 << bits) - 1


@compiled(reorder=True)
def _search(gram: np.ndarray, match: np.ndarray, bits: int, best: np.ndarray) -> None:
    """Fill `best` with each use's level indices, `bits` to an axis, with axis 0 lowest."""
    size, uses = match.shape
    top, power = (1 << bits) - 1.0, gram[0, 0]
    # Row k adds up axes k and above: their cost at each use, and G s on every axis.
    costs, leaks = np.zeros((size + 1, uses)), np.zeros((size + 1, size))
    least, packed = np.full(uses, np.inf), np.zeros(uses)
    for candidate in range(1 << bits * (size - 2)):
        for axis in range(size - 1, 1, -1):
            if candidate & (1 << bits * (axis - 2)) - 1:
                continue  # this axis has not moved since the last candidate
            value = 2 * _level(candidate, axis, bits) - top
            own = value * (gram[axis, axis] * value + 2 * leaks[axis + 1, axis])
            for other in range(axis):
                leaks[axis, other] = leaks[axis + 1, other] + gram[axis, other] * value
            for use in range(uses):
                costs[axis, use] = costs[axis + 1, use] + (own - 2 * value * match[axis, use])
        leak_i, leak_q, inverse = leaks[2, 0], leaks[2, 1], 1 / power
        for use in range(uses):
            i, q = match[0, use] - leak_i, match[1, use] - leak_q
            x, y = _rounded(i * inverse, top), _rounded(q * inverse, top)
            cost = costs[2, use] + x * (power * x - 2 * i) + y * (power * y - 2 * q)
            number = (candidate * (top + 1) + (y + top) / 2) * (top + 1) + (x + top) / 2
            better = cost < least[use]
            packed[use] = number if better else packed[use]
            least[use] = cost if better else least[use]
    for use in range(uses):
        best[use] = packed[use]


@compiled(reorder=True)
def _detect(
    gram: np.ndarray, sent: np.ndarray, noise: np.ndarray, deviation: float, levels: int
) -> np.ndarray:
    draws, size, uses = len(sent), gram.shape[1], sent.shape[2] // 2
    decided, top, bits = np.empty_like(sent), levels - 1, int(np.log2(levels))
    symbols, match, best = np.empty((size, uses)), np.empty((size, uses)), np.empty(uses, np.int64)
    for draw in range(draws):
        for axis in range(size):
            for use in range(uses):
                symbols[axis, use] = 2.0 * sent[draw, axis >> 1, 2 * use + (axis & 1)] - top
                match[axis, use] = deviation * noise[draw, axis >> 1, 2 * use + (axis & 1)]
        match += gram[draw] @ symbols
        _search(gram[draw], match, bits, best)
        for axis in range(size):
            for use in range(uses):
                decided[draw, axis >> 1, 2 * use + (axis & 1)] = best[use] >> bits * axis & top
    return decided


class FullSearch:
    """Takes the same arguments as `SphereSearch`, and makes the same decisions."""

    def __init__(self, channel: np.ndarray, sent: np.ndarray, noise: np.ndarray, levels: int):
        adjoint = channel.conj().mT
        gram = adjoint @ channel
        # Each complex entry becomes [[re, -im], [im, re]].
        rows = np.stack([gram.conj(), 1j * gram.conj()], axis=2)
        self._gram = rows.reshape(len(gram), -1, gram.shape[2]).view(np.float64)
        self._noise, self._sent, self._levels = (adjoint @ noise).view(np.float64), sent, levels

    def decide(self, deviation: float) -> np.ndarray:
        return _detect(self._gram, self._sent, self._noise, deviation, self._levels)
