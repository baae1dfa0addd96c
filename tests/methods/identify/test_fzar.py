import numpy as np
import pytest
from scipy import linalg

from eegstudio.methods.identify.fzar import Zoomed, fit_zoomed, zoom

RATES = (160, 250, 256, 1024)


def rhythms(freqs, sfreq, seconds, seed):
    """Sines in white noise of the same power, on an offset, a drift and mains."""
    rng, t = np.random.default_rng(seed), np.arange(round(seconds * sfreq)) / sfreq
    waves = sum(np.sin(2 * np.pi * f * t + rng.uniform(0, 6)) for f in freqs)
    return waves + rng.normal(0, 0.7, len(t)) + 1000 + t + 3 * np.sin(2 * np.pi * 50 * t)


@pytest.mark.parametrize("sfreq", [*RATES, 600.615])
def test_one_rhythm_is_found_within_a_tenth_of_a_hertz(sfreq):
    wanted = np.linspace(8, 13, 24)
    data = np.array([rhythms([f], sfreq, 15, k) for k, f in enumerate(wanted)])
    found = fit_zoomed(zoom(data, sfreq), 1).frequencies()[:, 0]
    assert np.abs(found - wanted).max() < 0.1


@pytest.mark.parametrize("sfreq", RATES)
def test_two_rhythms_come_out_sorted(sfreq):
    model = fit_zoomed(zoom(rhythms([12.1, 8.85], sfreq, 30, 0), sfreq), 2)
    assert model.frequencies() == pytest.approx([8.85, 12.1], abs=0.1)
    at_peak, between = model.spectrum(np.array([8.85, 10.5]))
    assert at_peak > 50 * between


def test_coefficients_and_poles_match_scipy():
    x = np.random.default_rng(0).normal(size=400).view(complex).cumsum()
    model = fit_zoomed(Zoomed(x, 10.5, 9.0), 4)
    lags = np.correlate(x, x, "full")[len(x) - 1 :][:5]
    expected = linalg.solve_toeplitz((lags[:4], lags[:4].conj()), lags[1:])
    assert model.coefficients == pytest.approx(expected)
    angles = np.sort(np.angle(np.roots([1, *-expected])))
    assert model.frequencies() == pytest.approx(10.5 + angles * 9 / (2 * np.pi))


def test_silence_has_no_coefficients():
    assert not fit_zoomed(zoom(np.zeros((2, 1500)), 100), 3).coefficients.any()
