"""The second slot, Denno et al. (3): the relays send together, and each terminal sorts them out.

A terminal hears y = H^H x + n, and its detector needs only H y = H H^H x + H n.
"""

from typing import TYPE_CHECKING

import numpy as np

from pncnb.links.modulo_precoding.uplink import Uplink, as_points, stacked
from pncnb.phy.fading import complex_normal
from pncnb.phy.lattices import detect_reduced
from pncnb.phy.small_matrices import add_product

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
    both = uplink.gram.reshape(len(noise), -1, link.relays)
    matched = (np.sqrt(ratio) / link.half_step * noise.view(float)).view(complex)
    add_product(matched.reshape(*both.shape[:2], -1), both, as_points(forwarded, link.levels))
    decided = detect_reduced(stacked(uplink.gram), stacked(matched), ratio, link.levels)
    return decided.reshape(uplink.indices.shape)
