"""What a linear receiver knows of its equaliser's output, at several SNRs at once."""

import numpy as np

from pncnb.lazy import computed_once
from pncnb.links.sum_difference.equaliser import Equaliser, pair_sums


class Statistics:
    """Arrays are (draws, SNRs, ...).

    With W = (H^H H + r I)^-1, the equaliser's gain is B = W H^H H. For ZF and MMSE alike, dividing
    a gain out leaves errors of covariance N0 B^-1 W, residual interference included.
    """

    def __init__(
        self, equaliser: Equaliser, detector: str, sigmas: np.ndarray, energy: float
    ) -> None:
        """`sigmas` are the noise's deviations for symbols of unit energy, not of `energy`."""
        self._equaliser, self._printed = equaliser, detector == "mmse-printed"
        self._powers, self._noise = equaliser.powers[:, None], energy * sigmas[:, None] ** 2
        self.deviations = self._noise[:, 0] ** 0.5
        self.stream_regularisers = sigmas**2 * (detector != "zf")
        # (12) as printed is P G(2 sigma^2), with no thought of bias.
        self.pair_regularisers = self.stream_regularisers * (2 if self._printed else 1)

    def _entries(self, eigenvalues: np.ndarray) -> np.ndarray:
        return pair_sums(self._equaliser.pair_products, eigenvalues)

    @computed_once
    def gain(self) -> np.ndarray:
        """Each pair's entries 11, 22, Re 12 and Im 12 of B, (draws, SNRs, 4, Q)."""
        return self._entries(self._powers / (self._powers + self.stream_regularisers[:, None]))

    @computed_once
    def spread(self) -> np.ndarray:
        """The same entries of N0 W."""
        return self._entries(self._noise / (self._powers + self.stream_regularisers[:, None]))

    @computed_once
    def stream_gains(self) -> np.ndarray:
        """What each stream is divided by before it is sliced, (draws, SNRs, L)."""
        gains = self.gain[:, :, :2].reshape(*self.gain.shape[:2], -1)
        return np.ones(gains.shape) if self._printed else np.ascontiguousarray(gains)

    @computed_once
    def pair_model(self) -> tuple[np.ndarray, np.ndarray]:
        """The gains and variances of the sums and the differences, each (draws, SNRs, 2, Q)."""
        if self._printed:
            shrunk = self._powers / (self._powers + self.pair_regularisers[:, None]) ** 2
            variances = _sum_difference_diagonal(self._entries(self._noise * shrunk))
            return np.ones_like(variances), variances
        gains = _sum_difference_diagonal(self.gain)
        return gains, _sum_difference_diagonal(self.spread) / gains


def _sum_difference_diagonal(entries: np.ndarray) -> np.ndarray:
    """The diagonal of P X P^-1 from the entries of X: sums, and then differences."""
    mean, cross = (entries[:, :, 0] + entries[:, :, 1]) / 2, entries[:, :, 2]
    return np.stack([mean + cross, mean - cross], axis=2)
