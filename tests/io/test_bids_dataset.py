import numpy as np

from eegstudio.io.bids_dataset import find_runs
from eegstudio.io.positions import template_positions
from eegstudio.io.readers import open_recording
from eegstudio.io.recording import Event
from tests.io.readers.writers import NAMES, edf, mne_raw


def test_a_dataset_written_by_mne_bids(tmp_path):
    import mne_bids

    raw = mne_raw().set_montage("colin27_1005").set_channel_types({"Cz": "emg"})
    for subject, session, run in [("01", "a", 10), ("01", "a", 2), ("02", None, 1)]:
        target = mne_bids.BIDSPath(subject, session, "move", run=run, root=tmp_path, datatype="eeg")
        mne_bids.write_raw_bids(
            raw,
            target,
            event_id={"1": 7, "2": 8},
            format="BrainVision",
            allow_preload=True,
            verbose="error",
        )
    runs = find_runs(tmp_path)
    assert [(run.subject, run.session) for run in runs] == [("01", "a"), ("01", "a"), ("02", "1")]
    assert "run-2" in runs[0].path.name
    assert find_runs(tmp_path / "sub-01") == find_runs(tmp_path / "sub-01/ses-a") == runs[:2]
    info = open_recording(runs[0].path).info
    assert info.events == (Event(1.0, "1"), Event(2.5, "2"))
    assert [channel.type for channel in info.channels] == ["eeg", "emg", "eeg"]
    np.testing.assert_allclose(info.channels[0].position, template_positions(NAMES)[0], atol=1e-4)


def test_the_nearest_fitting_sidecar_applies(tmp_path):
    (folder := tmp_path / "sub-01/eeg").mkdir(parents=True)
    edf(path := folder / "sub-01_task-move_eeg.edf")
    header = "onset\tduration\ttrial_type\tvalue\n"
    (tmp_path / "task-move_events.tsv").write_text(header + "0.5\tn/a\tn/a\t4\nn/a\t0\tx\t1")
    (folder / "sub-01_task-rest_events.tsv").write_text(header + "3\t0\trest\t1")
    assert open_recording(path).info.events == (Event(0.5, "4"),)


def test_the_table_of_channels_says_which_are_bad_and_why(tmp_path):
    raw = mne_raw()
    raw.info["bads"] = ["Cz", "C4"]
    raw.save(path := tmp_path / "sub-01_eeg.fif", verbose="error")
    (tmp_path / "sub-01_channels.tsv").write_text(
        "name\ttype\tstatus\tstatus_description\n"
        "C3\tEEG\tbad\tcame off\nCz\tEEG\tgood\tn/a\nC4\tEEG\tn/a\tn/a"
    )
    assert open_recording(path).info.bad == {
        "C3": "Marked bad in sub-01_channels.tsv: came off",
        "C4": "Marked bad in sub-01_eeg.fif",
    }
