"""The linear equalisers (6), (7) and (12), at every SNR from one eigendecomposition.

G(r) = (H^H H + r I)^-1 H^H is ZF for r = 0. The sum-difference equaliser is never formed: it
equals P G(2r), so its outputs are the sums and differences of a plain equaliser's.
"""

import numpy as np

from pncnb.lazy import computed_once
from pncnb.links.sum_difference.uplink import Uplink
from pncnb.phy.compiled import compiled
from pncnb.phy.constellations import nearest_level


@compiled(reorder=True)
def _mix_and_rotate(
    planes: np.ndarray,
    signal: np.ndarray,
    noise: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    out: np.ndarray,
) -> None:
    """out = V (first * signal + second * noise), where `planes` holds Re V, Im V and their sum.

    This is Gauss's complex product from three real ones, one draw at a time to stay in the cache.
    """
    draws, rows, uses = signal.shape
    mixed, parts = np.empty((3, rows, uses)), np.empty((3, rows, uses))
    for draw in range(draws):
        for row in range(rows):
            a, b = first[draw, row], second[draw, row]
            for use in range(uses):
                s, n = signal[draw, row, use], noise[draw, row, use]
                i, q = a * s.real + b * n.real, a * s.imag + b * n.imag
                mixed[0, row, use], mixed[1, row, use], mixed[2, row, use] = i, q, i + q
        for plane in range(3):
            np.dot(planes[draw, plane], mixed[plane], parts[plane])
        for row in range(rows):
            for use in range(uses):
                real, imaginary, both = parts[0, row, use], parts[1, row, use], parts[2, row, use]
                out[draw, row, use] = complex(real - imaginary, both - real - imaginary)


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
        self._output = np.empty_like(self._noise)

    @computed_once
    def _signal(self) -> np.ndarray:
        return self._basis.conj().mT @ self._symbols

    @computed_once
    def _planes(self) -> np.ndarray:
        real, imaginary = self._basis.real, self._basis.imag
        return np.stack([real, imaginary, real + imaginary], axis=1)

    @computed_once
    def _forced_noise(self) -> np.ndarray:
        return (self._basis / self.powers[:, None]) @ self._noise

    @computed_once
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
            np.multiply(self._forced_noise.view(float), deviation, out=output)
            output += self._symbols.view(float)
        else:
            inverse = 1 / (self.powers + regulariser)
            factors = self.powers * inverse, deviation * inverse
            _mix_and_rotate(self._planes, self._signal, self._noise, *factors, self._output)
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
