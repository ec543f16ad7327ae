"""Joint ML for spatial modulation, against a batched NumPy search of every pair of words."""

import numpy as np

import pncnb
from benchmarks.case import Case, Rival
from pncnb.links.spatial_modulation.uplink import draw_uplink
from pncnb.phy.constellations import constellation

LINK = pncnb.SpatialModulation(tx_antennas=8, rx_antennas=8, modulation="8psk")


def draw(rng: np.random.Generator, draws: int, snr_db: np.ndarray) -> tuple[np.ndarray, ...]:
    return draw_uplink(rng, draws, LINK.tx_antennas, LINK.rx_antennas, LINK.word_bits)


def brute_force(rng: np.random.Generator, draws: int, snr_db: np.ndarray) -> dict[str, np.ndarray]:
    words, channel, noise = draw(rng, draws, snr_db)
    points, size, each = constellation(LINK.modulation).points, 2**LINK.word_bits, np.arange(draws)
    images = (channel[:, :, :, None] * points[:, None]).reshape(draws, 2, size, -1)
    sums = (images[:, 0, :, None] + images[:, 1, None]).reshape(draws, size * size, -1)
    clean = sums[each, words[0] * size + words[1]]
    errors = []
    for snr in snr_db:
        gaps = ((clean + 10 ** (-snr / 20) * noise)[:, None] - sums).view(float)
        first, second = np.divmod(np.einsum("dpr,dpr->dp", gaps, gaps).argmin(axis=1), size)
        errors.append(np.bitwise_count(first ^ second ^ words[0] ^ words[1]))
    return {"relay": np.array(errors)}


def many_batches(rng: np.random.Generator, draws: int, snr_db: np.ndarray) -> dict[str, np.ndarray]:
    """Batches of 16 draws, which stay in the cache and are NumPy's fastest."""
    return {"relay": np.hstack([brute_force(rng, 16, snr_db)["relay"] for _ in range(draws // 16)])}


CASES = [
    Case(
        "sm-ml",
        "Spatial modulation, ML, N=8, 8-PSK",
        LINK,
        snr_db=range(0, 16, 2),
        curves=["relay"],
        draws=100_000,
        rivals=[Rival("NumPy", many_batches, draws=1024, target=100)],
        floor=draw,
        floor_target=2,
    )
]
