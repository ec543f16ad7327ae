"""The multiple-access phase, Jung et al. (2)-(3), and the inner products its detectors share."""

from typing import NamedTuple

import numpy as np

from pncnb.phy.compiled import compiled
from pncnb.phy.constellations import Constellation
from pncnb.phy.fading import complex_normal
from pncnb.phy.spatial import inner, split_word


class Uplink(NamedTuple):
    """A batch of draws. The relay sees h_1 x_1 + h_2 x_2 + deviation * noise."""

    words: np.ndarray
    """(2 terminals, draws)"""
    channel: np.ndarray
    """(draws, 2 terminals, tx, rx)"""
    noise: np.ndarray
    """(draws, rx), of unit variance"""


def draw_uplink(
    rng: np.random.Generator, draws: int, tx_antennas: int, rx_antennas: int, bits: int
) -> Uplink:
    return Uplink(
        rng.integers(2**bits, size=(2, draws)),
        complex_normal(rng, draws, 2, tx_antennas, rx_antennas),
        complex_normal(rng, draws, rx_antennas),
    )


class Gram(NamedTuple):
    """All that the distance in (8) needs of one draw, at any SNR."""

    power: np.ndarray
    """(2, tx): each column's squared norm"""
    cross: np.ndarray
    """(tx, tx): h_1i^H h_2j"""
    signal: np.ndarray
    """(2, tx): each column against the noiseless received vector"""
    noise: np.ndarray
    """(2, tx): each column against the unit noise"""
    clean: np.ndarray
    """(rx,): the noiseless received vector"""


@compiled
def empty_gram(uplink: Uplink) -> Gram:
    _, _, tx, rx = uplink.channel.shape
    return Gram(
        np.empty((2, tx)),
        np.empty((tx, tx), np.complex128),
        np.empty((2, tx), np.complex128),
        np.empty((2, tx), np.complex128),
        np.empty(rx, np.complex128),
    )


@compiled(reorder=True, inline=True)
def fill_gram(gram: Gram, uplink: Uplink, draw: int, alphabet: Constellation) -> None:
    channel, noise = uplink.channel[draw], uplink.noise[draw]
    _, tx, rx = channel.shape
    first, first_symbol = split_word(uplink.words[0, draw], alphabet)
    second, second_symbol = split_word(uplink.words[1, draw], alphabet)
    for r in range(rx):
        gram.clean[r] = channel[0, first, r] * first_symbol + channel[1, second, r] * second_symbol
    for terminal in range(2):
        for i in range(tx):
            column = channel[terminal, i]
            gram.power[terminal, i] = inner(column, column).real
            gram.signal[terminal, i] = inner(column, gram.clean)
            gram.noise[terminal, i] = inner(column, noise)
    for i in range(tx):
        for j in range(tx):
            gram.cross[i, j] = inner(channel[0, i], channel[1, j])


@compiled(inline=True)
def matched_filter(match: np.ndarray, gram: Gram, deviation: float) -> None:
    """Fill (2, tx) `match` with each column against the received vector."""
    for terminal in range(2):
        for i in range(match.shape[1]):
            match[terminal, i] = gram.signal[terminal, i] + deviation * gram.noise[terminal, i]


@compiled(inline=True)
def symbol_metric(symbol: complex, power: float, match: complex) -> float:
    """What a symbol on a column adds to the squared distance: |y - h x|^2 - |y|^2."""
    along = symbol.real * match.real + symbol.imag * match.imag
    return power * (symbol.real**2 + symbol.imag**2) - 2 * along


@compiled(inline=True)
def pair_metric(
    first: int, second: int, gram: Gram, match: np.ndarray, alphabet: Constellation
) -> float:
    """The squared distance in (8) for two words, less |y|^2."""
    i, x1 = split_word(first, alphabet)
    j, x2 = split_word(second, alphabet)
    rest = match[1, j] - gram.cross[i, j].conjugate() * x1
    return symbol_metric(x1, gram.power[0, i], match[0, i]) + symbol_metric(
        x2, gram.power[1, j], rest
    )
