"""Gauss's product of complex matrices, from three real products in place of four.

A matrix is held as *planes*, (3, rows, columns): its real part, its imaginary part and their sum.
"""

import numpy as np

from pncnb.phy.compiled import compiled


@compiled
def fill_planes(planes: np.ndarray, matrix: np.ndarray, sign: float) -> None:
    """The planes of `matrix`, or with a `sign` of -1 those of its conjugate."""
    for row in range(matrix.shape[0]):
        for column in range(matrix.shape[1]):
            real, imaginary = matrix[row, column].real, sign * matrix[row, column].imag
            planes[0, row, column], planes[1, row, column] = real, imaginary
            planes[2, row, column] = real + imaginary


@compiled
def _join(parts: np.ndarray, out: np.ndarray) -> None:
    for row in range(out.shape[0]):
        for column in range(out.shape[1]):
            real, imaginary = parts[0, row, column], parts[1, row, column]
            out[row, column] = complex(real - imaginary, parts[2, row, column] - real - imaginary)


@compiled
def multiply_planes(
    left: np.ndarray, right: np.ndarray, parts: np.ndarray, out: np.ndarray
) -> None:
    """Fill complex `out` with the product. `parts` is room for three real matrices of its shape."""
    for plane in range(3):
        np.dot(left[plane], right[plane], parts[plane])
    _join(parts, out)


@compiled
def product(left: np.ndarray, right: np.ndarray, adjoint: bool) -> np.ndarray:
    """``left @ right`` for two stacks of matrices; with `adjoint`, ``left.conj().mT @ right``.

    >>> product(np.array([[[1j], [2]]]), np.array([[[3], [1j]]]), True)
    array([[[0.-1.j]]])
    """
    count, rows, columns = len(left), left.shape[2 if adjoint else 1], right.shape[2]
    out, parts = np.empty((count, rows, columns), np.complex128), np.empty((3, rows, columns))
    first, second = np.empty((3, *left.shape[1:])), np.empty((3, *right.shape[1:]))
    for index in range(count):
        fill_planes(first, left[index], -1.0 if adjoint else 1.0)
        fill_planes(second, right[index], 1.0)
        if adjoint:
            for plane in range(3):
                np.dot(first[plane].T, second[plane], parts[plane])
            _join(parts, out[index])
        else:
            multiply_planes(first, second, parts, out[index])
    return out
