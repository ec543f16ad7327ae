"""What to simulate and when to stop: everything that the counts depend on."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pncnb.montecarlo.counts import Counts
from pncnb.montecarlo.intervals import ber_stderr
from pncnb.montecarlo.link import Link

MIN_ERROR_DRAWS = 100
"""A standard error from fewer draws with errors is too unreliable to stop on."""


@dataclass(frozen=True)
class Plan:
    link: Link
    snr_db: np.ndarray
    """Ascending."""
    bits: dict[str, int]
    """Bits per draw of each curve asked for."""
    seed: int
    max_draws: int
    precision: float | None
    """None runs every point to `max_draws`."""

    @property
    def stopping(self) -> dict[str, Any]:
        if self.precision is None:
            return {"draws": self.max_draws}
        return {"precision": self.precision, "max_draws": self.max_draws}

    def running(self, curve: str, counts: Counts) -> np.ndarray:
        """Which points of a curve need more draws."""
        more = counts.draws < self.max_draws
        if self.precision is None or not counts.draws.all():
            return more
        errors, bits = counts.group_errors.sum(axis=1), self.bits[curve]
        stderr = ber_stderr(errors, counts.squares, counts.draws, bits)
        precise = stderr <= self.precision * errors / (counts.draws * bits)
        return more & ~(precise & (counts.error_draws >= MIN_ERROR_DRAWS))
