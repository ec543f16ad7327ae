"""What really goes over the air in a link's first slot, for measuring its energy and noise."""

from typing import NamedTuple

import numpy as np

from pncnb.links.equal_rate.schemes import PerBit
from pncnb.links.modulo_precoding import uplink as precoded
from pncnb.links.spatial_modulation import uplink as spatial
from pncnb.links.spatial_modulation.link import SpatialModulation
from pncnb.links.sum_difference import uplink as streams
from pncnb.links.sum_difference.link import SumDifference
from pncnb.phy.constellations import constellation
from pncnb.phy.fading import noise_deviation


class OnAir(NamedTuple):
    """The relay hears ``channel @ sent + noise``."""

    channel: np.ndarray
    """(draws, relay antennas, both terminals' antennas)"""
    sent: np.ndarray
    """(draws, both terminals' antennas, uses)"""
    noise: np.ndarray
    """(draws, relay antennas, uses)"""


def _spatial(link: SpatialModulation, rng: np.random.Generator, draws: int, snr: float) -> OnAir:
    tx, alphabet = link.tx_antennas, constellation(link.modulation)
    words, channel, noise = spatial.draw_uplink(rng, draws, tx, link.rx_antennas, link.word_bits)
    antennas, labels = np.divmod(words.T[..., None], len(alphabet.points))
    sent = (antennas == np.arange(tx)) * alphabet.points[labels] * np.sqrt(link.terminal_power)
    return OnAir(
        channel.reshape(draws, 2 * tx, -1).swapaxes(1, 2),
        sent.reshape(draws, -1, 1),
        noise[..., None] * noise_deviation(np.array(snr)),
    )


def _streams(link: SumDifference, rng: np.random.Generator, draws: int, snr: float) -> OnAir:
    alphabet = constellation(link.modulation)
    sizes = link.bs_antennas, link.users * link.user_antennas, link.symbols, len(alphabet.grid)
    uplink = streams.draw_uplink(rng, draws, *sizes)
    noise = uplink.noise * noise_deviation(np.array(snr))
    return OnAir(uplink.channel, uplink.symbols * alphabet.unit, noise)


def on_air(scheme: PerBit, rng: np.random.Generator, draws: int, snr_db: float) -> OnAir:
    """The signals behind ``scheme.errors(rng, draws, ...)`` at one point of the common axis."""
    link, snr = scheme.link, snr_db + scheme.shift_db
    if isinstance(link, SpatialModulation):
        return _spatial(link, rng, draws, snr)
    if isinstance(link, SumDifference):
        return _streams(link, rng, draws, snr)
    uplink = precoded.draw_uplink(link, rng, draws)
    slot = precoded.send(link, uplink, snr)
    return OnAir(uplink.joined, slot.sent.reshape(draws, -1, link.symbols), slot.noise)
