"""Steps that the loops over stacks of small complex matrices share."""

import numpy as np

from pncnb.phy.compiled import compiled


def adjoint(matrices: np.ndarray) -> np.ndarray:
    """The conjugate transpose of each matrix in a stack."""
    return matrices.conj().swapaxes(-1, -2)


@compiled(inline=True)
def scaled(value: complex, factor: float) -> complex:
    """Complex times real, without promoting the real number."""
    return complex(value.real * factor, value.imag * factor)


@compiled(inline=True)
def copy_regularised(target: np.ndarray, gram: np.ndarray, regulariser: float) -> None:
    """Fill the leading square of `target` with ``gram + regulariser * I``."""
    for i in range(len(gram)):
        for j in range(len(gram)):
            target[i, j] = gram[i, j]
        target[i, i] = gram[i, i].real + regulariser
