"""Measured numbers that keep their uncertainty through arithmetic."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

GROUPS = 64
"""Draws are dealt in turn to this many groups, which the jackknife leaves out one at a time."""


def _binary(function: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    return (
        lambda self, other: Estimate.of(function, self, other),
        lambda self, other: Estimate.of(function, other, self),
    )


@dataclass(frozen=True, eq=False)
class Estimate:
    """A value with a 95% interval, from `low` to `high`.

    It carries the value recomputed without each group of draws. Sums, differences and ratios
    are taken group by group, so their intervals allow for curves that share their draws.

    >>> heights = Estimate.mean(np.random.default_rng(1).normal(5, 1, 6400))
    >>> print(2 * heights - heights)
    4.996 ± 0.022
    """

    value: float
    replicates: np.ndarray = field(repr=False)
    groups: int = field(default=GROUPS, repr=False)
    """The groups that hold any draws."""

    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to the methods below

    @classmethod
    def from_groups(cls, totals: np.ndarray, counts: np.ndarray) -> "Estimate":
        """The ratio of two sums, each given by group."""
        with np.errstate(all="ignore"):
            replicates = (totals.sum() - totals) / (counts.sum() - counts)
            value = float(totals.sum() / counts.sum())
        return cls(value, replicates, int(np.count_nonzero(counts)))

    @classmethod
    def mean(cls, samples: ArrayLike) -> "Estimate":
        """The mean of one number from each independent draw."""
        samples = np.asarray(samples, float).ravel()
        group = np.arange(samples.size) % GROUPS
        return cls.from_groups(
            np.bincount(group, samples, GROUPS), np.bincount(group, None, GROUPS)
        )

    @classmethod
    def unknown(cls) -> "Estimate":
        """A number that the draws did not settle; whatever is computed from it is unknown too."""
        return cls(np.nan, np.full(GROUPS, np.nan))

    @classmethod
    def of(cls, function: Callable[..., Any], *inputs: "Estimate | float") -> "Estimate":
        """A smooth elementwise function, such as ``np.log10``, of estimates and plain numbers."""
        with np.errstate(all="ignore"):
            value = function(*(np.float64(float(item)) for item in inputs))
            replicates = function(*(getattr(item, "replicates", item) for item in inputs))
        groups = min(getattr(item, "groups", GROUPS) for item in inputs)
        return cls(float(value), np.broadcast_to(replicates, GROUPS), groups)

    __add__, __radd__ = _binary(operator.add)
    __sub__, __rsub__ = _binary(operator.sub)
    __mul__, __rmul__ = _binary(operator.mul)
    __truediv__, __rtruediv__ = _binary(operator.truediv)

    def __neg__(self) -> "Estimate":
        return Estimate.of(operator.neg, self)

    def __float__(self) -> float:
        return self.value

    @property
    def stderr(self) -> float:
        """The jackknife's standard error; infinite when one group decides the value."""
        if self.groups < 2 or not np.isfinite([self.value, *self.replicates]).all():
            return np.inf
        variance = self.replicates.var() * GROUPS * (self.groups - 1) / self.groups
        return float(np.sqrt(variance))

    def margin(self, risk: float = 0.05) -> float:
        """Half the width of the interval that misses with probability `risk`."""
        return float(-stdtrit(max(self.groups - 1, 1), risk / 2) * self.stderr)

    @property
    def low(self) -> float:
        return self.value - self.margin()

    @property
    def high(self) -> float:
        return self.value + self.margin()

    def __format__(self, spec: str) -> str:
        """With a format, the value alone. With none, the value and its 95% margin."""
        if not np.isfinite(self.value):
            return "unresolved"
        if spec:
            return format(self.value, spec)
        margin = self.margin()
        if not np.isfinite(margin):
            return f"{self.value:.3g} ± ∞"
        if margin <= 1e-12 * abs(self.value):
            return f"{self.value:.3g}"
        power = int(np.floor(np.log10(max(abs(self.value), margin))))
        if power < -3:
            return f"({self * 10.0**-power})e{power}"
        # The margin gets one digit, or two if it starts with 1 or 2. The value gets at most four.
        digits = max(min(-int(np.floor(np.log10(margin / 3))), 3 - power), 0)
        return f"{self.value:z.{digits}f} ± {max(margin, 10.0**-digits):.{digits}f}"

    def __str__(self) -> str:
        return format(self)

    def __repr__(self) -> str:
        return f"Estimate({self})"
