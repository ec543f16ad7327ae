"""Sionna doing the same work: batched, in its default single precision, one channel per block.

Importing this needs Sionna, which the project does not depend on; see docs/performance.md.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from sionna.phy.fec.conv import ConvEncoder, ViterbiDecoder
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.mimo import MaximumLikelihoodDetector, lmmse_equalizer
from sionna.phy.utils import complex_normal

from benchmarks.case import Rival

torch.set_num_threads(1)
torch.set_grad_enabled(False)
SYMBOLS = 100
source = BinarySource()


def _mimo(antennas: int, bits: int, detect: Callable, batch: int) -> Callable:
    """Conventional detection of every stream. Sionna has no network-coding receivers."""
    mapper = Mapper("qam", bits)

    def one_batch(snr_db: np.ndarray) -> np.ndarray:
        sent = source([batch, SYMBOLS, antennas, bits])
        channel = complex_normal([batch, 1, antennas, antennas])
        clean = mapper(sent)[..., 0] @ channel[:, 0].mT
        noise, errors = complex_normal(list(clean.shape)), []
        for snr in snr_db.tolist():
            # Scaled to white noise of unit variance, which single precision needs at high SNR.
            gain = 10 ** (snr / 20)
            white = torch.eye(antennas, dtype=channel.dtype)
            decided = detect(gain * clean + noise, gain * channel, white)
            errors.append((decided.reshape(sent.shape) != sent).sum(dim=(1, 2, 3)).numpy())
        return np.array(errors)

    def run(rng: np.random.Generator, draws: int, snr_db: np.ndarray) -> dict[str, np.ndarray]:
        return {"conventional": np.hstack([one_batch(snr_db) for _ in range(draws // batch)])}

    return run


def _mmse(bits: int, batch: int) -> Callable:
    demapper = Demapper("maxlog", "qam", bits, hard_out=True)

    def detect(y: torch.Tensor, h: torch.Tensor, s: torch.Tensor) -> torch.Tensor:
        return demapper(*lmmse_equalizer(y, h, s, whiten_interference=False))

    return _mimo(64, bits, detect, batch)


def _ml(batch: int) -> Callable:
    detector = MaximumLikelihoodDetector("bit", "maxlog", 4, "qam", 2, hard_out=True)
    return _mimo(4, 2, detector, batch)


def _viterbi(
    encoder: ConvEncoder,
    decoder: ViterbiDecoder,
    rng: np.random.Generator,
    draws: int,
    snr_db: np.ndarray,
) -> dict[str, np.ndarray]:
    sent = source([draws, 64])
    clean = 2 * encoder(sent) - 1
    noise, errors = torch.randn(clean.shape), []
    for variance in (10 ** (-snr_db / 10) / 2).tolist():
        decided = decoder(2 * (clean + variance**0.5 * noise) / variance)
        errors.append((decided != sent).sum(dim=1).numpy())
    return {"link": np.array(errors)}


_encoder = ConvEncoder(gen_poly=("1111001", "1011011"), terminate=True)
_decode = partial(_viterbi, _encoder, ViterbiDecoder(encoder=_encoder))

# The batch sizes are the fastest of the powers of two.
RIVALS = {
    "mmse-16qam": Rival("Sionna", _mmse(4, batch=4), draws=16, target=30),
    "mmse-64qam": Rival("Sionna", _mmse(6, batch=2), draws=8),
    "ml-4x4": Rival("Sionna", _ml(batch=8), draws=256, target=80),
    "viterbi": Rival("Sionna", _decode, draws=512, target=50),
}
