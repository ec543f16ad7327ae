"""The second time slot, which the paper describes only in words."""

import numpy as np

from pncnb.links.sum_difference.equaliser import slice_streams
from pncnb.links.sum_difference.uplink import Uplink
from pncnb.phy.fading import complex_normal


class Downlink:
    """ZF precoding over the transposed uplink channel sends each class to both of its antennas.

    The base station spends as much power as all the users together, on average over the symbols.
    """

    def __init__(self, rng: np.random.Generator, uplink: Uplink) -> None:
        draws, streams, samples = uplink.sent.shape
        first, second = np.split(np.linalg.pinv(uplink.channel), 2, axis=1)
        power = np.sum(abs(first + second) ** 2, axis=(1, 2))  # of the beams before scaling
        scale = np.sqrt(uplink.energy * power / streams)
        noise = complex_normal(rng, draws, streams, samples // 2).view(float)
        self._noise, self._uplink = scale[:, None, None] * noise, uplink

    @property
    def wanted(self) -> np.ndarray:
        """The level indices that each antenna's partner sent."""
        return np.roll(self._uplink.sent, self._uplink.sent.shape[1] // 2, axis=1)

    def recover(self, classes: np.ndarray, sigma: float) -> np.ndarray:
        """Each antenna slices the class and removes its own level index."""
        levels = self._uplink.levels
        received = np.tile(2.0 * classes - (levels - 1), (1, 2, 1)) + sigma * self._noise
        return slice_streams(received, np.ones(received.shape[:2]), levels) ^ self._uplink.sent
