"""Simulators behind a book on physical-layer network coding.

>>> import pncnb
>>> link = pncnb.SpatialModulation(tx_antennas=4, rx_antennas=4, modulation="qpsk")
>>> curve = pncnb.simulate(link, snr_db=[0, 8], draws=20_000, seed=1)["relay"]
>>> curve.ber.round(2)
array([0.29, 0.01])
"""

from pncnb.lazy import exports

__version__ = "0.1.0"

__all__, __getattr__, __dir__ = exports(
    {
        "simulate": "pncnb.montecarlo.runner",
        "load": "pncnb.montecarlo.result",
        "plot": "pncnb.report.plots",
        "SingleLink": "pncnb.links.single",
        "SpatialModulation": "pncnb.links.spatial_modulation.link",
        "SumDifference": "pncnb.links.sum_difference.link",
        "ModuloPrecoding": "pncnb.links.modulo_precoding.link",
        "AdaptiveMapping": "pncnb.links.adaptive_mapping.link",
    }
)
