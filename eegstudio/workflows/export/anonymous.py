"""A view of a study without names, dates or free text, for data that leaves the lab."""

from dataclasses import replace

from eegstudio.study.edit import Edit
from eegstudio.study.records import BadChannel, BadSpan, EpochDecision, SettingValue
from eegstudio.study.snapshot import Snapshot

_FREE_TEXT = ("train.session", "train.scheduler", "live.markers")  # none bears on an export


def anonymised(state: Snapshot) -> Snapshot:
    """Return `state` with numbered subjects, sessions and blocks. Nothing is stored.

    Ids stay, so the cache still serves; they hold the time of creation and must not be exported.
    """
    edit = Edit(state)
    codes = {subject.name: f"sub-{n:02}" for n, subject in enumerate(state.subjects(), start=1)}
    for subject in state.subjects():
        edit.put(replace(subject, name=codes[subject.name]))
        for visit, session in enumerate(state.sessions(subject), start=1):
            edit.put(replace(session, name=f"ses-{visit}"))
            for run, block in enumerate(state.blocks(session), start=1):
                edit.put(replace(block, name=f"run-{run}", date=None))
    for setting in state.all(SettingValue):
        if setting.id == "merge.montage_subject":
            edit.put(replace(setting, value=codes.get(str(setting.value), "")))
        elif setting.id in _FREE_TEXT:
            edit.delete(setting)
    edit.put(*(replace(item, reason="") for item in state.all(BadChannel)))
    edit.put(*(replace(item, reason="") for item in state.all(BadSpan)))
    edit.put(*(replace(item, reason="") for item in state.all(EpochDecision)))
    return edit.state
