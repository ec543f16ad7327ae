"""The least distance that each pair of antennas could reach, were its symbols unconstrained.

A search can skip every pair whose floor lies above the best distance found so far. Nothing here
looks at what was sent, so a real receiver could do the same.
"""

from typing import NamedTuple

import numpy as np

from pncnb.links.spatial_modulation.uplink import Gram
from pncnb.phy.compiled import compiled
from pncnb.phy.constellations import energy


class Planes(NamedTuple):
    """The plane that each pair of columns spans, as (tx, tx) arrays. Needs two receive antennas."""

    ratio: np.ndarray
    """r12 / r11 of the pair's QR factorisation"""
    inverse_height: np.ndarray
    """1 / r22^2"""
    floors: np.ndarray
    """The squared distance from the received vector to the plane, less |y|^2"""


@compiled
def empty_planes(antennas: int) -> Planes:
    shape = antennas, antennas
    return Planes(np.empty(shape, np.complex128), np.empty(shape), np.empty(shape))


@compiled(reorder=True, inline=True)
def fill_planes(planes: Planes, gram: Gram) -> None:
    """The part that depends on the channel alone."""
    antennas = gram.cross.shape[0]
    for i in range(antennas):
        inverse = 1 / gram.power[0, i]
        for j in range(antennas):
            planes.ratio[i, j] = gram.cross[i, j] * inverse
            height = gram.power[1, j] - energy(gram.cross[i, j]) * inverse
            planes.inverse_height[i, j] = 1 / height


@compiled(reorder=True, inline=True)
def fill_floors(planes: Planes, gram: Gram, match: np.ndarray) -> tuple[int, int]:
    """Fill in the floors, and return the pair with the lowest, which is best tried first."""
    antennas = gram.cross.shape[0]
    lowest, pair = np.inf, (0, 0)
    for i in range(antennas):
        along = energy(match[0, i]) / gram.power[0, i]
        for j in range(antennas):
            across = match[1, j] - planes.ratio[i, j].conjugate() * match[0, i]
            floor = -along - energy(across) * planes.inverse_height[i, j]
            planes.floors[i, j] = floor
            if floor < lowest:
                lowest, pair = floor, (i, j)
    return pair
