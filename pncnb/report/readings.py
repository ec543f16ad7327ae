"""Numbers read off a curve. Where a short run cannot give one it is unknown, not an error."""

import numpy as np

from pncnb.montecarlo.curve import Curve, OutsideSweep
from pncnb.montecarlo.estimate import Estimate


def snr_needed(curve: Curve, ber: float) -> Estimate:
    """The SNR in dB at which a curve falls to `ber`."""
    try:
        return curve.snr_at(ber)
    except OutsideSweep:
        return Estimate.unknown()


def slope(curve: Curve, start_db: float, stop_db: float) -> Estimate:
    """Decades of BER per 10 dB between two points: the local diversity order."""
    ratio = curve.ber_at(start_db) / curve.ber_at(stop_db)
    return Estimate.of(np.log10, ratio) * 10 / (stop_db - start_db)
