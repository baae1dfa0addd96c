import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegstudio.methods import dsp
from eegstudio.methods.live.decoder import PeakDetector, Window
from eegstudio.methods.live.filters import CausalBandpass, DisplayFilter
from eegstudio.methods.live.quality import Contact, PowerWatch, Quality, QualityMeter
from tests.people import visit


def filtered(data, sfreq, rate, cuts, start=0):
    causal = CausalBandpass(sfreq, rate, (5, 40), 1.0, start)
    return causal, np.hstack([causal.push(chunk) for chunk in np.split(data, cuts, axis=1)])


@pytest.mark.parametrize(("sfreq", "rate"), [(256, 256), (1024, 256), (250, 160), (160, 256)])
def test_it_is_the_training_filter_with_the_stated_delay(sfreq, rate):
    data = np.random.default_rng(0).normal(size=(2, 8 * sfreq)) + 1e4
    causal, found = filtered(data[:, 37:], sfreq, rate, range(61, 8 * sfreq - 37, 61), start=37)
    expected = dsp.bandpass(dsp.resample(data, sfreq, rate), rate, 5, 40)
    at = np.arange(2 * rate, 7 * rate)
    assert found[:, at - causal.start] == pytest.approx(expected[:, at], abs=2e-3)
    assert 8 - (causal.start + found.shape[1]) / rate == pytest.approx(causal.delay, abs=1 / rate)


@given(st.lists(st.integers(0, 700), max_size=8))
def test_any_chunks_give_the_same_samples(cuts):
    data = np.random.default_rng(1).normal(size=(1, 700))
    _, reference = filtered(data, 250, 100, range(1, 700))
    _, found = filtered(data, 250, 100, sorted(cuts))
    known = np.isfinite(found)
    assert found.shape == reference.shape
    assert found[known] == pytest.approx(reference[known])


def test_filters_recover_from_a_nan():
    data = np.random.default_rng(2).normal(size=(2, 1280))
    data[0, 500] = np.nan
    causal, found = filtered(data, 128, 128, range(32, 1280, 32))
    assert np.isnan(found[0, 500 - causal.start]) and np.isfinite(found[0, 700:]).all()
    assert np.isfinite(found[1, 160:]).all()
    display = DisplayFilter(128, 2)
    shown = np.hstack([display.push(chunk) for chunk in np.split(data, 10, axis=1)])
    assert np.isnan(shown[0, 500]) and np.isfinite(shown[0, 512:]).all()


def test_each_fault_of_an_electrode_is_named():
    data, rng = visit("A", 1, 4, kind="rest", sfreq=256).eeg, np.random.default_rng(0)
    data = data + 0.02 * np.ones((19, 1))
    data[1] += 200e-6 * np.sin(2 * np.pi * 60 * np.arange(1024) / 256)
    data[2], data[3], data[4] = rng.normal(0, 40e-6, 1024), 0.1, rng.normal(0, 5e-3, 1024)
    data[5, 900] = np.nan
    *_, quality = map(QualityMeter(256).push, np.split(data, 16, axis=1))
    assert quality.contacts.tolist() == [*Contact, *[Contact.GOOD] * 13] and quality.worn


@pytest.mark.parametrize("volts", [0, 2e-6, 30e-6, 1e-2])
def test_white_noise_is_not_a_head(volts):
    meter = QualityMeter(250)
    assert meter.push(np.zeros((8, 100))) is None
    assert not meter.push(np.random.default_rng(0).normal(0, volts, (8, 250))).worn


def test_power_settles_once_it_stops_drifting():
    watch, settled = PowerWatch(1.0), []
    for second in range(120):
        level = 1e-5 * (1 + 5 * np.exp(-second / 15))
        watch.push(Quality(np.zeros(3, int), np.full(3, level), worn=True))
        settled.append(watch.settled)
    assert 45 < settled.index(True) < 75 and settled[-1]


@pytest.mark.parametrize(
    ("moving", "expected"),
    [
        ([0, 0.6, 0.9, 0.8, 0.7, 0.6, 0], [0.5]),
        ([0, 0.9, 0, 0], []),  # too brief
        ([0, *[1.0] * 30], [0.25]),  # a plateau is one movement
        ([0.6, 0.9, 0, 0.6, 0.9, 0, *[0] * 10, 0.7, 0.8, 0], [0.25, 4.25]),
        ([0.6, 0.9, None, 0, 0], []),  # bad data before the peak is confirmed
    ],
)
def test_peaks_become_detections(moving, expected):
    detector, found = PeakDetector(0.25, 0.5), []
    for index, value in enumerate(moving):
        window = Window(index / 4, None if value is None else np.ones(2), np.zeros(1, bool))
        if peak := detector.push(window, value or 0):
            found.append(peak[0].time)
    assert found == expected
