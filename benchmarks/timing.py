"""Time one case against its rivals on one core, and check that their error rates agree."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

import pncnb
from benchmarks.case import Case, Rival
from pncnb.montecarlo.batch import batch_rng, keep_freed_memory, single_blas_thread
from pncnb.montecarlo.counts import Counts
from pncnb.montecarlo.curve import Curve
from pncnb.montecarlo.link import batch_draws

HEADER = ("Work", "SNRs", "pncnb, per draw", "Against", "Ratio", "Target")
ROUNDS = 7


class Disagreement(Exception):
    """Two sides of a benchmark did not compute the same thing."""


def race(
    works: Sequence[Callable[[int], object]],
    clock: Callable[[], float] = time.process_time,
    rounds: int = ROUNDS,
) -> np.ndarray:
    """Seconds by (round, work), after a round that compiles and warms up.

    The works take turns, so that a machine whose speed drifts slows them all alike.
    """
    seconds = np.empty((rounds + 1, len(works)))
    for seed in range(rounds + 1):
        for column, work in enumerate(works):
            start = clock()
            work(seed)
            seconds[seed, column] = clock() - start
    return seconds[1:]


def relative(seconds: np.ndarray) -> np.ndarray:
    """Each work's time over the first's: the median over the rounds."""
    return np.median(seconds / seconds[:, :1], axis=0)


def _check(case: Case, rival: Rival, snr_db: np.ndarray, batches: Sequence[Mapping]) -> None:
    draws = max(case.draws, rival.draws * len(batches))
    ours = pncnb.simulate(case.link, snr_db, curves=list(batches[0]), draws=draws, seed=8)
    for name, curve in ours.items():
        counts = Counts.of(np.hstack([batch[name] for batch in batches]), 0)
        theirs = Curve(name, curve.axis, snr_db, curve.bits_per_draw, counts)
        spread = np.hypot(theirs.stderr, curve.stderr * np.sqrt(1 + draws / theirs.draws))
        testable = curve.error_draws * theirs.draws / draws >= 10
        if not testable.any():
            raise Disagreement(f"{case.key}: too few errors to compare {name} with {rival.name}")
        if (abs(theirs.ber - curve.ber) > 4 * spread)[testable].any():
            raise Disagreement(f"{case.key}: {rival.name} gives\n{theirs}\nbut we give\n{curve}")


def _duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.3g} µs"


def against(target: float | None, met: bool) -> str:
    return "" if target is None else f"{target:g}x, {'met' if met else 'missed'}"


def _sweep_rows(case: Case, snr_db: np.ndarray, targets: bool) -> Iterator[Sequence[str]]:
    size, outputs = batch_draws(case.link), {rival.name: [] for rival in case.rivals}
    batches = range(max(1, case.draws // size))

    def ours(seed: int) -> None:
        pncnb.simulate(
            case.link, snr_db, curves=case.curves, draws=case.draws, seed=seed, workers=1
        )

    def theirs(rival: Rival, seed: int) -> None:
        outputs[rival.name].append(rival.run(batch_rng(99, seed), rival.draws, snr_db))

    def floor(seed: int) -> None:
        for index in batches if case.floor else ():
            case.floor(batch_rng(seed, index), size, snr_db)

    seconds = race([ours, floor, *(partial(theirs, rival) for rival in case.rivals)])
    seconds /= [case.draws, size * len(batches), *(rival.draws for rival in case.rivals)]
    own, (_, share, *ratios) = np.median(seconds[:, 0]), relative(seconds)
    start = case.title, str(len(snr_db)), _duration(own)
    for rival, ratio in zip(case.rivals, ratios, strict=True):
        _check(case, rival, snr_db, outputs[rival.name])
        target = against(rival.target if targets else None, ratio >= (rival.target or 0))
        yield *start, rival.name, f"{ratio:.1f}x faster", target
    if case.floor:
        limit = case.floor_target if targets else None
        target = against(limit, 1 / share <= (limit or 0))
        yield *start, "floor", f"{1 / share:.2f}x its time", target
    elif not case.rivals:
        yield *start, "", "", ""


def rows(case: Case) -> Iterator[Sequence[str]]:
    """The whole sweep, and then its middle SNR alone, which shows what sharing draws is worth."""
    snr_db = np.array(case.snr_db, float)
    keep_freed_memory()  # the rivals profit from it too
    with single_blas_thread():
        yield from _sweep_rows(case, snr_db, targets=True)
        if len(snr_db) > 1:
            yield from _sweep_rows(case, snr_db[[(len(snr_db) - 1) // 2]], targets=False)
