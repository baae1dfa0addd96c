import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegstudio.errors import InputError
from eegstudio.io.readers import open_recording
from eegstudio.io.recording import Event, OnlyEvents, ReadOptions
from tests.io.readers.writers import SIGNALS, edf_by_hand

C3 = {"C3": SIGNALS[0]}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("edf") / "a.edf"


def warnings_of(path, **options):
    return " ".join(open_recording(path, ReadOptions(**options)).info.warnings)


def test_gaps_keep_tags_and_samples_in_their_true_place(path):
    edf_by_hand(path, C3, stamps=[0.25, 1.25, 7.75, 8.75], notes=[(8.25, b"go")])
    recording = open_recording(path)
    assert recording.info.gaps == ((2.0, 7.5),)
    assert recording.info.events == (Event(8.0, "go"),)
    samples = recording.read([0])[0] * 1e6
    assert np.isnan(samples[400:1500]).all()
    np.testing.assert_allclose(np.delete(samples, range(400, 1500)), SIGNALS[0], atol=0.5)


def test_overlapping_records_are_refused(path):
    with pytest.raises(InputError, match="overlap"):
        open_recording(edf_by_hand(path, C3, stamps=[0, 1, 0, 1]))


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_accented_annotations(path, encoding):
    edf_by_hand(path, C3, notes=[(1, "Füße".encode(encoding)), ("2\x150.5", b"BAD_move")])
    assert open_recording(path).info.events == (Event(1, "Füße"), Event(2, "BAD_move", 0.5))


def test_unknown_record_count(path):
    assert open_recording(edf_by_hand(path, C3, claimed=-1)).info.duration == 4


@pytest.mark.parametrize("claimed", [4, -1])
def test_cut_off_mid_record(path, claimed):
    path.write_bytes(edf_by_hand(path, C3, claimed=claimed).read_bytes()[:-500])
    assert open_recording(path).info.duration == 3
    assert "cut off" in warnings_of(path)


def test_shrinking_after_opening_is_reported(path):
    recording = open_recording(edf_by_hand(path, C3))
    path.write_bytes(path.read_bytes()[:-900])
    with pytest.raises(InputError, match="shorter"):
        recording.read([0])


def test_events_alone_are_offered_as_tags(path):
    with pytest.raises(OnlyEvents) as caught:
        open_recording(edf_by_hand(path, {}, notes=[(90, b"left")]))
    assert caught.value.events == (Event(90, "left"),)


@pytest.mark.parametrize(
    ("unit", "volts"), [("uV", 1e-6), ("µV", 1e-6), ("UV", 1e-6), ("Âµv", 1e-6), ("mV", 1e-3)]
)
def test_spellings_of_units(path, unit, volts):
    samples = open_recording(edf_by_hand(path, C3, unit=unit)).read([0])[0]
    np.testing.assert_allclose(samples, np.rint(SIGNALS[0]) * volts)


@pytest.mark.parametrize("unit", ["", "mkV"])
@pytest.mark.parametrize(("factor", "guess"), [(1, "µV"), (1000, "nV")])
def test_blank_and_odd_units_are_judged_by_amplitude(path, unit, factor, guess):
    edf_by_hand(path, {"C3": SIGNALS[0] * factor}, unit=unit)
    assert open_recording(path).read([0]).std() == pytest.approx(21.2e-6, rel=0.01)
    assert f"taken to be {guess}" in warnings_of(path)


def test_a_wrong_unit_is_noticed_and_can_be_overridden(path):
    edf_by_hand(path, C3, unit="mV")
    assert "as µV it would fit" in warnings_of(path)
    assert warnings_of(path, unit="uV") == ""
    assert open_recording(path, ReadOptions(unit="uV")).read([0]).max() == pytest.approx(30e-6)


def test_a_large_offset_is_kept_and_is_not_implausible(path):
    edf_by_hand(path, {"C3": SIGNALS[0] - 250_000}, bdf=True)
    assert open_recording(path).read([0]).mean() == pytest.approx(-0.25)
    assert warnings_of(path) == ""


def test_duplicates_and_pairs_are_reported(path):
    labels = ["EEG FP1-REF", "fp1-le", "T3", "Fp1-F7"]
    info = open_recording(edf_by_hand(path, [(label, SIGNALS[0]) for label in labels])).info
    assert [channel.name for channel in info.channels] == ["Fp1", "Fp1 (2)", "T7", "Fp1-F7"]
    assert [channel.name_in_file for channel in info.channels] == labels
    assert len(info.warnings) == 2


@pytest.mark.parametrize("slow", [125, 256, 300])
def test_slower_eeg_is_brought_to_the_rate_of_the_emg(path, slow):
    def wave(rate):
        return 20_000 + 5000 * np.sin(2 * np.pi * 40 * np.arange(4 * rate) / rate)

    recording = open_recording(edf_by_hand(path, {"C3": wave(slow), "EMG": wave(1000)}))
    whole = recording.read([0, 1])
    assert recording.info.sfreq == 1000
    np.testing.assert_allclose(whole[0, 200:-200], whole[1, 200:-200], atol=15e-6)
    for start, stop in [(0, 3), (999, 1001), (1500, 3200), (3990, 4000)]:
        np.testing.assert_allclose(recording.read([0], start, stop), whole[:1, start:stop], 1e-12)


@given(
    rates=st.lists(st.sampled_from([1, 7, 100, 5000]), min_size=1, max_size=4),
    pauses=st.lists(st.integers(0, 2), min_size=3, max_size=3),
    bdf=st.booleans(),
    piece=st.tuples(st.floats(0, 1), st.floats(0, 1)),
)
def test_any_layout_reads_back(path, rates, pauses, bdf, piece):
    top = 2**23 if bdf else 2**15
    rng = np.random.default_rng(0)
    signals = {f"EEG {i}": rng.integers(-top, top, 4 * rate) for i, rate in enumerate(rates)}
    stamps = np.cumsum([0, *(1 + pause for pause in pauses)]).tolist()
    recording = open_recording(edf_by_hand(path, signals, stamps=stamps, bdf=bdf))
    whole = recording.read(range(len(rates)))
    fastest = int(np.argmax(rates))
    recorded = whole[fastest].reshape(-1, max(rates))[stamps].ravel()
    np.testing.assert_allclose(recorded * 1e6, signals[f"EEG {fastest}"], atol=1e-6)
    start, stop = sorted(int(share * whole.shape[1]) for share in piece)
    np.testing.assert_allclose(recording.read([0], start, stop), whole[:1, start:stop], atol=1e-12)


def trigger_events(path, runs, rest=0, status_bits=0):
    codes = np.full(800, rest)
    for start, stop, code in runs:
        codes[start:stop] = code
    edf_by_hand(path, C3 | {"Status": codes | status_bits}, bdf=True)
    return [(round(event.time * 200), event.label) for event in open_recording(path).info.events]


@pytest.mark.parametrize(("rest", "stuck"), [(0, 0), (255, 0), (0, 0xFF00)])
def test_biosemi_status_bits_and_resting_levels_are_not_events(path, rest, stuck):
    bits = np.where(np.arange(800) < 300, 0x910000, 0x980000) - 2**24 | stuck
    assert trigger_events(path, [(50, 55, 3), (400, 401, 200)], rest, bits) == [
        (50, "3"),
        (400, "200"),
    ]


def test_codes_that_follow_each_other_without_a_zero(path):
    runs = [(100, 300, 5), (300, 500, 2), (500, 800, 5)]
    assert trigger_events(path, runs) == [(100, "5"), (300, "2"), (500, "5")]


def test_a_port_that_settles_gives_one_event(path):
    assert trigger_events(path, [(49, 50, 4), (50, 60, 7), (60, 61, 1)]) == [(50, "7")]


def test_a_waveform_named_trigger_gives_no_events(path):
    edf_by_hand(path, C3 | {"Trigger": SIGNALS[1]})
    assert open_recording(path).info.events == ()
    assert "Trigger" in warnings_of(path)


def test_triggers_that_are_also_annotated_count_once(path):
    edf_by_hand(path, C3 | {"Trigger": np.arange(800) == 200}, notes=[(1, b"left")])
    assert open_recording(path).info.events == (Event(1, "left"),)
