"""The first slot: both terminals precode, load their power and send, Denno et al. (1), (19)-(29).

Symbols and moduli are kept in half steps of the constellation, so that symbols are odd integers.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pncnb.phy.fading import complex_normal
from pncnb.phy.precoding import Precoder, design_precoder, feed_back
from pncnb.phy.small_matrices import add_product, adjoint

if TYPE_CHECKING:
    from pncnb.links.modulo_precoding.link import ModuloPrecoding


class Uplink(NamedTuple):
    """A batch of draws, before any SNR is chosen."""

    channel: np.ndarray
    """(draws, 2 terminals, relays, antennas)"""
    gram: np.ndarray
    """(draws, 2 terminals, relays, relays): H H^H"""
    joined: np.ndarray
    """(draws, relays, 2 antennas): both channels side by side"""
    indices: np.ndarray
    """(draws, 2 terminals, relays, symbols, 2 axes): the data, as level indices"""
    points: np.ndarray
    """(draws, 2 terminals, relays, symbols): the data, as odd integers on each axis"""
    noise: np.ndarray
    """(draws, relays, symbols), of unit variance"""


class Transmission(NamedTuple):
    """The first slot at one SNR."""

    sent: np.ndarray
    """(draws, 2 terminals, antennas, symbols): what leaves the antennas"""
    noise: np.ndarray
    """(draws, relays, symbols): what the relays add"""
    received: np.ndarray
    """(draws, relays, symbols)"""
    level: np.ndarray
    """(draws, 2 terminals): the gain gamma, by which a symbol of unit power is meant to arrive"""
    shifts: np.ndarray
    """(draws, 2 terminals, relays, symbols): the multiples of the modulus, as they arrive"""
    precoder: Precoder
    """The filters of terminals A and B of the first draw, then of the second, and so on"""


def transmit(
    link: "ModuloPrecoding", rng: np.random.Generator, draws: int, snr_db: float
) -> Transmission:
    """What goes over the air in the first slot of ``link.errors(rng, draws, ...)`` at one SNR.

    >>> from pncnb import ModuloPrecoding
    >>> slot = transmit(ModuloPrecoding(modulation="16qam"), np.random.default_rng(1), 2000, 10)
    >>> print(f"{np.sum(abs(slot.sent) ** 2, axis=(1, 2)).mean():.1f}")  # both terminals' power
    2.0
    """
    return send(link, draw_uplink(link, rng, draws), snr_db)


def draw_uplink(link: "ModuloPrecoding", rng: np.random.Generator, draws: int) -> Uplink:
    channel = complex_normal(rng, draws, 2, link.relays, link.antennas)
    noise = complex_normal(rng, draws, link.relays, link.symbols)
    shape = draws, 2, link.relays, link.symbols, 2
    indices = rng.integers(link.levels, size=shape, dtype=np.uint8)
    gram, joined = channel @ adjoint(channel), np.concatenate(channel.swapaxes(0, 1), axis=2)
    return Uplink(channel, gram, joined, indices, as_points(indices, link.levels), noise)


def as_points(indices: np.ndarray, levels: int) -> np.ndarray:
    """Pairs of level indices on the last axis, as complex numbers with odd parts."""
    return (2 * indices.astype(np.int8) - (levels - 1)).astype(float).view(complex)[..., 0]


def stacked(array: np.ndarray) -> np.ndarray:
    """Merge the axes of draws and terminals."""
    return array.reshape(-1, *array.shape[2:])


def output_powers(link: "ModuloPrecoding") -> np.ndarray:
    """The power that (26) assumes at each position: plain QAM first, then uniform on a square."""
    powers = np.full(link.relays, (link.period * link.half_step) ** 2 / 6)
    powers[0] = 1
    return powers


def load_power(link: "ModuloPrecoding", precoder: Precoder) -> np.ndarray:
    """Each terminal's level, (draws, 2)."""
    cost = (precoder.costs @ output_powers(link)).reshape(-1, 2)
    if link.power_loading == "joint":
        cost = (cost + cost[:, ::-1]) / 2
    elif link.power_loading == "back-off":
        cost = np.maximum(cost, cost[:, ::-1])
    return 1 / np.sqrt(cost)


def send(link: "ModuloPrecoding", uplink: Uplink, snr_db: float) -> Transmission:
    variance, draws = link.noise_variance(snr_db), len(uplink.channel)
    regulariser = link.regularisation * link.relays * variance
    precoder = design_precoder(
        stacked(uplink.channel), regulariser, link.ordering, stacked(uplink.gram)
    )
    level = load_power(link, precoder)
    gains = link.half_step * level.ravel()
    outputs, shifts = feed_back(stacked(uplink.points), gains, float(link.period), precoder)
    sent = np.zeros((draws, 2, link.antennas, link.symbols), complex)
    add_product(stacked(sent), precoder.forward, outputs)
    noise = (np.sqrt(variance) * uplink.noise.view(float)).view(complex)
    received = add_product(noise.copy(), uplink.joined, sent.reshape(draws, -1, link.symbols))
    return Transmission(sent, noise, received, level, shifts.reshape(uplink.points.shape), precoder)
