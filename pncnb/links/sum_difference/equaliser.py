"""The linear equalisers (6), (7) and (12), at every SNR from one eigendecomposition.

G(r) = (H^H H + r I)^-1 H^H is ZF for r = 0. The sum-difference equaliser is never formed: it
equals P G(2r), so its outputs are the sums and differences of a plain equaliser's.
"""

from typing import NamedTuple

import numpy as np

from pncnb.lazy import computed_once
from pncnb.links.sum_difference.uplink import Uplink
from pncnb.phy.compiled import compiled
from pncnb.phy.constellations import energy, nearest_level
from pncnb.phy.gauss_product import fill_planes, multiply_planes, product


class Terms(NamedTuple):
    """What G r is made of, for a batch with H^H H = V diag(`powers`) V^H."""

    powers: np.ndarray
    basis: np.ndarray
    """V"""
    signal: np.ndarray
    """V^H s; for ZF, s"""
    noise: np.ndarray
    """V^H H^H n; for ZF, G n"""


@compiled(reorder=True)
def fill_output(
    out: np.ndarray,
    terms: Terms,
    draw: int,
    regulariser: float,
    deviation: float,
    planes: np.ndarray,
    room: np.ndarray,
) -> None:
    """One draw's G r. `planes` are those of its V, and `room` is (2, 3, streams, symbols)."""
    signal, noise, mixed = terms.signal[draw], terms.noise[draw], room[0]
    for row in range(len(out)):
        if regulariser == 0:
            for use in range(out.shape[1]):
                s, n = signal[row, use], noise[row, use]
                out[row, use] = complex(s.real + deviation * n.real, s.imag + deviation * n.imag)
        else:
            inverse = 1 / (terms.powers[draw, row] + regulariser)
            a, b = terms.powers[draw, row] * inverse, deviation * inverse
            for use in range(out.shape[1]):
                s, n = signal[row, use], noise[row, use]
                i, q = a * s.real + b * n.real, a * s.imag + b * n.imag
                mixed[0, row, use], mixed[1, row, use], mixed[2, row, use] = i, q, i + q
    if regulariser:
        multiply_planes(planes, mixed, room[1], out)


@compiled
def _fill_outputs(out: np.ndarray, terms: Terms, regulariser: float, deviation: float) -> None:
    draws, streams, uses = out.shape
    planes, room = np.empty((3, streams, streams)), np.empty((2, 3, streams, uses))
    for draw in range(draws):
        if regulariser:
            fill_planes(planes, terms.basis[draw], 1.0)
        fill_output(out[draw], terms, draw, regulariser, deviation, planes, room)


@compiled(reorder=True)
def fill_levels(decided: np.ndarray, values: np.ndarray, gains: np.ndarray, levels: int) -> None:
    """The nearest level to each sample of each row, once the row's gain is divided out."""
    for row in range(len(values)):
        scale = 1 / gains[row]
        for index in range(values.shape[1]):
            decided[row, index] = nearest_level(values[row, index] * scale, levels)


def slice_streams(values: np.ndarray, gains: np.ndarray, levels: int) -> np.ndarray:
    """`fill_levels` for (draws, streams, samples) values and (draws, streams) gains."""
    decided, rows = np.empty(values.shape, np.uint8), (gains.size, -1)
    fill_levels(decided.reshape(rows), values.reshape(rows), gains.ravel(), levels)
    return decided


@compiled(reorder=True)
def _pair_products(basis: np.ndarray) -> np.ndarray:
    """The rows that turn eigenvalues into each pair's entries 11, 22, Re 12 and Im 12."""
    draws, streams, pairs = len(basis), basis.shape[1], basis.shape[1] // 2
    rows = np.empty((draws, 4, pairs, streams))
    for draw in range(draws):
        for pair in range(pairs):
            for k in range(streams):
                first, second = basis[draw, pair, k], basis[draw, np.uintp(pairs + pair), k]
                cross = first * second.conjugate()
                rows[draw, 0, pair, k], rows[draw, 1, pair, k] = energy(first), energy(second)
                rows[draw, 2, pair, k], rows[draw, 3, pair, k] = cross.real, cross.imag
    return rows


class Equaliser:
    """A batch of uplinks in the eigenbasis of H^H H = V diag(`powers`) V^H."""

    def __init__(self, uplink: Uplink) -> None:
        channel = uplink.channel
        powers, self._basis = np.linalg.eigh(product(channel, channel, True))
        self.powers = np.maximum(powers, 1e-16 * powers[:, -1:])  # rounding may leave one below 0
        self.pair_products = _pair_products(self._basis)
        self.rotated_noise = product(product(channel, self._basis, False), uplink.noise, True)
        self._symbols, self._output = uplink.symbols, np.empty_like(self.rotated_noise)

    @computed_once
    def regularised(self) -> Terms:
        signal = product(self._basis, self._symbols, True)
        return Terms(self.powers, self._basis, signal, self.rotated_noise)

    @computed_once
    def forced(self) -> Terms:
        noise = product(self._basis * (1 / self.powers[:, None]), self.rotated_noise, False)
        return Terms(self.powers, self._basis, self._symbols, noise)

    def equalise(self, regulariser: float, deviation: float) -> np.ndarray:
        """G r as (draws, streams, 2 symbols) real samples, which the next call overwrites."""
        terms = self.regularised if regulariser else self.forced
        _fill_outputs(self._output, terms, regulariser, deviation)
        return self._output.view(float)


def pair_sums(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Sum (draws, 4, Q, L) `rows` with (draws, SNRs, L) `weights`, to (draws, SNRs, 4, Q)."""
    draws, points, streams = weights.shape
    return (weights @ rows.reshape(draws, -1, streams).mT).reshape(draws, points, 4, -1)
