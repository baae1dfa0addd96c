"""The region of interest as a step of training, chosen anew from each training set."""

import numpy as np

from eegstudio.errors import InputError
from eegstudio.methods.arrays import FloatArray, IntArray
from eegstudio.methods.classify.spatial_steps import ElectrodeChoice
from eegstudio.methods.sources import region
from eegstudio.methods.sources.spectra import band_power
from eegstudio.methods.spatial import has_position
from eegstudio.progress import Progress
from eegstudio.study.settings.sources import SourceSettings
from eegstudio.study.snapshot import Snapshot
from eegstudio.workflows.sources.anatomy import head_model, template_model
from eegstudio.workflows.sources.locate import source_filter
from eegstudio.workflows.sources.montage import (
    fitted,
    lead_field,
    placed_positions,
    source_montage,
)
from eegstudio.workflows.sources.trials import analysis_window, coefficients_of, is_filtered_out
from eegstudio.workflows.training.dataset import Dataset


def region_obstacle(state: Snapshot, dataset: Dataset) -> str:
    """Return why sources cannot guide the choice of electrodes; empty if they can."""
    settings = state.settings(SourceSettings)
    if dataset.is_synthetic.any():
        return "synthetic rest has no sources"
    if is_filtered_out(state, settings):
        return "the band of the Sources step lies outside the analysis band"
    try:
        placed_positions(dataset.found.channels, dataset.found.positions, settings)
    except InputError:
        return "too few electrodes have a position"
    return ""


def region_count(state: Snapshot, dataset: Dataset) -> int:
    chosen = state.settings(SourceSettings).channels
    return chosen or region.region_size(len(dataset.found.channels))


def region_choice(state: Snapshot, dataset: Dataset, progress: Progress) -> ElectrodeChoice:
    """The source filter needs no labels and is made once. Maps and tests see the training set's."""
    found, settings = dataset.found, state.settings(SourceSettings)
    window = analysis_window(state, settings)
    seen = coefficients_of(state, found, None, window, settings)
    if dataset.plan is None:  # pooled subjects share neither a head nor a topography
        head = template_model().head
        positions = placed_positions(found.channels, found.positions, settings)
        used = np.flatnonzero(has_position(positions))
        fit, natural = fitted(head, positions[used]), seen[:, used]
    else:
        subject = dataset.subjects[0]
        head = head_model(state, subject).head
        montage = source_montage(state, subject, dataset.plan, head, settings, progress.part(0, 0))
        used = np.array([found.channels.index(name) for name in montage.channels])
        fit = montage.fit
        natural = coefficients_of(state, found, montage.matrices, window, settings)
    field = lead_field(state, head, fit.on_scalp, settings, progress)
    weights = source_filter(field, natural, settings)
    power, count = band_power(weights, natural), region_count(state, dataset)

    def choose(matrix: FloatArray, rows: IntArray, codes: IntArray) -> IntArray:
        channel_power = band_power(matrix[:, None], seen[rows])
        classes = np.unique(codes)
        each = [codes == code for code in (classes[:1] if len(classes) == 2 else classes)]
        maps = [region.source_map(settings.inverse, power[rows], members) for members in each]
        evidence = [region.log_power_t(channel_power, members) for members in each]
        projection = np.zeros(len(matrix))
        projection[used] = region.scalp_projection(np.abs(maps).max(axis=0), field.gain)
        return np.sort(region.best_channels(projection, np.abs(evidence).max(axis=0), count))

    return choose
