"""The sweep that skips error-free draws, against the receiver that equalises them all."""

import numpy as np
import pytest

from pncnb.links.sum_difference.equaliser import Equaliser
from pncnb.links.sum_difference.error_bounds import (
    ErrorBounds,
    classes_are_right,
    streams_are_right,
)
from pncnb.links.sum_difference.receivers import LinearReceiver
from pncnb.links.sum_difference.schemes import SCHEMES, scheme_errors
from pncnb.links.sum_difference.uplink import bit_errors, classes_of, draw_uplink
from tests.links.test_sum_difference_receivers import literal_equaliser, literal_mapper

SIGMAS = 10 ** (-np.arange(-10, 60, 2) / 20)


@pytest.mark.parametrize("levels", [2, 4, 16])
@pytest.mark.parametrize("detector", ["zf", "mmse", "mmse-printed"])
# With few streams and symbols the bounds are nearly tight, so a wrong one would skip an error.
@pytest.mark.parametrize("shape", [(500, 2, 2, 1), (100, 5, 4, 7), (3, 32, 32, 20)])
def test_every_draw_has_the_errors_of_the_plain_receiver(shape, detector, levels):
    uplink = draw_uplink(np.random.default_rng(levels), *shape, levels)
    equaliser, classes = Equaliser(uplink), classes_of(uplink.sent)
    together = scheme_errors(uplink, detector, SIGMAS, SCHEMES)
    for point, sigma in enumerate(SIGMAS):
        plain = LinearReceiver(uplink, equaliser, detector, sigma)
        for name, sent in zip(SCHEMES, (uplink.sent, classes, classes), strict=True):
            assert (together[name][point] == bit_errors(getattr(plain, name), sent)).all()
    for name in SCHEMES:
        assert together[name].any() and not together[name].all()
        assert (scheme_errors(uplink, detector, SIGMAS, [name])[name] == together[name]).all()


@pytest.mark.parametrize("forcing", [True, False])
def test_bounds_hold_and_are_not_far_off(forcing):
    uplink = draw_uplink(np.random.default_rng(1), 20, 4, 4, 10, 4)
    regularisers, deviations = SIGMAS**2 * (not forcing), SIGMAS * uplink.energy**0.5
    bounds = ErrorBounds(Equaliser(uplink), forcing).at(regularisers, deviations)
    for draw, point in np.ndindex(bounds.shape[:2]):
        channel, symbols = uplink.channel[draw], uplink.symbols[draw]
        received = channel @ symbols + deviations[point] * uplink.noise[draw]
        one, two = np.split(literal_equaliser(channel, regularisers[point]) @ received - symbols, 2)
        misses = abs(np.array([one, two, one + two, one - two])).max(axis=2)
        assert (misses <= bounds[draw, point]).all() and (bounds[draw, point] < 5 * misses).all()


@pytest.mark.parametrize("levels", [2, 4, 8])
def test_a_proof_covers_the_worst_samples_within_its_bounds(levels):
    rng, proofs = np.random.default_rng(5), np.zeros(2, int)
    i, j, x_sign, y_sign = np.indices((levels, levels, 2, 2)).reshape(4, -1)
    first, second = 2.0 * i - (levels - 1), 2.0 * j - (levels - 1)
    for _ in range(400):
        bounds, variances = rng.uniform(0, 1.4, (4, 1)), 10 ** rng.uniform(-2, 0.5, (2, 1))
        gains = 1 - rng.uniform(0, 0.5 / levels, (2, 1))
        if streams_are_right(bounds, gains[:, 0].copy(), levels):
            values = (first + (2 * x_sign - 1) * bounds[:2]) / gains
            assert (abs(values - first) < 1).all()
            proofs[0] += 1
        if classes_are_right(bounds, gains, variances, levels):
            x = (first + second + (2 * x_sign - 1) * bounds[2]) / gains[0]
            y = (first - second + (2 * y_sign - 1) * bounds[3]) / gains[1]
            assert (literal_mapper(x, y, *variances, levels) == i ^ j).all()
            proofs[1] += 1
    assert ((proofs > 20) & (proofs < 380)).all()
