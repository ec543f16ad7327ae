"""One error-rate curve with its uncertainty."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pncnb.montecarlo.counts import Counts
from pncnb.montecarlo.estimate import GROUPS, Estimate
from pncnb.montecarlo.intervals import ber_interval, ber_stderr


class OutsideSweep(ValueError):
    """The sweep does not hold what was asked of it."""


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """Arrays over the sweep: `snr_db`, `ber`, `stderr`, `low`, `high`, `errors`, `bits`, `draws`.

    `low` and `high` bound a 95% interval. Where no error was seen `ber` is 0, and `high` is the
    number to quote.
    """

    name: str
    axis: str
    snr_db: np.ndarray
    bits_per_draw: int
    counts: Counts

    @property
    def draws(self) -> np.ndarray:
        return self.counts.draws

    @property
    def error_draws(self) -> np.ndarray:
        """Draws with at least one bit error."""
        return self.counts.error_draws

    @property
    def errors(self) -> np.ndarray:
        return self.counts.group_errors.sum(axis=1)

    @property
    def bits(self) -> np.ndarray:
        return self.draws * self.bits_per_draw

    @property
    def ber(self) -> np.ndarray:
        return self.errors / self.bits

    @property
    def stderr(self) -> np.ndarray:
        return ber_stderr(self.errors, self.counts.squares, self.draws, self.bits_per_draw)

    def interval(self, risk: float = 0.05) -> tuple[np.ndarray, np.ndarray]:
        """The ends of the intervals that each miss with probability `risk`."""
        return ber_interval(self.ber, self.stderr, self.draws, self.error_draws, risk)

    @cached_property
    def low(self) -> np.ndarray:
        return self.interval()[0]

    @cached_property
    def high(self) -> np.ndarray:
        return self.interval()[1]

    def ber_at(self, snr_db: float) -> Estimate:
        """The BER at one of the sweep's points, ready for ratios and differences."""
        rows = np.flatnonzero(abs(self.snr_db - snr_db) < 1e-9)
        if not rows.size:
            raise OutsideSweep(f"{snr_db:g} dB is not a point of the {self.name} sweep")
        row = rows[0]
        if not self.errors[row]:
            return Estimate(0.0, np.full(GROUPS, np.nan))
        group_draws = (self.draws[row] - np.arange(GROUPS) + GROUPS - 1) // GROUPS
        return Estimate.from_groups(self.counts.group_errors[row], group_draws * self.bits_per_draw)

    def snr_at(self, ber: float) -> Estimate:
        """The SNR in dB at which the curve first falls to `ber`.

        Log BER is taken as straight between the two neighbouring points. The interval holds the
        sampling error only, so keep the points within about 2 dB where the curve bends.
        """
        if not 0 < ber < 1:
            raise ValueError(f"ber must lie between 0 and 1, not {ber!r}")
        order = np.argsort(self.snr_db)
        snr, rates = self.snr_db[order], self.ber[order]
        crossings = np.flatnonzero((rates[:-1] >= ber) & (rates[1:] <= ber))
        if not crossings.size:
            raise OutsideSweep(
                f"the {self.name} sweep misses BER {ber:g}: it runs from {rates[0]:.3g} at "
                f"{snr[0]:g} dB to {rates[-1]:.3g} at {snr[-1]:g} dB; widen snr_db"
            )
        left, right = snr[crossings[0] : crossings[0] + 2]
        if not rates[crossings[0] + 1]:
            raise OutsideSweep(
                f"the {self.name} sweep misses BER {ber:g}: it saw no error at {right:g} dB; "
                f"use more draws, or more points between {left:g} and {right:g} dB"
            )
        return Estimate.of(
            lambda above, below: (
                left + (right - left) * np.log(above / ber) / np.log(above / below)
            ),
            self.ber_at(left),
            self.ber_at(right),
        )

    def gain_over(self, other: "Curve", ber: float) -> Estimate:
        """How many dB less than `other` this curve needs to reach `ber`."""
        if self.axis != other.axis:
            raise ValueError(f"the curves have different axes: {self.axis} and {other.axis}")
        return other.snr_at(ber) - self.snr_at(ber)

    def __repr__(self) -> str:
        rows = [
            f"{snr:8g} dB  {f'{ber:.2e}' if ber else 'no error':>9}  [{low:.2e}, {high:.2e}]"
            f"  {draws} draws"
            for snr, ber, low, high, draws in zip(
                self.snr_db, self.ber, self.low, self.high, self.draws, strict=True
            )
        ]
        return "\n".join([f"{self.name}: BER against {self.axis}, with 95% intervals", *rows])
