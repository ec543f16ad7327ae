"""Time one case against its rivals on one core, and check that their error rates agree."""

import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

import pncnb
from benchmarks.case import Case, Rival
from pncnb.montecarlo.batch import batch_rng, keep_freed_memory, single_blas_thread
from pncnb.montecarlo.counts import Counts
from pncnb.montecarlo.curve import Curve
from pncnb.montecarlo.link import batch_draws

REPEATS = 3


class Disagreement(Exception):
    """Two sides of a benchmark did not compute the same thing."""


def best_time(
    work: Callable[[int], object], clock: Callable[[], float] = time.process_time
) -> float:
    """The least time of a few calls, after one that compiles and warms up."""
    work(REPEATS)
    times = []
    for repeat in range(REPEATS):
        start = clock()
        work(repeat)
        times.append(clock() - start)
    return min(times)


def _time_rival(case: Case, rival: Rival, snr_db: np.ndarray) -> float:
    batches = []
    seconds = best_time(lambda k: batches.append(rival.run(batch_rng(7, k), rival.draws, snr_db)))
    draws = max(case.draws, rival.draws * len(batches))
    ours = pncnb.simulate(case.link, snr_db, curves=list(batches[0]), draws=draws, seed=8)
    for name, curve in ours.items():
        counts = Counts.of(np.hstack([batch[name] for batch in batches]), 0)
        theirs = Curve(name, curve.axis, snr_db, curve.bits_per_draw, counts)
        spread = np.hypot(theirs.stderr, curve.stderr * np.sqrt(1 + draws / theirs.draws))
        testable = curve.error_draws * theirs.draws / draws >= 10
        if not testable.any() and len(snr_db) > 1:
            raise Disagreement(f"{case.key}: too few errors to compare {name} with {rival.name}")
        if (abs(theirs.ber - curve.ber) > 4 * spread)[testable].any():
            raise Disagreement(
                f"{case.key}: {rival.name} gives\n{theirs}\nbut pncnb gives\n{curve}"
            )
    return seconds / rival.draws


def _seconds(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.3g} µs"


def against(target: float | None, met: bool) -> str:
    return "" if target is None else f"{target:g}x, {'met' if met else 'MISSED'}"


def _sweep_rows(case: Case, snr_db: np.ndarray, full: bool) -> Iterator[Sequence[str]]:
    def ours(seed: int) -> object:
        options = {"curves": case.curves, "draws": case.draws, "seed": seed, "workers": 1}
        return pncnb.simulate(case.link, snr_db, **options)

    own = best_time(ours) / case.draws
    start = case.title, str(len(snr_db)), _seconds(own)
    for rival in case.rivals:
        seconds = _time_rival(case, rival, snr_db)
        target = against(rival.target if full else None, seconds / own >= (rival.target or 0))
        yield *start, f"{rival.name} {_seconds(seconds)}", f"{seconds / own:.1f}x faster", target
    if floor := case.floor:
        size = batch_draws(case.link)
        batches = range(max(1, case.draws // size))

        def unavoidable(seed: int) -> None:
            for index in batches:
                floor(batch_rng(seed, index), size, snr_db)

        seconds = best_time(unavoidable) / (size * len(batches))
        limit = case.floor_target if full else None
        target = against(limit, own / seconds <= (limit or 0))
        yield *start, f"floor {_seconds(seconds)}", f"{own / seconds:.1f}x the floor", target
    if not case.rivals and not case.floor:
        yield *start, "", "", ""


HEADER = ("Work", "SNRs", "pncnb, per draw", "Against", "Ratio", "Target")


def rows(case: Case) -> Iterator[Sequence[str]]:
    """The whole sweep, and then its middle SNR alone, which shows what sharing draws is worth."""
    snr_db = np.array(case.snr_db, float)
    keep_freed_memory()  # the rivals profit from it too
    with single_blas_thread():
        yield from _sweep_rows(case, snr_db, full=True)
        if len(snr_db) > 1:
            yield from _sweep_rows(case, snr_db[[len(snr_db) // 2]], full=False)
