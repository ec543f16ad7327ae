"""The errors of the paper's three schemes over a whole sweep, one draw at a time.

The decisions are those of `LinearReceiver`. But a draw stays in the cache for all its SNRs, and
is not equalised where `ErrorBounds` shows that nothing can go wrong.
"""

from collections.abc import Sequence

import numpy as np

from pncnb.links.sum_difference.equaliser import Equaliser, Terms, fill_levels, fill_output
from pncnb.links.sum_difference.error_bounds import (
    ErrorBounds,
    classes_are_right,
    streams_are_right,
)
from pncnb.links.sum_difference.mapper import fill_classes, mapper_room
from pncnb.links.sum_difference.statistics import Statistics
from pncnb.links.sum_difference.uplink import Uplink, classes_of, wrong_bits
from pncnb.phy.compiled import compiled
from pncnb.phy.gauss_product import fill_planes

SCHEMES = ("conventional", "network_coding", "pnc")
_SNRS_AT_ONCE = 16  # bounds the memory of a long sweep

_Sweep = tuple[np.ndarray, np.ndarray]  # regularisers by SNR, and the `ErrorBounds` at them


@compiled
def _count(
    terms: Terms,
    sent: np.ndarray,
    sent_classes: np.ndarray,
    levels: int,
    deviations: np.ndarray,
    wanted: tuple[bool, bool],
    streams: _Sweep,
    pairs: _Sweep,
    stream_gains: np.ndarray,
    pair_model: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """(3 schemes, SNRs, draws). `wanted` says whether to slice streams, and to map pairs."""
    draws, size, samples = sent.shape
    errors = np.zeros((3, len(deviations), draws), np.int64)
    output = np.empty((size, samples // 2), np.complex128)
    planes, room = np.empty((3, size, size)), np.empty((2, 3, *output.shape))
    values, scratch = output.view(np.float64), mapper_room(levels)
    decided, classes = np.empty((size, samples), np.uint8), np.empty((size // 2, samples), np.uint8)
    for draw in range(draws):
        if streams[0][0]:  # ZF needs none
            fill_planes(planes, terms.basis[draw], 1.0)
        for point, deviation in enumerate(deviations):
            held, gains = -1.0, stream_gains[draw, point]
            if wanted[0] and not streams_are_right(streams[1][draw, point], gains, levels):
                held = streams[0][point]
                fill_output(output, terms, draw, held, deviation, planes, room)
                fill_levels(decided, values, gains, levels)
                _fill_xor(classes, decided)
                errors[0, point, draw] = wrong_bits(decided, sent[draw])
                errors[1, point, draw] = wrong_bits(classes, sent_classes[draw])
            model = pair_model[0][draw, point], pair_model[1][draw, point]
            if wanted[1] and not classes_are_right(pairs[1][draw, point], *model, levels):
                if held != pairs[0][point]:
                    fill_output(output, terms, draw, pairs[0][point], deviation, planes, room)
                fill_classes(classes, values, *model, sent[draw], scratch)
                errors[2, point, draw] = wrong_bits(classes, sent_classes[draw])
    return errors


@compiled(inline=True)
def _fill_xor(classes: np.ndarray, decided: np.ndarray) -> None:
    for pair in range(len(classes)):
        partner = np.uintp(len(classes) + pair)
        for index in range(classes.shape[1]):
            classes[pair, index] = decided[pair, index] ^ decided[partner, index]


def scheme_errors(
    uplink: Uplink, detector: str, sigmas: np.ndarray, curves: Sequence[str]
) -> dict[str, np.ndarray]:
    """The (SNRs, draws) bit errors of `curves`, which are among SCHEMES."""
    equaliser, forcing = Equaliser(uplink), detector == "zf"
    terms = equaliser.forced if forcing else equaliser.regularised
    bounds, classes = ErrorBounds(equaliser, forcing), classes_of(uplink.sent)
    wanted, parts = (set(curves) != {"pnc"}, "pnc" in curves), []
    for start in range(0, len(sigmas), _SNRS_AT_ONCE):
        known = Statistics(equaliser, detector, sigmas[start:][:_SNRS_AT_ONCE], uplink.energy)
        plain, paired = known.stream_regularisers, known.pair_regularisers
        streams = plain, bounds.at(plain, known.deviations)
        same = (paired == plain).all()
        pairs = streams if same else (paired, bounds.at(paired, known.deviations))
        batch = terms, uplink.sent, classes, uplink.levels, known.deviations, wanted
        parts.append(_count(*batch, streams, pairs, known.stream_gains, known.pair_model))
    errors = np.concatenate(parts, axis=1)
    return {name: errors[SCHEMES.index(name)] for name in curves}
