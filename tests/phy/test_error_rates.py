import numpy as np
import pytest
from scipy import integrate, stats

from pncnb.phy.error_rates import mean_tail, qam_ber


@pytest.mark.parametrize("diversity", [1, 2, 7])
@pytest.mark.parametrize("gain", [0.1, 3, 40])
def test_mean_tail_against_quadrature(gain, diversity):
    def integrand(g):
        return stats.norm.sf(np.sqrt(2 * gain * g)) * stats.gamma.pdf(g, diversity)

    exact = integrate.quad(integrand, 0, 60, epsabs=0, points=[0.1, 1])[0]
    assert mean_tail(gain, diversity) == pytest.approx(exact, rel=1e-6)


def test_mean_tail_keeps_its_digits_at_high_snr():
    assert mean_tail(1e18, 1) * 4e18 == pytest.approx(1)


def test_16qam_has_its_three_term_form():
    step = np.sqrt(10**0.5 / 5)
    exact = np.dot([3, 2, -1], stats.norm.sf([step, 3 * step, 5 * step])) / 4
    assert qam_ber("16qam", 5) == pytest.approx(exact)


def test_no_closed_form_is_claimed_for_other_shapes():
    with pytest.raises(ValueError, match="rectangular"):
        qam_ber("8psk", 5)
