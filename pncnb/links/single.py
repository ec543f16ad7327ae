"""One transmitter and one receiver: the reference that every scheme is compared with."""

from collections.abc import Sequence
from typing import Annotated, ClassVar

import numpy as np

from pncnb.phy.constellations import constellation, modulation_name
from pncnb.phy.convolutional import MAX_BLOCK_BITS, code_generators, convolutional_code, encode
from pncnb.phy.fading import complex_normal, noise_deviation
from pncnb.phy.soft_hop import soft_hop
from pncnb.phy.spatial import detect_hop, word_bits
from pncnb.phy.viterbi import viterbi
from pncnb.validation import ParameterError, Validated, choice, power_of_two, whole


class SingleLink(Validated):
    """A point-to-point link with maximum-likelihood detection. Its one curve is ``link``.

    Several transmit antennas mean spatial modulation. One draw is one channel use or, with a
    code, one block: its bits go out in order, and a Viterbi decoder takes their exact LLRs. The
    SNR is that of a sent symbol, so the code's rate is not charged.

    >>> SingleLink(modulation="16-QAM", tx_antennas=4).curves
    {'link': 6}
    >>> SingleLink(modulation="bpsk", code=("171", "133")).curves
    {'link': 64}
    """

    modulation: Annotated[str, modulation_name()]
    """bpsk, qpsk, 8psk, or QAM from 8qam to 1024qam."""
    channel: Annotated[str, choice("rayleigh", "awgn")] = "rayleigh"
    """``rayleigh`` draws CN(0, 1) gains for every symbol; with ``awgn`` every gain is 1."""
    tx_antennas: Annotated[int, power_of_two(256)] = 1
    """A power of two up to 256."""
    rx_antennas: Annotated[int, whole(1, 1024)] = 1
    """Up to 1024."""
    code: Annotated[tuple[str, ...] | None, code_generators()] = None
    """2 to 8 octal generators in MATLAB's bit order, of constraint length up to 12, or None."""
    block_bits: Annotated[int, whole(1, MAX_BLOCK_BITS)] = 64
    """Information bits in a zero-terminated block, up to 16384. Unused without a code."""

    axis: ClassVar[str] = "Es/N0 per receive antenna"

    def check(self) -> None:
        if self.channel == "awgn" and self.tx_antennas > 1:
            raise ParameterError(
                "tx_antennas must be 1 with channel awgn, where all antennas look alike"
            )

    @property
    def _word_bits(self) -> int:
        return word_bits(self.tx_antennas, constellation(self.modulation))

    @property
    def curves(self) -> dict[str, int]:
        return {"link": self.block_bits if self.code else self._word_bits}

    @property
    def batch_draws(self) -> int:
        gains = self.tx_antennas * self.rx_antennas
        if not self.code:
            return max(1, min(2**14, 2**18 // gains))
        memory = convolutional_code(self.code).memory
        steps = self.block_bits + memory
        symbols = -(-steps * len(self.code) // self._word_bits)
        work = symbols * (16 * gains + 2**self._word_bits) + steps * 2**memory // 4
        return max(1, min(2**11, 2**24 // work))

    def errors(
        self, rng: np.random.Generator, draws: int, snr_db: np.ndarray, curves: Sequence[str]
    ) -> dict[str, np.ndarray]:
        deviations = noise_deviation(snr_db)
        if self.code:
            return {"link": self._block_errors(rng, draws, deviations, self.code)}
        return {"link": self._symbol_errors(rng, draws, deviations)}

    def _symbol_errors(
        self, rng: np.random.Generator, draws: int, deviations: np.ndarray
    ) -> np.ndarray:
        shape = (draws, self.tx_antennas, self.rx_antennas)
        words = np.tile(rng.integers(2**self._word_bits, size=draws), (len(deviations), 1))
        gains = np.ones(shape, complex) if self.channel == "awgn" else complex_normal(rng, *shape)
        noise = complex_normal(rng, draws, self.rx_antennas)
        decided = detect_hop(gains, words, noise, deviations, constellation(self.modulation))
        return np.bitwise_count(decided ^ words)

    def _block_errors(
        self,
        rng: np.random.Generator,
        draws: int,
        deviations: np.ndarray,
        generators: tuple[str, ...],
    ) -> np.ndarray:
        code, alphabet = convolutional_code(generators), constellation(self.modulation)
        messages = rng.integers(2, size=(draws, self.block_bits), dtype=bool).view(np.uint8)
        channel = self.tx_antennas, self.rx_antennas, self.channel == "rayleigh"
        hop = soft_hop(rng, encode(messages, code), deviations, alphabet, *channel)
        return np.array([(viterbi(llrs, code) ^ messages).sum(1, np.uint16) for llrs in hop])
