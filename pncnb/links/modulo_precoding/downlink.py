"""The second slot, Denno et al. (3): the relays send together, and each terminal sorts them out.

A terminal hears y = H^H x + n, and its detector needs only H y = H H^H x + H n.
"""

from typing import TYPE_CHECKING

import numpy as np

from pncnb.links.modulo_precoding.uplink import Uplink, as_points
from pncnb.phy.compiled import compiled
from pncnb.phy.fading import complex_normal
from pncnb.phy.lattices import detect_reduced
from pncnb.phy.small_matrices import add_product, scaled_copy

if TYPE_CHECKING:
    from pncnb.links.modulo_precoding.link import ModuloPrecoding


def draw_matched_noise(rng: np.random.Generator, uplink: Uplink) -> np.ndarray:
    """H n for noise of unit variance, (draws, 2 terminals, relays, symbols)."""
    draws, _, _, antennas = uplink.channel.shape
    return uplink.channel @ complex_normal(rng, draws, 2, antennas, uplink.noise.shape[2])


def broadcast(
    link: "ModuloPrecoding", uplink: Uplink, forwarded: np.ndarray, noise: np.ndarray, snr_db: float
) -> np.ndarray:
    """The level indices that the terminals decide, (draws, 2 terminals, relays, symbols, 2)."""
    ratio = link.noise_variance(snr_db) / link.relay_power
    return _broadcast(uplink.gram, forwarded, noise, ratio, link.half_step, link.levels)


@compiled
def _broadcast(
    gram: np.ndarray,
    forwarded: np.ndarray,
    noise: np.ndarray,
    ratio: float,
    half_step: float,
    levels: int,
) -> np.ndarray:
    draws, _, relays, symbols = noise.shape
    matched = scaled_copy(noise, np.sqrt(ratio) / half_step)
    both, apart = (draws, 2 * relays, -1), (2 * draws, relays, -1)
    add_product(matched.reshape(both), gram.reshape(both), as_points(forwarded, levels))
    decided = detect_reduced(gram.reshape(apart), matched.reshape(apart), ratio, levels)
    return decided.reshape(draws, 2, relays, symbols, 2)
