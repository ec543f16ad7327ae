"""One batch of draws: the unit of work that a thread, process or cluster node takes."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  (loads the BLAS that Numba calls, so that it is limited too)
from threadpoolctl import ThreadpoolController

from pncnb.montecarlo.counts import Counts
from pncnb.montecarlo.fingerprint import package_digest
from pncnb.montecarlo.link import Link, all_curves, batch_draws
from pncnb.validation import ParameterError


@cache
def _blas_pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def single_blas_thread() -> AbstractContextManager[Any]:
    """Batches already fill the cores, so BLAS must not start threads of its own."""
    if all(pool.num_threads == 1 for pool in _blas_pools().lib_controllers):
        return nullcontext()
    return _blas_pools().limit(limits=1)


@cache
def keep_freed_memory() -> None:
    """Let one batch reuse the pages of the last, rather than fault them all in again.

    glibc hands freed memory back to the system once it exceeds twice the largest block freed so
    far (up to 32 MB). This block is never touched, so it costs nothing there or anywhere else.
    """
    np.empty(30 * 2**20, np.uint8)


def batch_rng(seed: int, index: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(index,))))


def run_batch(
    link: Link,
    seed: int,
    index: int,
    draws: int,
    snr_db: np.ndarray,
    curves: Sequence[str],
    code: str,
) -> dict[str, Counts]:
    """Count the errors of batch number `index`. `code` is the caller's `package_digest`."""
    if code != package_digest():
        raise RuntimeError("a worker has other pncnb code than the caller; install the same on all")
    keep_freed_memory()
    with single_blas_thread():
        errors = link.errors(batch_rng(seed, index), draws, snr_db.copy(), curves)
    bits, counts = all_curves(link), {}
    for name in curves:
        if name not in errors:
            raise ParameterError(f"link.errors returned nothing for curve {name!r}")
        table, shape = np.asarray(errors[name]), (len(snr_db), draws)
        if table.shape != shape or table.dtype.kind not in "biu":
            raise ParameterError(
                f"link.errors must return whole numbers of shape (SNRs, draws) = {shape} for "
                f"curve {name!r}, not {table.dtype} of shape {table.shape}"
            )
        if table.min() < 0 or table.max() > bits[name]:
            raise ParameterError(
                f"link.errors must count from 0 to {bits[name]} errors a draw on curve {name!r}"
            )
        counts[name] = Counts.of(table, index * batch_draws(link))
    return counts
