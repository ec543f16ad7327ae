import matplotlib.pyplot as plt
import numpy as np
import pytest

import pncnb
from pncnb.montecarlo.estimate import Estimate
from pncnb.report import Chapter
from pncnb.report.chapter import CheckFailed
from tests.toy_links import Bursts

PARAMETERS = {"seed": "1e2", "effort": "Standard", "snr_db": "0:5:10", "modulation": "16-QAM"}


@pytest.fixture
def chapter():
    return Chapter(pncnb.SingleLink, PARAMETERS | {"np": np})


def test_parameters_are_coerced(chapter):
    assert (chapter.seed, chapter.effort, chapter.snr_db) == (100, "standard", (0, 5, 10))
    assert chapter.link == pncnb.SingleLink(modulation="16qam")


def test_a_range_that_yaml_turned_into_a_number_is_refused():
    with pytest.raises(ValueError, match="base-60"):
        Chapter(pncnb.SingleLink, PARAMETERS | {"snr_db": 90})


def test_checks_can_fail(chapter):
    curve = chapter.simulate("toy", Bursts(), [3, 10], draws=50_000)["plain"]
    truth = 10 ** (-curve.snr_db / 10) / 2
    chapter.agree("right", curve, truth)
    chapter.at_most("loose", curve, 2 * truth)
    failing = [
        lambda: chapter.agree("half a decibel", curve, truth * 10**0.05),
        lambda: chapter.agree("one point", curve.ber_at(3), 0.3),
        lambda: chapter.at_most("no bound", curve, 0.9 * truth),
        lambda: chapter.agree("unknown", Estimate.unknown(), 1),
        lambda: chapter.check("one of many", [True, False]),
        lambda: chapter.check("nothing", []),
    ]
    for check in failing:
        with pytest.raises(CheckFailed):
            check()


def test_the_interval_of_a_rare_error_does_not_stretch_the_plot():
    runs = (pncnb.simulate(Bursts(), [3, 30], draws=1000, seed=seed) for seed in range(99))
    curve = next(run["plain"] for run in runs if run["plain"].error_draws[1] == 1)
    assert 0 < curve.low[1] < curve.ber[1] / 20
    ax = pncnb.plot(curve)
    assert ax.get_ylim()[0] > curve.ber[1] / 3
    plt.close(ax.figure)


def test_a_plot_shows_a_bound_and_never_a_zero():
    curve = pncnb.simulate(Bursts(), [3, 90], draws=1000, seed=1)["plain"]
    ax = pncnb.plot({r"_odd $\name$": curve})
    ax.figure.canvas.draw()
    heights = np.concatenate([line.get_ydata() for line in ax.lines])
    assert sorted(heights[np.isfinite(heights)]) == [curve.high[1], curve.ber[0]]
    assert len(ax.figure.legends[0].texts) == 1 and ax.get_xlabel() == "SNR (dB)"
    plt.close(ax.figure)
