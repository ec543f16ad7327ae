"""One transmitter and one receiver: the reference that every scheme is compared with."""

from collections.abc import Sequence
from typing import Annotated, ClassVar

import numpy as np

from pncnb.phy.constellations import constellation, modulation_name
from pncnb.phy.fading import complex_normal, noise_deviation
from pncnb.phy.spatial import detect_hop, word_bits
from pncnb.validation import ParameterError, Validated, choice, power_of_two, whole


class SingleLink(Validated):
    """A point-to-point link with maximum-likelihood detection. Its one curve is ``link``.

    Several transmit antennas mean spatial modulation. One draw is one channel use.

    >>> SingleLink(modulation="16-QAM", tx_antennas=4).curves
    {'link': 6}
    """

    modulation: Annotated[str, modulation_name()]
    """Any modulation."""
    channel: Annotated[str, choice("rayleigh", "awgn")] = "rayleigh"
    """``rayleigh`` draws CN(0, 1) gains for every symbol; with ``awgn`` every gain is 1."""
    tx_antennas: Annotated[int, power_of_two(256)] = 1
    """A power of two up to 256."""
    rx_antennas: Annotated[int, whole(1, 1024)] = 1
    """Up to 1024."""

    axis: ClassVar[str] = "Es/N0 per receive antenna"

    def check(self) -> None:
        if self.channel == "awgn" and self.tx_antennas > 1:
            raise ParameterError(
                "tx_antennas must be 1 with channel awgn, where all antennas look alike"
            )

    @property
    def curves(self) -> dict[str, int]:
        return {"link": word_bits(self.tx_antennas, constellation(self.modulation))}

    @property
    def batch_draws(self) -> int:
        return max(1, min(2**14, 2**18 // (self.tx_antennas * self.rx_antennas)))

    def errors(
        self, rng: np.random.Generator, draws: int, snr_db: np.ndarray, curves: Sequence[str]
    ) -> dict[str, np.ndarray]:
        shape = (draws, self.tx_antennas, self.rx_antennas)
        words = np.tile(rng.integers(2 ** self.curves["link"], size=draws), (len(snr_db), 1))
        gains = np.ones(shape, complex) if self.channel == "awgn" else complex_normal(rng, *shape)
        noise = complex_normal(rng, draws, self.rx_antennas)
        alphabet = constellation(self.modulation)
        decided = detect_hop(gains, words, noise, noise_deviation(snr_db), alphabet)
        return {"link": np.bitwise_count(decided ^ words)}
