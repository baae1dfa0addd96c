"""The channels that a user keeps for a task, with the map that they were chosen from."""

from collections.abc import Sequence

import numpy as np

from eegstudio.study.document import Study
from eegstudio.study.records import Subject
from eegstudio.study.snapshot import Snapshot
from eegstudio.study.sources import Region, StoredMap
from eegstudio.workflows.sources.locate import Sources


def stored_region(state: Snapshot, subject: Subject, task: str) -> Region | None:
    return next((each for each in state.children(Region, subject) if each.task == task), None)


def keep_region(study: Study, found: Sources, channels: Sequence[str] | None) -> None:
    """Keep `channels` as the choice for the map's task. None goes back to the proposal."""
    with study.edit("Choose channels") as edit:
        if channels is None:
            if kept := stored_region(edit.state, found.subject, found.task):
                edit.delete(kept)
            return
        sources = np.c_[found.model.head.mni_mm(found.points), found.source.values]
        scalp = np.c_[found.montage.positions, found.scalp.values]
        stored = StoredMap(
            title=found.method,
            summary=found.summary,
            warnings=found.warnings,
            inputs=found.inputs,
            signed=not found.muscle,
            sources=edit.put_array(sources.astype(np.float32)),
            source_unit=found.source.unit,
            spacing_mm=found.settings.grid,
            peak_mni_mm=found.peak_mni_mm,
            channels=found.montage.channels,
            scalp=edit.put_array(scalp.astype(np.float32)),
            scalp_unit=found.scalp.unit,
            proposed=found.roi,
        )
        edit.put(
            Region(
                id=f"{found.subject.id}:region:{found.task}",
                subject_id=found.subject.id,
                task=found.task,
                channels=tuple(channels),
                map=stored,
            )
        )
