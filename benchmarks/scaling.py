"""How cost follows workers, draws, antennas and modulation order."""

import multiprocessing
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor

import pncnb
from benchmarks.timing import against, race, relative
from pncnb.montecarlo.link import Link, batch_draws

SM = pncnb.SpatialModulation(tx_antennas=8, rx_antennas=8, modulation="8psk")
MIMO = pncnb.SumDifference(
    bs_antennas=64, users=16, user_antennas=4, modulation="16qam", detector="mmse"
)
MODULO = pncnb.ModuloPrecoding(modulation="16qam")
ADAPTIVE = pncnb.AdaptiveMapping(modulations="qpsk,bpsk", code=(7, 5))
RUNS = {
    pncnb.SpatialModulation: ("0:2:14", ["relay"]),
    pncnb.SumDifference: ("0:5:50", ["conventional", "network_coding", "pnc"]),
    pncnb.ModuloPrecoding: ("0:2:14", None),
    pncnb.AdaptiveMapping: ("0:4:28", None),
}


def _run(link: Link, batches: int, workers: int = 1) -> Callable[[int], object]:
    snr_db, curves = RUNS[type(link)]
    options = {"curves": curves, "draws": batches * batch_draws(link), "workers": workers}
    return lambda seed: pncnb.simulate(link, snr_db, seed=seed, **options)


def _alone(link: Link, batches: int, seed: int) -> None:
    _run(link, batches)(seed)


def _apart(pool: Executor, link: Link, batches: int) -> Callable[[int], object]:
    """Half the work in each of two processes that share nothing: all that a second core gives."""
    return lambda seed: list(pool.map(_alone, [link] * 2, [batches // 2] * 2, [seed] * 2))


def workers() -> Iterator[Sequence[str]]:
    """Each round takes about two seconds on one worker."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for link, batches in ((SM, 400), (MIMO, 100), (MODULO, 120), (ADAPTIVE, 24)):
            works = _run(link, batches), _run(link, batches, 2), _apart(pool, link, batches)
            _, threads, apart = 1 / relative(race(works, time.perf_counter, rounds=15))
            target = against(1.8, threads >= 1.8)
            yield type(link).__name__, f"{threads:.2f}x", target, f"{apart:.2f}x"


def draws() -> Iterator[Sequence[str]]:
    counts = 10, 100, 1000
    times = relative(race([_run(SM, batches) for batches in counts], rounds=3))
    for batches, ratio in zip(counts, times, strict=True):
        tracemalloc.start()
        _run(SM, batches)(0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"{batches * SM.batch_draws:,}", f"{ratio:.1f}", f"{peak / 1e6:.1f}"


def sizes() -> Iterator[Sequence[str]]:
    orders = {name: {"modulation": name} for name in ("qpsk", "16qam", "64qam", "256qam")}
    pairs = ("qpsk+bpsk", "qpsk+qpsk", "16qam+qpsk", "16qam+16qam")
    families = [
        (SM, "antennas", {n: {"tx_antennas": n, "rx_antennas": n} for n in (4, 8, 16, 32)}),
        (SM, "modulation", orders),
        (MIMO, "antennas", {n: {"bs_antennas": n, "users": n // 4} for n in (32, 64, 128, 256)}),
        (MIMO, "modulation", orders),
        (MODULO, "antennas", {n: {"antennas": n, "relays": n} for n in (2, 4, 8, 16)}),
        (MODULO, "modulation", orders),
        (ADAPTIVE, "modulation", {pair: {"modulations": pair} for pair in pairs}),
    ]
    for base, what, variants in families:
        links = [base.replace(**changes) for changes in variants.values()]
        seconds = race([_run(link, 3) for link in links]) / [link.batch_draws for link in links]
        growth = ", ".join(f"{ratio:.1f}" for ratio in relative(seconds))
        yield type(base).__name__, f"{what}: {', '.join(map(str, variants))}", growth
