"""The paper's mapper (22)-(26): the likeliest class, with sum and difference taken as independent.

x is a sum and y a difference, with variances a and b. A class is symmetric under a change of
either sign, so its likelihood is a short sum of products c_k(x) c_l(y), where c_0 = 1 and
c_k(x) = 2 cosh(2 k x / a) exp(-2 k^2 / a). These are (35)-(46), corrected, for any square QAM.
"""

import numpy as np

from pncnb.links.sum_difference.correlated import likeliest_class
from pncnb.phy.compiled import compiled

# Within these limits no term that matters can overflow or underflow.
_LEAST_VARIANCE = 0.02
_LARGEST_EXPONENT = 500.0


@compiled(reorder=True, inline=True)
def _is_settled(u: float, v: float, over_a: float, over_b: float, needed: float) -> bool:
    """Whether a pair that misses (x, y) by (u, v) beats every other by `needed` in log-likelihood.

    Its closest rivals lie at (2, 2), (4, 0) and (0, 4) from it, up to signs.
    """
    diagonal = 2 * (1 - abs(u)) * over_a + 2 * (1 - abs(v)) * over_b
    along, across = 4 * (2 - abs(u)) * over_a, 4 * (2 - abs(v)) * over_b
    return (diagonal > needed) & (along > needed) & (across > needed)


@compiled
def _fill_cosh(terms: np.ndarray, x: np.ndarray, count: int, a: float, work: np.ndarray) -> None:
    """terms[k] = c_k(x). Each half of the cosh grows by a ratio that shrinks geometrically."""
    decay, scale = np.exp(-4 / a), 2 / a
    rising, falling, rise, fall = work[0], work[1], work[2], work[3]
    for index in range(count):
        rise[index] = np.exp((abs(x[index]) - 1) * scale)
    for index in range(count):
        fall[index] = decay / rise[index]
        terms[0, index] = rising[index] = falling[index] = 1.0
    shrink = 1.0
    for k in range(1, len(terms)):
        for index in range(count):
            up = rising[index] * (rise[index] * shrink)
            down = falling[index] * (fall[index] * shrink)
            rising[index], falling[index], terms[k, index] = up, down, up + down
        shrink *= decay


@compiled(reorder=True)
def _pick_classes(tables: np.ndarray, count: int, work: np.ndarray) -> None:
    """Add up each class from the cosh terms in tables[0] and [1]; work[1] gets the likeliest."""
    levels = tables.shape[1]
    sums, differences, likelihood, top, best = tables[0], tables[1], tables[2], work[0], work[1]
    for label in range(levels):
        for index in range(count):
            likelihood[label, index] = 0.0
    for i in range(levels // 2, levels):
        for j in range(
            levels - 1 - i, i + 1
        ):  # the pairs whose sum and difference are not negative
            for index in range(count):
                likelihood[i ^ j, index] += (
                    sums[i + j + 1 - levels, index] * differences[i - j, index]
                )
    for index in range(count):
        top[index], best[index] = likelihood[0, index], 0.0
    for label in range(1, levels):
        for index in range(count):
            better = likelihood[label, index] > top[index]
            best[index] = max(best[index], label * better)
            top[index] = max(top[index], likelihood[label, index])


@compiled(reorder=True)
def map_classes(
    values: np.ndarray, gains: np.ndarray, variances: np.ndarray, guess: np.ndarray, levels: int
) -> np.ndarray:
    """The likeliest class of each sample of each pair, (draws, Q, samples).

    `values` are a plain equaliser's outputs, (draws, 2Q, samples). `gains` are divided out of their
    sums and differences, which then have `variances`; both are (draws, 2, Q). `guess` holds level
    indices, such as those sent. It changes no decision: a pair that is `levels` times likelier
    than any other outweighs a whole rival class, and then nothing need be added up.
    """
    draws, _, pairs = gains.shape
    samples, top, needed = values.shape[2], levels - 1.0, np.log(levels)
    classes = np.empty((draws, pairs, samples), np.uint8)
    open_, places = np.empty(samples, np.uint8), np.empty(samples, np.uint32)
    x, y, work = np.empty(samples), np.empty(samples), np.empty((4, samples))
    tables, scratch = np.empty((3, levels, samples)), np.empty((3, levels))
    for draw in range(draws):
        for pair in range(pairs):
            one, two, out = values[draw, pair], values[draw, pairs + pair], classes[draw, pair]
            first, second = guess[draw, pair], guess[draw, pairs + pair]
            a, b = variances[draw, 0, pair], variances[draw, 1, pair]
            over_a, over_b, unsettled = 1 / a, 1 / b, 0
            scale_x, scale_y = 1 / gains[draw, 0, pair], 1 / gains[draw, 1, pair]
            for index in range(samples):
                i, j = float(first[index]), float(second[index])
                u = (one[index] + two[index]) * scale_x - 2 * (i + j - top)
                v = (one[index] - two[index]) * scale_y - 2 * (i - j)
                doubt = not _is_settled(u, v, over_a, over_b, needed)
                out[index], open_[index] = first[index] ^ second[index], doubt
                unsettled += doubt
            if not unsettled:
                continue
            unsettled = count = 0
            for index in range(samples):
                places[unsettled] = index
                unsettled += open_[index]
            for slot in range(unsettled):
                place = places[slot]
                s, d = (one[place] + two[place]) * scale_x, (one[place] - two[place]) * scale_y
                exponent = (s * s * over_a + d * d * over_b) / 2
                if exponent < _LARGEST_EXPONENT and min(a, b) > _LEAST_VARIANCE:
                    x[count], y[count], places[count] = s, d, place
                    count += 1
                else:
                    outer, inner, ratio = 2 / (a + b), (over_a + over_b) / 2, (b - a) / (a + b)
                    u, v = (s + d) / 2, (s - d) / 2
                    out[place] = likeliest_class(u, v, outer, inner, ratio, scratch)
            if count:
                _fill_cosh(tables[0], x, count, a, work)
                _fill_cosh(tables[1], y, count, b, work)
                _pick_classes(tables, count, work)
                for slot in range(count):
                    out[places[slot]] = work[1, slot]
    return classes
