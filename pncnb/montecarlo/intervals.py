"""Intervals for a bit error rate whose independent unit is the channel draw."""

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit


def ber_stderr(errors: np.ndarray, squares: np.ndarray, draws: np.ndarray, bits: int) -> np.ndarray:
    """The standard error of the BER, from the spread of the errors per draw of `bits` bits."""
    spread = np.maximum(squares - errors.astype(float) ** 2 / draws, 0) / np.maximum(draws - 1, 1)
    return np.sqrt(spread / draws) / bits


def ber_interval(
    ber: np.ndarray,
    stderr: np.ndarray,
    draws: np.ndarray,
    error_draws: np.ndarray,
    risk: float = 0.05,
) -> tuple[np.ndarray, np.ndarray]:
    """A Clopper-Pearson interval on the effective sample size p(1 - p) / stderr^2.

    Only draws with errors say anything about the spread, so Student's t on their number shrinks
    that size. It never falls below the number of draws, which is the worst case of each draw
    being all right or all wrong, and which gives the upper bound where no error was seen.

    >>> none = np.array([0])
    >>> ber_interval(none, none, np.array([1000]), none)[1].round(4)
    array([0.0037])
    """
    with np.errstate(all="ignore"):
        caution = (ndtri(risk / 2) / stdtrit(np.maximum(error_draws - 1, 1), risk / 2)) ** 2
        size = np.where(stderr > 0, np.maximum(caution * ber * (1 - ber) / stderr**2, draws), draws)
    wrong, right = size * ber, size * (1 - ber)
    low = np.where(wrong > 0, betaincinv(wrong, right + 1, risk / 2), 0.0)
    high = np.where(right > 0, betaincinv(wrong + 1, right, 1 - risk / 2), 1.0)
    return low, high
