"""What the base station decides at one SNR, by each scheme. Each is computed only if it is read."""

import numpy as np

from pncnb.lazy import computed_once
from pncnb.links.sum_difference.correlated import map_jointly, map_with_covariance
from pncnb.links.sum_difference.equaliser import (
    Equaliser,
    pair_blocks,
    slice_streams,
    sum_difference_diagonal,
)
from pncnb.links.sum_difference.mapper import map_classes
from pncnb.links.sum_difference.uplink import Uplink, classes_of


class LinearReceiver:
    """Decisions after a linear equaliser: level indices for streams, and classes for pairs.

    With W = (H^H H + r I)^-1, the equaliser's gain is B = W H^H H. For ZF and MMSE alike, dividing
    a gain out leaves errors of covariance N0 B^-1 W, residual interference included.
    """

    def __init__(self, uplink: Uplink, equaliser: Equaliser, detector: str, sigma: float) -> None:
        """`sigma` is the noise's deviation for symbols of unit energy."""
        self._uplink, self._equaliser = uplink, equaliser
        self._printed = detector == "mmse-printed"
        self._regulariser = 0.0 if detector == "zf" else sigma**2
        self._noise = uplink.energy * sigma**2
        self._held: tuple[float, np.ndarray] | None = None

    def _values(self, regulariser: float) -> np.ndarray:
        if self._held is None or self._held[0] != regulariser:
            self._held = regulariser, self._equaliser.equalise(regulariser, self._noise**0.5)
        return self._held[1]

    @computed_once
    def _gain(self) -> np.ndarray:
        powers = self._equaliser.powers
        return self._equaliser.entries(powers / (powers + self._regulariser))

    @computed_once
    def _spread(self) -> np.ndarray:
        return self._equaliser.entries(self._noise / (self._equaliser.powers + self._regulariser))

    def sums_and_differences(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The values, gains and variances that the paper's mapper takes."""
        if self._printed:  # (12) as printed is P G(2 sigma^2), with no thought of bias
            regulariser, powers = 2 * self._regulariser, self._equaliser.powers
            spread = self._equaliser.entries(self._noise * powers / (powers + regulariser) ** 2)
            variances = sum_difference_diagonal(spread)
            return self._values(regulariser), np.ones_like(variances), variances
        gains = sum_difference_diagonal(self._gain)
        return self._values(self._regulariser), gains, sum_difference_diagonal(self._spread) / gains

    @computed_once
    def conventional(self) -> np.ndarray:
        gains = self._gain[:, :2].reshape(len(self._gain), -1)
        gains = np.ones_like(gains) if self._printed else np.ascontiguousarray(gains)
        return slice_streams(self._values(self._regulariser), gains, self._uplink.levels)

    @property
    def network_coding(self) -> np.ndarray:
        return classes_of(self.conventional)

    @computed_once
    def pnc(self) -> np.ndarray:
        return map_classes(*self.sums_and_differences(), self._uplink.sent, self._uplink.levels)

    @property
    def pnc_covariance(self) -> np.ndarray:
        model = _pair_model(pair_blocks(self._gain).real, pair_blocks(self._spread).real)
        values = self._values(self._regulariser)
        return map_with_covariance(values, *model, self._uplink.sent, self._uplink.levels)

    @computed_once
    def _joint(self) -> tuple[np.ndarray, np.ndarray]:
        model = _pair_model(pair_blocks(self._gain), pair_blocks(self._spread))
        values = self._values(self._regulariser).view(complex)
        return map_jointly(values, *model, self._uplink.sent, self._uplink.levels)

    @property
    def pnc_joint(self) -> np.ndarray:
        return self._joint[0]

    @property
    def conventional_joint(self) -> np.ndarray:
        return self._joint[1]


def _pair_model(gain: np.ndarray, spread: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matrices that remove each pair's bias, and the inverse covariances that remain."""
    return np.linalg.inv(gain), np.linalg.solve(spread, gain)


class SearchReceiver:
    """The same names after joint ML, which leaves no equaliser output to weigh."""

    def __init__(self, decided: np.ndarray) -> None:
        self.conventional = self.conventional_joint = decided
        self.network_coding = self.pnc = self.pnc_covariance = self.pnc_joint = classes_of(decided)
