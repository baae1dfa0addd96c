import numpy as np
from scipy import signal

from eegstudio.methods.erd import percent_change, short_time_power


def test_power_equals_scipys_spectrogram_despite_an_offset():
    data = np.random.default_rng(0).standard_normal((2, 3, 1000)) + 1e3
    found = short_time_power(data, 250, 3, 40)
    freqs, times, power = signal.spectrogram(data, 250, "hann", 250, 200)
    np.testing.assert_allclose(found.times, times)
    np.testing.assert_allclose(found.freqs, freqs[3:41])
    np.testing.assert_allclose(found.power, power[:, :, 3:41].swapaxes(-1, -2), rtol=1e-6)


def test_half_the_amplitude_is_an_erd_of_three_quarters():
    times = np.arange(1024) / 256
    wave = np.sin(2 * np.pi * 10 * times) * np.where(times < 2, 1.0, 0.5)
    power = short_time_power(wave, 256, 10, 10).power[:, 0]
    np.testing.assert_allclose(percent_change(power[-1], power[0]), -75)
    assert np.isnan(percent_change(np.ones(1), np.zeros(1)))
