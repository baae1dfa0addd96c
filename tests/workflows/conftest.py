import mne
import numpy as np
import pytest

from eegstudio.study.document import Study
from eegstudio.workflows.adding import add_recordings
from eegstudio.workflows.settings import change_settings


@pytest.fixture
def made_study(tmp_path):
    """Add a block of given samples: `made_study({"C3": volts, ...}, sfreq, {time: label})`."""
    study = Study.create(tmp_path / "made")
    change_settings(study, {"epoch.start": -1, "epoch.stop": 2})

    def add(signals, sfreq, tags, session="one"):
        info = mne.create_info(list(signals), sfreq, "eeg")
        raw = mne.io.RawArray(np.array(list(signals.values())), info, verbose=False)
        raw.set_annotations(mne.Annotations(list(tags), 0, list(tags.values())))
        path = tmp_path / f"block{len(list(tmp_path.glob('*.fif')))}_raw.fif"
        raw.save(path, verbose=False)
        add_recordings(study, [path], subject="S", session=session)
        return study

    return add
