"""The linear equalisers (6), (7) and (12), at every SNR from one eigendecomposition.

G(r) = (H^H H + r I)^-1 H^H is ZF for r = 0. The sum-difference equaliser is never formed: it
equals P G(2r), so its outputs are the sums and differences of a plain equaliser's.
"""

from functools import cached_property

import numpy as np

from pncnb.links.sum_difference.uplink import Uplink
from pncnb.phy.compiled import compiled
from pncnb.phy.constellations import nearest_level


@compiled(reorder=True)
def _mix(
    signal: np.ndarray, noise: np.ndarray, first: np.ndarray, second: np.ndarray, out: np.ndarray
) -> None:
    """out = first * signal + second * noise, with one pair of factors for each row."""
    for draw in range(out.shape[0]):
        for row in range(out.shape[1]):
            a, b = first[draw, row], second[draw, row]
            for index in range(out.shape[2]):
                out[draw, row, index] = a * signal[draw, row, index] + b * noise[draw, row, index]


@compiled(reorder=True)
def slice_streams(values: np.ndarray, gains: np.ndarray, levels: int) -> np.ndarray:
    """The nearest level to each sample, once its stream's gain is divided out."""
    decided = np.empty(values.shape, np.uint8)
    for draw in range(values.shape[0]):
        for stream in range(values.shape[1]):
            scale = 1 / gains[draw, stream]
            for index in range(values.shape[2]):
                value = values[draw, stream, index] * scale
                decided[draw, stream, index] = nearest_level(value, levels)
    return decided


class Equaliser:
    """A batch of uplinks in the eigenbasis of H^H H = V diag(`powers`) V^H."""

    def __init__(self, uplink: Uplink) -> None:
        channel = uplink.channel
        powers, self._basis = np.linalg.eigh(channel.conj().mT @ channel)
        self.powers = np.maximum(powers, 1e-16 * powers[:, -1:])  # rounding may leave one below 0
        self._symbols = uplink.symbols
        self._noise = (channel @ self._basis).conj().mT @ uplink.noise
        self._mixed, self._output = np.empty_like(self._noise), np.empty_like(self._noise)

    @cached_property
    def _signal(self) -> np.ndarray:
        return self._basis.conj().mT @ self._symbols

    @cached_property
    def _forced_noise(self) -> np.ndarray:
        return (self._basis / self.powers[:, None]) @ self._noise

    @cached_property
    def _pair_products(self) -> np.ndarray:
        """The rows that turn eigenvalues into each pair's entries 11, 22, Re 12 and Im 12."""
        first, second = np.split(self._basis, 2, axis=1)
        cross = first * second.conj()
        rows = (first * first.conj()).real, (second * second.conj()).real, cross.real, cross.imag
        return np.concatenate(rows, axis=1)

    def equalise(self, regulariser: float, deviation: float) -> np.ndarray:
        """G r as (draws, streams, 2 symbols) real samples, which the next call overwrites."""
        output = self._output.view(float)
        if regulariser == 0:
            ones = np.ones_like(self.powers)
            signal, noise = self._symbols.view(float), self._forced_noise.view(float)
            _mix(signal, noise, ones, deviation * ones, output)
        else:
            inverse = 1 / (self.powers + regulariser)
            signal, noise = self._signal.view(float), self._noise.view(float)
            _mix(signal, noise, self.powers * inverse, deviation * inverse, self._mixed.view(float))
            np.matmul(self._basis, self._mixed, out=self._output)
        return output

    def entries(self, eigenvalues: np.ndarray) -> np.ndarray:
        """Each pair's entries 11, 22, Re 12, Im 12 of V diag(eigenvalues) V^H, (draws, 4, Q)."""
        return (self._pair_products @ eigenvalues[:, :, None]).reshape(len(eigenvalues), 4, -1)


def pair_blocks(entries: np.ndarray) -> np.ndarray:
    """The same entries as Hermitian matrices, (draws, Q, 2, 2)."""
    cross = entries[:, 2] + 1j * entries[:, 3]
    flat = np.stack([entries[:, 0], cross, cross.conj(), entries[:, 1]], axis=-1)
    return flat.reshape(*cross.shape, 2, 2)


def sum_difference_diagonal(entries: np.ndarray) -> np.ndarray:
    """The diagonal of P X P^-1 from the entries of X: (draws, 2, Q), sums and then differences."""
    return (entries[:, :1] + entries[:, 1:2]) / 2 + entries[:, 2:3] * [[1.0], [-1.0]]
