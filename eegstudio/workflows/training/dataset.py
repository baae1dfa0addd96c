"""The labelled epochs of a task, pooled as the settings ask."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegstudio.errors import InputError
from eegstudio.methods.arrays import FloatArray, IntArray
from eegstudio.methods.classify.splits import Timeline
from eegstudio.methods.classify.synthetic_rest import synthesise_rest
from eegstudio.methods.dsp import resample
from eegstudio.methods.epoch_samples import EpochSamples
from eegstudio.methods.spatial import has_position, laplacian_matrix
from eegstudio.progress import Progress
from eegstudio.study.records import Subject
from eegstudio.study.settings.train import TrainSettings
from eegstudio.study.snapshot import Snapshot
from eegstudio.words import listed
from eegstudio.workflows.components.training import TrainingComponents, training_components
from eegstudio.workflows.epoching import EpochSet
from eegstudio.workflows.merging import MergePlan, plan_merge, planned_epochs
from eegstudio.workflows.spatial import spatial_matrix
from eegstudio.workflows.training.options import task_classes

FEWEST_EPOCHS = 4  # of a class: two to train on and two to test
_POOLED_LEVEL = 1e-5  # volts rms
_QUIET = (-4.5, -1.5)  # seconds from a movement; synthetic rest is modelled on this


@dataclass(frozen=True, eq=False)
class Dataset:
    """Epochs on the electrodes, before any spatial filter. Synthetic ones have no `tag_id`."""

    found: EpochSet
    codes: IntArray  # each epoch's index into `classes`
    classes: tuple[str, ...]
    rest: int | None  # the class that is rest alone
    subjects: tuple[Subject, ...]
    plan: MergePlan | None  # from a block's channels to these; None where subjects are pooled
    components: TrainingComponents | None = None  # for one subject's `--spatial ica`

    @property
    def is_synthetic(self) -> np.ndarray:
        return np.array([not epoch.tag_id for epoch in self.found.epochs])

    @property
    def blocks(self) -> IntArray:
        return np.unique([epoch.block_id for epoch in self.found.epochs], return_inverse=True)[1]

    @property
    def timeline(self) -> Timeline:
        # A synthetic epoch shares no sample with any other, as if it had a block to itself.
        alone = self.blocks.max() + np.cumsum(self.is_synthetic)
        times = np.array([epoch.time for epoch in self.found.epochs])
        length = self.found.n_times / self.found.sfreq
        # Tags are rounded to samples, as they are when epochs are cut.
        times = np.rint(times * self.found.sfreq) / self.found.sfreq
        return Timeline(np.where(self.is_synthetic, alone, self.blocks), times, length)

    def in_memory(self) -> "Dataset":
        """Return it with no file left open, as a cohort would have more than a process may."""
        return replace(self, found=replace(self.found, samples=EpochSamples.of(self.found.data)))


def fixed_matrix(state: Snapshot, settings: TrainSettings, positions: FloatArray) -> FloatArray:
    """Return the spatial filter, as far as it needs no labels."""
    if settings.spatial == "ica" or lacks_positions(settings, positions):
        return np.eye(len(positions))
    if settings.spatial == "laplacian" and settings.neighbours:
        return laplacian_matrix(positions, settings.neighbours)
    return spatial_matrix(state, settings.spatial, positions)


def lacks_positions(settings: TrainSettings, positions: FloatArray) -> bool:
    return settings.spatial == "laplacian" and has_position(positions).sum() < 3


def load_dataset(
    state: Snapshot, subject: Subject, settings: TrainSettings, progress: Progress
) -> Dataset:
    plan = plan_merge(
        state,
        subject,
        normalise=settings.merge != "none",
        align=None if settings.merge == "merged" else settings.merge == "covariance",
        sessions=[state.find_session(subject, settings.session)] if settings.session else None,
        progress=progress.part(0, 0.4),
    )
    components = None
    if settings.spatial == "ica" and settings.scheme != "subjects":
        components = training_components(state, plan, progress.part(0.4, 0.8))
        plan = components.plan
    found = planned_epochs(state, plan, progress=progress.part(0.8, 1))
    rest, present = state.rest_label, set(found.labels.tolist())
    try:
        members = task_classes(settings.task, [x for x in state.labels() if x in present], rest)
    except InputError as error:
        raise InputError(f"Subject {subject.name}: {error}") from None
    code_of = {label: code for code, group in enumerate(members.values()) for label in group}
    classes = list(members)
    if not present <= code_of.keys():
        found = found.select(np.isin(found.labels, list(code_of)))
    if rest in code_of and rest not in present:
        matrix = (
            components.unmixing if components else fixed_matrix(state, settings, found.positions)
        )
        found = _with_synthetic_rest(found, rest, len(classes) - 1, matrix, settings)
        classes[code_of[rest]] += " (synthetic)"
    codes = np.array([code_of[epoch.label] for epoch in found.epochs])
    for name, count in zip(classes, np.bincount(codes, minlength=len(classes)), strict=True):
        if count < FEWEST_EPOCHS:
            raise InputError(
                f"Subject {subject.name} has too few epochs of {name}: {count}, where training "
                f"needs {FEWEST_EPOCHS} and a useful score 20. Tag more, keep more in the Epochs "
                "step, or leave that class out of the task."
            )
    is_rest_alone = members.get(rest) == (rest,)
    rest_code = code_of[rest] if is_rest_alone else None
    return Dataset(found, codes, tuple(classes), rest_code, (subject,), plan, components)


def pool_subjects(parts: Sequence[Dataset], settings: TrainSettings) -> Dataset:
    """Join subjects on the electrodes that all of them have, at the lowest of their rates."""
    first = parts[0]
    for part in parts:
        if part.classes != first.classes:
            raise InputError(
                f"Subjects {first.subjects[0].name} and {part.subjects[0].name} have different "
                f"classes ({', '.join(first.classes)}; {', '.join(part.classes)}). Name the "
                "classes that they share as the task."
            )
    shared = [c for c in first.found.channels if all(c in part.found.channels for part in parts)]
    if not shared:
        raise InputError("The subjects have no good electrode in common. Choose another scheme.")
    slowest = min((part.found for part in parts), key=lambda found: found.sfreq)
    pooled = []
    for part in parts:
        own = _at_rate_of(slowest, part.found.pick(shared))
        if settings.merge != "none":  # merging brings each subject to a level of their own
            level = np.sqrt(np.mean([np.mean(np.square(epoch, dtype=float)) for epoch in own]))
            own = own.mixed(np.eye(len(shared)) * _POOLED_LEVEL / max(level, 1e-20))
        pooled.append(own)
    found = replace(
        slowest.pick(shared),
        samples=EpochSamples.joined(pooled),
        epochs=tuple(epoch for part in parts for epoch in part.found.epochs),
        notes=(),
    )
    codes = np.concatenate([part.codes for part in parts])
    subjects = tuple(part.subjects[0] for part in parts)
    return replace(first, found=found, codes=codes, subjects=subjects, plan=None)


def _at_rate_of(slowest: EpochSet, found: EpochSet) -> EpochSamples:
    if found.sfreq == slowest.sfreq:
        return found.samples
    data = np.zeros((len(found), len(found.channels), slowest.n_times), np.float32)
    for row, epoch in enumerate(found.samples):
        slow = resample(epoch, found.sfreq, slowest.sfreq)[:, : slowest.n_times]
        data[row, :, : slow.shape[1]] = slow  # rounding can leave it a sample short
    return EpochSamples.of(data)


def _with_synthetic_rest(
    found: EpochSet, rest: str, n_movements: int, matrix: FloatArray, settings: TrainSettings
) -> EpochSet:
    """Add as much rest as a movement class has epochs, modelled after the spatial filter."""
    quiet = slice(*np.searchsorted(found.times, _QUIET))
    if quiet.stop - quiet.start < found.sfreq:
        raise InputError(
            f"Subject {found.epochs[0].subject} has no rest epochs, only "
            f"{listed(sorted(set(found.labels.tolist())))}. If one of these is rest, say so under "
            "“Rest is” in the Train step, or in classes.rest. Otherwise tag rest, choose a task "
            f"without rest, or set epoch.start to {_QUIET[1] - 1:g} s or earlier, so that rest can "
            "be synthesised."
        )
    sessions = np.array([epoch.session_id for epoch in found.epochs])
    inverse = np.linalg.pinv(matrix, 1e-6)
    parts, epochs = [found.samples], list(found.epochs)
    for number, session in enumerate(dict.fromkeys(sessions)):
        rows = np.flatnonzero(sessions == session)
        stretches = found.samples.select(rows).during(quiet).mixed(matrix).read()
        made = [replace(found.epochs[row], tag_id="", label=rest) for row in rows[::n_movements]]
        seed = settings.seed + number
        noise = synthesise_rest(stretches, len(made), found.n_times, settings.ar_order, seed)
        parts.append(EpochSamples.of(noise).mixed(inverse))
        epochs += made
    return replace(found, samples=EpochSamples.joined(parts), epochs=tuple(epochs))
