"""What a benchmark is made of. Each module of cases has a list named CASES."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pncnb.montecarlo.link import Link

Simulator = Callable[[np.random.Generator, int, np.ndarray], Mapping[str, np.ndarray]]
"""(rng, draws, snr_db) to the (SNRs, draws) bit errors of each curve, as a link gives them."""


def in_batches(run: Simulator, size: int) -> Simulator:
    """Run `size` draws at a time, few enough to stay in the cache."""

    def batched(rng: np.random.Generator, draws: int, snr_db: np.ndarray) -> dict[str, np.ndarray]:
        parts = [run(rng, size, snr_db) for _ in range(draws // size)]
        return {name: np.hstack([part[name] for part in parts]) for name in parts[0]}

    return batched


@dataclass(frozen=True)
class Rival:
    """Another implementation of the same work, its random numbers included."""

    name: str
    run: Simulator
    draws: int
    """Draws per call: the batch that suits it best, and at most about a second of work."""
    target: float | None = None
    """How many times faster pncnb is meant to be."""


@dataclass(frozen=True)
class Case:
    key: str
    title: str
    link: Link
    snr_db: Sequence[float]
    curves: Sequence[str]
    draws: int
    """Draws per timed call of `pncnb.simulate`."""
    rivals: Sequence[Rival] = ()
    floor: Callable[[np.random.Generator, int, np.ndarray], object] | None = None
    """The work that no implementation avoids, for (rng, draws, snr_db)."""
    floor_target: float | None = None
