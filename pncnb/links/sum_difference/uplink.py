"""The random part of the uplink (3).

Symbols are odd integers on each axis, as in the paper's tables, and the noise is scaled to suit.
Real arrays hold I and Q side by side, so a stream of T symbols is a row of 2T samples.
"""

from typing import NamedTuple

import numpy as np

from pncnb.phy.compiled import compiled
from pncnb.phy.fading import complex_normal


class Uplink(NamedTuple):
    channel: np.ndarray
    """H, (draws, antennas, streams)."""
    sent: np.ndarray
    """Level indices, (draws, streams, 2 symbols)."""
    noise: np.ndarray
    """CN(0, 1), (draws, antennas, symbols)."""
    levels: int

    @property
    def symbols(self) -> np.ndarray:
        """s, (draws, streams, symbols)."""
        return (2 * self.sent.view(np.int8) - (self.levels - 1)).astype(float).view(complex)

    @property
    def energy(self) -> float:
        """The mean energy of a symbol."""
        return 2 * (self.levels**2 - 1) / 3


def draw_uplink(
    rng: np.random.Generator, draws: int, antennas: int, streams: int, symbols: int, levels: int
) -> Uplink:
    channel = complex_normal(rng, draws, antennas, streams)
    octets = np.frombuffer(rng.bytes(draws * streams * 2 * symbols), np.uint8)
    sent = (octets >> 9 - levels.bit_length()).reshape(draws, streams, -1)  # their top bits
    return Uplink(channel, sent, complex_normal(rng, draws, antennas, symbols), levels)


def classes_of(indices: np.ndarray) -> np.ndarray:
    """The XOR of the level indices of streams i and Q + i: their class in Tables I, II and IV."""
    pairs = indices.shape[1] // 2
    return indices[:, :pairs] ^ indices[:, pairs:]


@compiled
def wrong_bits(decided: np.ndarray, sent: np.ndarray) -> int:
    """The wrong Gray bits between two tables of level indices, or of classes, below 16.

    Gray labelling is linear, so the label of a class is the XOR of its two streams' labels.
    """
    ours, theirs, total = decided.ravel(), sent.ravel(), np.uint32(0)
    for index in range(ours.size):
        wrong = np.uint8(ours[index] ^ theirs[index])
        wrong = np.uint8(wrong ^ (wrong >> 1))
        count = np.uint8((wrong & 1) + (wrong >> 1 & 1) + (wrong >> 2 & 1) + (wrong >> 3))
        total = np.uint32(total + count)
    return int(total)


@compiled
def bit_errors(decided: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """`wrong_bits` of each draw."""
    errors = np.empty(len(sent), np.int64)
    ours, theirs = decided.reshape(len(sent), -1), sent.reshape(len(sent), -1)
    for draw in range(len(sent)):
        errors[draw] = wrong_bits(ours[draw], theirs[draw])
    return errors
