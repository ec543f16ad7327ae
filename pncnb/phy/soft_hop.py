"""One hop with soft output: bits go in, and their exact LLRs come out at each noise level."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pncnb.phy.compiled import compiled
from pncnb.phy.constellations import Constellation, energy
from pncnb.phy.fading import complex_normal
from pncnb.phy.llrs import bit_llrs, tile_size
from pncnb.phy.spatial import word_bits


class Matched(NamedTuple):
    """Each transmit antenna's matched filter at each symbol, all (tx, symbols)."""

    power: np.ndarray
    """The squared norm of the antenna's gains."""
    signal: np.ndarray
    """Its gains against the noiseless received vector."""
    noise: np.ndarray
    """Its gains against noise of unit variance."""


def _draw_matched(
    rng: np.random.Generator,
    words: np.ndarray,
    alphabet: Constellation,
    tx: int,
    rx: int,
    fading: bool,
) -> Matched:
    shape = tx, words.size
    matched = Matched(np.empty(shape), np.empty(shape, complex), np.empty(shape, complex))
    step = max(1, 2**18 // (tx * rx))
    for start in range(0, words.size, step):  # in parts, as the gains may be many
        part = np.s_[start : start + step]
        active, labels = np.divmod(words[part], alphabet.points.size)
        size = len(active), tx, rx
        gains = complex_normal(rng, *size) if fading else np.ones(size, complex)
        clean = gains[np.arange(len(active)), active] * alphabet.points[labels, None]
        noise, filters = complex_normal(rng, len(active), rx), gains.conj()
        matched.power[:, part] = np.einsum("str,str->ts", filters, gains).real
        matched.signal[:, part] = np.einsum("str,sr->ts", filters, clean)
        matched.noise[:, part] = np.einsum("str,sr->ts", filters, noise)
    return matched


@compiled
def word_llrs(matched: Matched, deviation: float, points: np.ndarray, bits: int) -> np.ndarray:
    """The LLR of each bit of each symbol's word, (bits, symbols), the lowest bit first."""
    antennas, symbols = matched.power.shape
    llrs, tile, scale = np.empty((bits, symbols)), tile_size(1 << bits), 1 / deviation**2
    for start in range(0, symbols, tile):
        costs = np.empty((1 << bits, min(tile, symbols - start)))
        for antenna in range(antennas):
            for label in range(points.size):
                word, point = np.uintp(antenna * points.size + label), points[label]
                for symbol in range(costs.shape[1]):
                    at = antenna, np.uintp(start + symbol)
                    match = matched.signal[at] + deviation * matched.noise[at]
                    along = point.real * match.real + point.imag * match.imag
                    costs[word, symbol] = scale * (matched.power[at] * energy(point) - 2 * along)
        bit_llrs(costs, np.arange(bits), llrs, start)
    return llrs


@compiled
def _bpsk_llrs(
    bits: np.ndarray, gains: np.ndarray, noise: np.ndarray, deviation: float
) -> np.ndarray:
    """-4 Re(h^H y) / N0, where `gains` holds |h| and `noise` its part along h."""
    llrs, scale = np.empty(bits.size), -4 / deviation**2
    for index in range(bits.size):
        received = gains[index] * (2.0 * bits[index] - 1) + deviation * noise[index]
        llrs[index] = scale * gains[index] * received
    return llrs


def soft_hop(
    rng: np.random.Generator,
    bits: np.ndarray,
    deviations: np.ndarray,
    alphabet: Constellation,
    tx: int,
    rx: int,
    fading: bool,
) -> Iterator[np.ndarray]:
    """Send (blocks, length) bits, and yield LLRs of that shape for each noise deviation.

    Bits fill words in order, highest bit first, and random ones complete a block's last word.
    With `fading` every symbol has fresh Rayleigh gains; without, every gain is 1.
    """
    (blocks, length), size = bits.shape, word_bits(tx, alphabet)
    if size == 1:
        noise = complex_normal(rng, (bits.size + 1) // 2).view(float)
        gains = np.sqrt(rng.standard_gamma(rx, bits.size)) if fading else np.sqrt(rx)
        gains = np.broadcast_to(gains, bits.size)
        for deviation in deviations:
            yield _bpsk_llrs(bits.ravel(), gains, noise, deviation).reshape(bits.shape)
        return
    filled = np.hstack([bits, rng.integers(2, size=(blocks, -length % size), dtype=bits.dtype)])
    words = filled.reshape(-1, size) @ (1 << np.arange(size)[::-1])
    matched = _draw_matched(rng, words, alphabet, tx, rx, fading)
    for deviation in deviations:
        llrs = word_llrs(matched, deviation, alphabet.points, size)
        yield np.ascontiguousarray(llrs[::-1].T.reshape(blocks, -1)[:, :length])
