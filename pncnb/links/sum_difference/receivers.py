"""What the base station decides at one SNR, by each scheme. Each is computed only if it is read."""

import numpy as np

from pncnb.lazy import computed_once
from pncnb.links.sum_difference.correlated import map_jointly, map_with_covariance
from pncnb.links.sum_difference.equaliser import Equaliser, slice_streams
from pncnb.links.sum_difference.mapper import map_classes
from pncnb.links.sum_difference.statistics import Statistics
from pncnb.links.sum_difference.uplink import Uplink, classes_of


class LinearReceiver:
    """Decisions after a linear equaliser: level indices for streams, and classes for pairs."""

    def __init__(self, uplink: Uplink, equaliser: Equaliser, detector: str, sigma: float) -> None:
        """`sigma` is the noise's deviation for symbols of unit energy."""
        self._uplink, self._equaliser = uplink, equaliser
        self._known = Statistics(equaliser, detector, np.array([sigma]), uplink.energy)
        self._regulariser = self._known.stream_regularisers[0]
        self._held: tuple[float, np.ndarray] | None = None

    def _values(self, regulariser: float) -> np.ndarray:
        if self._held is None or self._held[0] != regulariser:
            values = self._equaliser.equalise(regulariser, self._known.deviations[0])
            self._held = regulariser, values
        return self._held[1]

    @computed_once
    def _blocks(self) -> tuple[np.ndarray, np.ndarray]:
        return _pair_blocks(self._known.gain[:, 0]), _pair_blocks(self._known.spread[:, 0])

    def sums_and_differences(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The values, gains and variances that the paper's mapper takes."""
        gains, variances = self._known.pair_model
        return self._values(self._known.pair_regularisers[0]), gains[:, 0], variances[:, 0]

    @computed_once
    def conventional(self) -> np.ndarray:
        gains = self._known.stream_gains[:, 0]
        return slice_streams(self._values(self._regulariser), gains, self._uplink.levels)

    @property
    def network_coding(self) -> np.ndarray:
        return classes_of(self.conventional)

    @computed_once
    def pnc(self) -> np.ndarray:
        return map_classes(*self.sums_and_differences(), self._uplink.sent, self._uplink.levels)

    @property
    def pnc_covariance(self) -> np.ndarray:
        model = _pair_model(*(block.real for block in self._blocks))
        values = self._values(self._regulariser)
        return map_with_covariance(values, *model, self._uplink.sent, self._uplink.levels)

    @computed_once
    def _joint(self) -> tuple[np.ndarray, np.ndarray]:
        model = _pair_model(*self._blocks)
        values = self._values(self._regulariser).view(complex)
        return map_jointly(values, *model, self._uplink.sent, self._uplink.levels)

    @property
    def pnc_joint(self) -> np.ndarray:
        return self._joint[0]

    @property
    def conventional_joint(self) -> np.ndarray:
        return self._joint[1]


def _pair_blocks(entries: np.ndarray) -> np.ndarray:
    """Entries 11, 22, Re 12 and Im 12 as Hermitian matrices, (draws, Q, 2, 2)."""
    cross = entries[:, 2] + 1j * entries[:, 3]
    flat = np.stack([entries[:, 0], cross, cross.conj(), entries[:, 1]], axis=-1)
    return flat.reshape(*cross.shape, 2, 2)


def _pair_model(gain: np.ndarray, spread: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matrices that remove each pair's bias, and the inverse covariances that remain."""
    return np.linalg.inv(gain), np.linalg.solve(spread, gain)


class SearchReceiver:
    """The same names after joint ML, which leaves no equaliser output to weigh."""

    def __init__(self, decided: np.ndarray) -> None:
        self.conventional = self.conventional_joint = decided
        self.network_coding = self.pnc = self.pnc_covariance = self.pnc_joint = classes_of(decided)
