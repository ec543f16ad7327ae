"""Links with known error rates, for testing the engine."""

import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Bursts:
    """A draw is hit with probability 10^(-snr/10), and then loses 1 to 7 of its 8 bits.

    So the BER of ``plain`` is half that probability. ``worse`` needs exactly 1 dB more.
    """

    batch_draws: int = 500
    pause: float = 0.0

    axis = "SNR"
    curves = {"plain": 8, "worse": 8}

    def errors(self, rng, draws, snr_db, curves):
        time.sleep(self.pause)
        luck, size = rng.random(draws), rng.integers(1, 8, draws)
        shift = {"plain": 0, "worse": 1}
        return {
            name: size * (luck < 10 ** ((shift[name] - snr_db[:, None]) / 10)) for name in curves
        }
