"""The spatial filters that the browser, training and export offer."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegstudio.errors import InputError
from eegstudio.methods.arrays import BoolArray, FloatArray
from eegstudio.methods.spatial import average_reference_matrix, has_position, laplacian_matrix
from eegstudio.progress import SILENT, Progress
from eegstudio.study.records import Session
from eegstudio.study.settings.core import LaplacianSettings
from eegstudio.study.snapshot import Snapshot
from eegstudio.workflows.components.reconstruction import (
    RECONSTRUCTIONS,
    SessionFilter,
    session_reconstruction,
)
from eegstudio.workflows.components.stored import NoComponents, decomposition_for
from eegstudio.workflows.electrodes import bad_channels, session_positions
from eegstudio.workflows.epoching import EpochSet

SPATIAL_FILTERS = {"none": "As recorded", "average": "Average reference", "laplacian": "Laplacian"}


def spatial_matrix(
    state: Snapshot, name: str, positions: FloatArray, good: BoolArray | None = None
) -> FloatArray:
    """Return the filter `name` as (n_channels, n_channels). Only `good` channels feed others."""
    good = np.ones(len(positions), dtype=bool) if good is None else good
    if name == "none":
        return np.eye(len(positions))
    if name == "average":
        return average_reference_matrix(good)
    if name == "laplacian":
        if (has_position(positions) & good).sum() < 3:
            raise InputError(
                "The Laplacian needs the positions of at least three good electrodes. Give the "
                "channels their 10-20 names, load positions, or choose no spatial filter."
            )
        return laplacian_matrix(positions, state.settings(LaplacianSettings).neighbours, good)
    raise InputError(f"There is no spatial filter {name!r}. Choose {', '.join(SPATIAL_FILTERS)}.")


def browser_filters(state: Snapshot, session: Session) -> dict[str, str]:
    """Return the titles, by name, of the filters that can be applied to the session now."""
    try:
        decomposition_for(state, session)
    except NoComponents:
        return dict(SPATIAL_FILTERS)
    return SPATIAL_FILTERS | RECONSTRUCTIONS


def session_filter(
    state: Snapshot,
    session: Session,
    name: str,
    channels: Sequence[str],
    progress: Progress = SILENT,
) -> SessionFilter:
    """Return any filter or reconstruction, for the session's `channels` as they were recorded."""
    if name in RECONSTRUCTIONS:
        return session_reconstruction(state, session, name, channels, progress)
    good = ~np.isin(channels, list(bad_channels(state, session)))
    positions = session_positions(state, session, channels)
    return SessionFilter(spatial_matrix(state, name, positions, good))


def spatially_filtered(state: Snapshot, found: EpochSet, name: str) -> EpochSet:
    """Filter epochs. The `RECONSTRUCTIONS` take one session's epochs, not merged ones."""
    if name == "none" or not len(found):
        return found
    if name in RECONSTRUCTIONS:
        (session_id,) = {epoch.session_id for epoch in found.epochs}
        chosen = session_filter(state, state.require(Session, session_id), name, found.channels)
    else:
        good = ~np.isin(found.channels, list(found.bad))
        chosen = SessionFilter(spatial_matrix(state, name, found.positions, good))
    return replace(
        found, samples=found.samples.mixed(chosen.matrix), notes=(*found.notes, *chosen.notes)
    )
