"""Whether a fresh run of a chapter agrees with the published one.

Two measurements disagree when their intervals do not overlap. Every interval is widened until the
chances that any one of them misses add up to `RISK`, which holds however they are correlated.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from pncnb.montecarlo.intervals import ber_interval, ber_stderr
from pncnb.report.claim import Claim
from pncnb.report.record import Record

RISK = 0.005
"""Half of the 1% allowed for a false alarm. The chapters' own checks have the other half."""


@dataclass(frozen=True)
class Finding:
    chapter: str
    kind: str
    """exact claim, measured claim, curve, check or run"""
    name: str
    agrees: bool
    published: str
    fresh: str
    verdict: str = ""


def risk_per_interval(records: Iterable[Record]) -> float:
    comparisons = sum(
        sum(len(curve["snr_db"]) for curve in record.curves.values())
        + sum(len(claim.estimates or ()) for claim in record.claims)
        for record in records
    )
    return RISK / (2 * max(comparisons, 1))


def _points(curve: Mapping[str, Any], risk: float) -> dict[float, tuple[float, float, float]]:
    """The BER and the ends of its interval, by SNR."""
    names, bits = ("errors", "squares", "draws", "error_draws"), curve["bits_per_draw"]
    errors, squares, draws, error_draws = (np.array(curve[name]) for name in names)
    ber, stderr = errors / (draws * bits), ber_stderr(errors, squares, draws, bits)
    rows = zip(ber, *ber_interval(ber, stderr, draws, error_draws, risk), strict=True)
    return dict(zip(curve["snr_db"], rows, strict=True))


def compare_curves(
    published: Mapping[str, Any], fresh: Mapping[str, Any], risk: float
) -> tuple[bool, str, str]:
    """Whether all points agree, and both sides of the point that agrees least."""
    old, new = _points(published, risk), _points(fresh, risk)
    if old.keys() != new.keys():
        return False, f"{len(old)} points", f"{len(new)} points, at other SNRs"

    def strain(snr: float) -> float:
        """The gap between the two values, in units of what their intervals allow."""
        (lower, _, reach_up), (upper, reach_down, _) = sorted([old[snr], new[snr]])
        return (upper - lower) / (reach_up - lower + upper - reach_down) if upper > lower else 0.0

    worst = max(old, key=strain)
    published_text, fresh_text = (f"{side[worst][0]:.2e} at {worst:g} dB" for side in (old, new))
    return bool(strain(worst) <= 1), published_text, fresh_text


def _estimates_agree(old: Any, new: Any, risk: float) -> bool:
    if old is None or new is None:  # too few errors to measure; the curve behind it is compared
        return True
    room = sum(-stdtrit(side["groups"] - 1, risk / 2) * side["stderr"] for side in (old, new))
    return bool(abs(old["value"] - new["value"]) <= room + 1e-9 * abs(old["value"]))


def _claims_agree(old: Claim, new: Claim, risk: float) -> bool:
    if (old.stated, old.tolerance) != (new.stated, new.tolerance):
        return False
    if old.estimates is None or new.estimates is None:
        return (old.measured, old.verdict, old.forms) == (new.measured, new.verdict, new.forms)
    if len(old.estimates) != len(new.estimates) or (any(old.estimates) and not any(new.estimates)):
        return False
    pairs = zip(old.estimates, new.estimates, strict=True)
    return all(_estimates_agree(*pair, risk) for pair in pairs)


def _one_sided(
    chapter: str, kind: str, old: Iterable[str], new: Iterable[str]
) -> Iterator[Finding]:
    for name in sorted(set(old) ^ set(new)):
        sides = ("present", "missing") if name in old else ("missing", "present")
        yield Finding(chapter, kind, name, False, *sides)


def compare_records(
    chapter: str, published: Record, fresh: Record, risk: float
) -> Iterator[Finding]:
    old, new = ({claim.key: claim for claim in record.claims} for record in (published, fresh))
    for key in (key for key in old if key in new):
        before, after = old[key], new[key]
        kind = "exact claim" if before.estimates is None else "measured claim"
        verdict = " then ".join(dict.fromkeys([before.verdict, after.verdict]))
        agrees = _claims_agree(before, after, risk)
        texts = [claim.measured for claim in (before, after)]
        if not agrees and before.forms and after.forms:
            texts = [" = ".join(before.forms), " = ".join(after.forms)]
        yield Finding(chapter, kind, f"{key} ({before.place})", agrees, texts[0], texts[1], verdict)
    for name in (name for name in published.curves if name in fresh.curves):
        outcome = compare_curves(published.curves[name], fresh.curves[name], risk)
        yield Finding(chapter, "curve", name, *outcome)
    for name in (name for name in published.checks if name in fresh.checks):
        yield Finding(chapter, "check", name, True, "held", "held")
    yield from _one_sided(chapter, "exact claim", old, new)
    yield from _one_sided(chapter, "curve", published.curves, fresh.curves)
    yield from _one_sided(chapter, "check", published.checks, fresh.checks)
