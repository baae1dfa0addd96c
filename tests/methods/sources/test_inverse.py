from functools import cache

import mne
import numpy as np
import pytest
from scipy import signal

from eegstudio.methods.sources import forward, region
from eegstudio.methods.sources.coherence import coherence
from eegstudio.methods.sources.head import source_grid
from eegstudio.methods.sources.inverse import make_filter
from eegstudio.methods.sources.spectra import band_coefficients, band_power, cross_spectrum
from eegstudio.methods.sources.topography import sound_electrodes, topographic_gains
from eegstudio.simulate.head import MONTAGES, lead_field
from tests.methods.sources.spheres import SHELLS, SKULL, dipoles, electrodes

CAP = electrodes(64)
TRUE = SHELLS.centre + 0.7 * (CAP[MONTAGES[64].index("C3")] - SHELLS.centre)
IS_FIRST = np.arange(80) < 40


@cache
def field():
    return forward.sphere_lead_field(SHELLS, CAP, source_grid(SHELLS, 0.012), SKULL)


@cache
def simulated():
    """Return the channels' coefficients, and those of the source that weakens."""
    rng = np.random.default_rng(0)
    places = np.r_[[TRUE], dipoles(rng.uniform(0.4, 0.8, 100))]
    gain = lead_field(CAP, places, np.r_[[[-1, 0.5, 1]], rng.normal(size=(100, 3))])
    sources = rng.normal(size=(80, 101, 16)).view(complex)
    sources[:, 0] *= np.where(IS_FIRST, 2, 5)[:, None]
    return 1e-9 * gain @ sources, sources[:, 0]


@pytest.mark.parametrize("method", ["dics", "pcc", "lcmv", "mne", "sloreta"])
def test_every_method_finds_the_weakened_dipole_and_its_electrode(method):
    data, _ = simulated()
    weights = make_filter(method, field(), data, 0.05)
    values = region.source_map(method, band_power(weights, data), IS_FIRST)
    assert -values.min() > 2 * values.max()
    error = np.linalg.norm(region.peak_of(values, field().sources) - TRUE)
    assert error < (0.02 if method == "mne" else 0.012)
    projection = region.scalp_projection(values, field().gain)
    assert projection[MONTAGES[64].index("C3")] > 0.8 > 4 * projection[MONTAGES[64].index("C4")]


def test_the_map_depends_neither_on_the_reference_nor_on_the_unit():
    data, _ = simulated()
    maps = [
        region.source_map("dics", band_power(make_filter("dics", field(), x, 0.05), x), IS_FIRST)
        for x in (data, 1e6 * (data - data[:, :1]))
    ]
    np.testing.assert_allclose(*maps, atol=1e-3)


def test_fewer_coefficients_than_channels_still_give_a_filter():
    assert np.isfinite(make_filter("dics", field(), simulated()[0][:8, :, :1], 0)).all()


def test_the_cross_spectrum_is_mnes_and_ignores_offset_and_drift():
    rng = np.random.default_rng(0)
    epochs = rng.normal(size=(3, 3)) @ rng.normal(size=(300, 3, 200))
    epochs[:, 1] += np.roll(epochs[:, 0], 1, axis=-1)
    theirs = mne.time_frequency.csd_array_fourier(epochs, 100, fmin=11.9, fmax=20.1, verbose=False)
    expected = theirs.sum().get_data() * 0.5  # a density, in bins of 0.5 Hz
    ours = cross_spectrum(band_coefficients(epochs + np.linspace(900, 1e3, 200), 100, (12, 20)))
    np.testing.assert_allclose(ours, expected, atol=0.04 * np.abs(expected).max())


def test_coherence_is_scipys_across_epochs():
    rng = np.random.default_rng(0)
    eeg = rng.normal(size=(200, 2, 100))
    emg = np.roll(eeg[:, 0], 2, axis=-1) + rng.normal(size=(200, 100))
    coefficients = band_coefficients(np.concatenate([eeg, emg[:, None]], axis=1), 100, (12, 20))
    values, p = coherence(np.eye(2), coefficients[:, :2], coefficients[:, 2])
    _, expected = signal.coherence(
        eeg.swapaxes(0, 1).reshape(2, -1), emg.ravel(), 100, ("tukey", 0.25), 100, 0
    )
    np.testing.assert_allclose(values, expected[:, 12:21].mean(axis=1), atol=0.01)
    assert p[0] < 0.01 < p[1]


def test_coherence_peaks_at_the_source_that_drives_the_muscle():
    data, drive = simulated()
    muscle = drive + 5 * np.random.default_rng(1).normal(size=(80, 16)).view(complex)
    values, _ = coherence(make_filter("pcc", field(), data, 0.05)[:, 0], data, muscle)
    assert np.linalg.norm(region.peak_of(values, field().sources) - TRUE) < 0.012


def test_wrong_gains_give_way_to_the_smooth_session():
    natural = np.exp(20 * CAP[:, 1])
    wrong = np.random.default_rng(0).lognormal(0, 0.4, 64)
    powers = np.array([natural * wrong**2, natural])
    gains = topographic_gains(powers, CAP)
    np.testing.assert_allclose(gains[0] * wrong, 1, atol=0.03)
    np.testing.assert_allclose(topographic_gains(powers[:1], CAP), 1)
    powers[0, 3], powers[1, 5] = 0, 1e4
    assert np.flatnonzero(~sound_electrodes(powers)).tolist() == [3, 5]
