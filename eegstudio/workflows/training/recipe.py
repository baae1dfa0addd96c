"""From the settings to the steps that are fitted in each split, and to the splits themselves."""

import numpy as np

from eegstudio.errors import InputError
from eegstudio.io.channels import standard_name
from eegstudio.methods.arrays import IntArray
from eegstudio.methods.classify.catalog import ModelSpec
from eegstudio.methods.classify.problem import Problem
from eegstudio.methods.classify.spatial_steps import (
    ElectrodeChoice,
    SpatialFilter,
    fixed_electrodes,
    fixed_filter,
    strongest_electrodes,
)
from eegstudio.methods.classify.splits import Split, hold_out, random_splits, usable
from eegstudio.progress import Progress
from eegstudio.study.records import Subject
from eegstudio.study.settings.core import FrameSettings
from eegstudio.study.settings.train import TrainSettings
from eegstudio.study.snapshot import Snapshot
from eegstudio.workflows.components.training import pooled_components
from eegstudio.workflows.sources import choice
from eegstudio.workflows.training.dataset import Dataset, fixed_matrix
from eegstudio.workflows.training.options import electrode_rule


def make_problem(
    state: Snapshot, dataset: Dataset, settings: TrainSettings, progress: Progress
) -> Problem:
    found, frame = dataset.found, state.settings(FrameSettings)
    spec = ModelSpec(
        model=settings.model,
        sfreq=float(found.sfreq),
        epoch=(found.start, found.start + found.n_times / found.sfreq),
        features=settings.features,
        window=frame.window,
        step=settings.step or frame.step,
        fft_band=(settings.fft_low, settings.fft_high),
        covariance_band=(settings.band_low, settings.band_high),
        ar_order=settings.ar_order,
        n_states=settings.states,
        n_iter=settings.iterations,
        must_finish=settings.must_finish,
        n_joined=settings.joined,
        centre=settings.centre,
        active=(settings.start, settings.stop),
        seed=settings.seed,
    )
    electrodes = _electrode_choice(state, dataset, settings, spec, progress.part(0, 0.3))
    spatial = _spatial_filter(state, dataset, settings, progress.part(0.3, 1))
    return Problem(found.samples, dataset.timeline, spec, spatial, electrodes)


def _spatial_filter(
    state: Snapshot, dataset: Dataset, settings: TrainSettings, progress: Progress
) -> SpatialFilter:
    if settings.spatial == "ica":
        components = dataset.components or pooled_components(
            state, dataset.found, progress.part(0, 0.8)
        )
        return components.spatial_filter(dataset.found, dataset.rest, progress.part(0.8, 1))
    return fixed_filter(fixed_matrix(state, settings, dataset.found.positions))


def _electrode_choice(
    state: Snapshot, dataset: Dataset, settings: TrainSettings, spec: ModelSpec, progress: Progress
) -> ElectrodeChoice | None:
    found, rule = dataset.found, electrode_rule(settings)
    if rule == "best":
        return None
    if rule == "all":
        return fixed_electrodes(range(len(found.channels)))
    if rule == "roi":
        if not choice.region_obstacle(state, dataset):
            return choice.region_choice(state, dataset, progress)
        count = choice.region_count(state, dataset)
        epochs = found.samples.during(spec.samples)
        return strongest_electrodes(epochs, spec.sfreq, spec.covariance_band, count)
    names = [name.strip() for name in rule.split(",") if name.strip()] or [rule]
    return fixed_electrodes(list(dict.fromkeys(_index_of(name, dataset) for name in names)))


def _index_of(name: str, dataset: Dataset) -> int:
    channels = dataset.found.channels
    if name in channels:
        return channels.index(name)
    for index, channel in enumerate(channels):
        if channel.lower() in (name.lower(), standard_name(name).lower()):
            return index
    raise InputError(
        f"Subject {dataset.subjects[0].name} has no good electrode {name} in every session. "
        f"Choose best, roi, all, or from: {', '.join(channels)}."
    )


def make_splits(
    dataset: Dataset, codes: IntArray, subject: Subject, settings: TrainSettings
) -> list[Split]:
    """Return the splits that score `subject`. `codes` may be the dataset's, shuffled."""
    epochs, timeline = dataset.found.epochs, dataset.timeline
    if settings.scheme == "random":
        splits = random_splits(codes, timeline, settings.splits, settings.seed)
        remedy = "its epochs overlap too much. Shorten them with epoch.start and epoch.stop"
    elif settings.scheme == "sequential":
        last = [epoch.session_id for epoch in epochs if epoch.tag_id][-1]
        splits = [hold_out(np.array([epoch.session_id == last for epoch in epochs]), timeline)]
        remedy = "it needs two sessions, with every class in the earlier one. Add a session"
    elif settings.scheme == "blocks":
        blocks = dataset.blocks
        splits = [hold_out(blocks == block, timeline) for block in np.unique(blocks)]
        remedy = "each class has to occur in two blocks or more. Add a block"
    else:
        splits = [hold_out(np.array([epoch.subject == subject.name for epoch in epochs]), timeline)]
        remedy = "it needs a second subject with the same classes. Add one"
    splits = usable(splits, codes)
    if not splits or len(set(codes[np.concatenate([s.test for s in splits])])) < 2:
        raise InputError(
            f"The scheme `{settings.scheme}` cannot score subject {subject.name}: {remedy}, or "
            "choose another scheme."
        )
    return splits
