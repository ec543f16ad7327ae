"""Complex LLL reduction, and the detector of square QAM that it aids."""

import numpy as np

from pncnb.phy.compiled import compiled
from pncnb.phy.constellations import energy
from pncnb.phy.small_matrices import copy_regularised, scaled

LOVASZ_DELTA = 0.75


@compiled(inline=True)
def _nearest_integer(value: complex) -> complex:
    return complex(np.rint(value.real), np.rint(value.imag))


@compiled(inline=True)
def _shorten(upper: np.ndarray, transform: np.ndarray, k: int, by: int) -> None:
    """Take the nearest whole multiple of column `by` from column `k`."""
    multiple = _nearest_integer(scaled(upper[by, k], 1 / upper[by, by].real))
    for i in range(by + 1):
        upper[i, k] -= multiple * upper[i, by]
    for i in range(len(transform)):
        transform[i, k] -= multiple * transform[i, by]


@compiled(inline=True)
def _swap(upper: np.ndarray, transform: np.ndarray, k: int) -> None:
    """Exchange columns k - 1 and k, and rotate the two rows back to a real, positive diagonal."""
    for i in range(len(transform)):
        upper[i, k - 1], upper[i, k] = upper[i, k], upper[i, k - 1]
        transform[i, k - 1], transform[i, k] = transform[i, k], transform[i, k - 1]
    reciprocal = 1 / np.sqrt(energy(upper[k - 1, k - 1]) + energy(upper[k, k - 1]))
    cosine, sine = scaled(upper[k - 1, k - 1], reciprocal), upper[k, k - 1].real * reciprocal
    for j in range(k - 1, upper.shape[1]):
        top, bottom = upper[k - 1, j], upper[k, j]
        upper[k - 1, j] = cosine.conjugate() * top + scaled(bottom, sine)
        upper[k, j] = scaled(top, sine) - cosine * bottom
    upper[k, k - 1] = 0


@compiled(inline=True)
def reduce_basis(upper: np.ndarray, transform: np.ndarray) -> None:
    """Reduce a triangular basis R in place, to Q R T with Q unitary, and fill `transform` with T.

    R must have a real, positive diagonal, and keeps one. T is unimodular over the Gaussian
    integers. Columns of `upper` beyond the square are only rotated by Q.

    >>> upper, transform = np.array([[1, 3], [0, 1]], complex), np.empty((2, 2), complex)
    >>> reduce_basis(upper, transform)
    >>> transform.real
    array([[ 1., -3.],
           [ 0.,  1.]])
    """
    size = len(transform)
    for i in range(size):
        for j in range(size):
            transform[i, j] = 1.0 if i == j else 0.0
    k = 1
    while k < size:
        _shorten(upper, transform, k, k - 1)
        swapped = energy(upper[k - 1, k]) + energy(upper[k, k])
        if swapped < LOVASZ_DELTA * energy(upper[k - 1, k - 1]):
            _swap(upper, transform, k)
            k = max(k - 1, 1)
        else:
            for by in range(k - 2, -1, -1):
                _shorten(upper, transform, k, by)
            k += 1


@compiled(inline=True)
def _triangulate(upper: np.ndarray) -> None:
    """Turn [G, b] into [R, R^-H b], where G = R^H R."""
    for i in range(len(upper)):
        diagonal = upper[i, i].real
        for k in range(i):
            diagonal -= energy(upper[k, i])
            upper[i, k] = 0
        upper[i, i] = np.sqrt(diagonal)
        reciprocal = 1 / upper[i, i].real
        for j in range(i + 1, upper.shape[1]):
            value = upper[i, j]
            for k in range(i):
                value -= upper[k, i].conjugate() * upper[k, j]
            upper[i, j] = scaled(value, reciprocal)


@compiled(inline=True)
def _shift_to_indices(upper: np.ndarray, levels: int) -> None:
    """Restate the targets for z = (x + (levels - 1)(1 + j)) / 2, which lies on a lattice."""
    size = len(upper)
    for i in range(size):
        total = 0j
        for j in range(i, size):
            total += upper[i, j]
        offset = total * complex(levels - 1, levels - 1)
        for t in range(size, upper.shape[1]):
            upper[i, t] = scaled(upper[i, t] + offset, 0.5)


@compiled(inline=True)
def _cancel(upper: np.ndarray) -> None:
    """Replace each target by its lattice coordinates, decided one by one from the last."""
    size = len(upper)
    for i in range(size - 1, -1, -1):
        reciprocal = 1 / upper[i, i].real
        for t in range(size, upper.shape[1]):
            value = upper[i, t]
            for j in range(i + 1, size):
                value -= upper[i, j] * upper[j, t]
            upper[i, t] = _nearest_integer(scaled(value, reciprocal))


@compiled
def detect_reduced(
    gram: np.ndarray, matched: np.ndarray, regulariser: float, levels: int
) -> np.ndarray:
    """MMSE successive cancellation in an LLL-reduced basis, for y = A x + noise.

    `gram` is A^H A, (channels, streams, streams), and `matched` is A^H y, (channels, streams,
    symbols). Each axis of x is one of 1 - levels, 3 - levels, ..., levels - 1, and `regulariser`
    is the noise power over the power of x. Returns level indices, (channels, streams, symbols, 2).
    """
    count, size, symbols = matched.shape
    decided = np.empty((count, size, symbols, 2), np.uint8)
    upper = np.empty((size, size + symbols), np.complex128)
    transform = np.empty((size, size), np.complex128)
    for n in range(count):
        copy_regularised(upper, gram[n], regulariser)
        for i in range(size):
            for t in range(symbols):
                upper[i, size + t] = matched[n, i, t]
        _triangulate(upper)
        _shift_to_indices(upper, levels)
        reduce_basis(upper, transform)
        _cancel(upper)
        for i in range(size):
            for t in range(symbols):
                index = 0j
                for j in range(size):
                    index += transform[i, j] * upper[j, size + t]
                decided[n, i, t, 0] = int(min(max(index.real, 0.0), levels - 1.0))
                decided[n, i, t, 1] = int(min(max(index.imag, 0.0), levels - 1.0))
    return decided
