"""The whole record of one curve. Its size does not depend on the number of draws."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from pncnb.montecarlo.estimate import GROUPS


@dataclass(frozen=True, eq=False)
class Counts:
    """Raw counts, one row per SNR."""

    draws: np.ndarray
    error_draws: np.ndarray
    """Draws with at least one bit error."""
    squares: np.ndarray
    """The sum over draws of the squared number of bit errors."""
    group_errors: np.ndarray
    """(SNRs, GROUPS): draw n adds its bit errors to group n mod GROUPS."""

    @classmethod
    def zeros(cls, points: int) -> "Counts":
        draws, error_draws, squares = np.zeros((3, points), np.int64)
        return cls(draws, error_draws, squares, np.zeros((points, GROUPS), np.int64))

    @classmethod
    def of(cls, errors: np.ndarray, first_draw: int) -> "Counts":
        """Reduce the (SNRs, draws) bit errors of a batch that starts at draw `first_draw`."""
        points, draws = errors.shape
        offset = first_draw % GROUPS
        dealt = np.zeros((points, -(-(offset + draws) // GROUPS) * GROUPS), np.int64)
        dealt[:, offset : offset + draws] = errors
        return cls(
            np.full(points, draws, np.int64),
            np.array([np.count_nonzero(row) for row in errors], np.int64),
            np.einsum("ij,ij->i", dealt, dealt),
            dealt.reshape(points, -1, GROUPS).sum(axis=1),
        )

    def add(self, rows: np.ndarray, other: "Counts") -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] += getattr(other, field.name)

    def __getitem__(self, rows: np.ndarray) -> "Counts":
        return Counts(*(getattr(self, field.name)[rows] for field in fields(self)))

    def to_json(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name).tolist() for field in fields(self)}

    @classmethod
    def from_json(cls, data: dict[str, Any], points: int) -> "Counts":
        counts = cls.zeros(points)
        for field in fields(cls):
            target, stored = getattr(counts, field.name), np.array(data[field.name])
            whole = stored.dtype.kind in "if" and ((stored >= 0) & (stored % 1 == 0)).all()
            if stored.shape != target.shape or not whole:
                raise ValueError(f"{field.name} does not hold counts for {points} points")
            target[...] = stored
        return counts
