"""All faults of a subject's sessions, found together since each kind can hide another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from eegstudio.methods.arrays import BoolArray, FloatArray, IntArray
from eegstudio.methods.merge import electrodes
from eegstudio.methods.merge.electrodes import Bridge, ElectrodeFault
from eegstudio.methods.merge.matching import Pattern, comparable
from eegstudio.methods.merge.summary import SignalSummary, correlation
from eegstudio.methods.merge.wiring import Miswiring, describe_wirings, find_wirings

# Eyes closed against a task moves the electrodes' mean correlations by up to 0.17.
REFERENCE_CHANGE = 0.2
NOTHING_COMMON = 0.08  # mean correlation
# Next to a new reference little signal is left, so this many times the usual noise is let pass.
NEW_REFERENCE_NOISE = 4.0


@dataclass(frozen=True)
class ReferenceChange:
    session: int  # differs from the first session
    change: float  # root mean square change of each electrode's mean correlation with the others


@dataclass(frozen=True)
class Diagnosis:
    """Faults by the index of session and electrode; an electrode is named as once rewired."""

    sources: list[IntArray]  # per session, the channel that holds each electrode
    miswirings: list[Miswiring]
    faults: list[ElectrodeFault]
    bridges: list[Bridge]
    references: list[ReferenceChange]
    wiring_checked: bool  # False where the sessions share too little for a slip to show


def diagnose(
    summaries: Sequence[SignalSummary],
    positions: FloatArray,
    known_bad: BoolArray | None = None,
    orders: Sequence[IntArray] = (),
) -> Diagnosis:
    """Find what is wrong with sessions that have the same channels.

    `positions` (n_channels, 3) may be NaN. `known_bad` (n_sessions, n_channels) marks channels
    that are to be left out of comparisons. `orders` are the channels' orders in the files, if they
    differ from the order here.
    """
    n_channels = len(positions)
    orders = orders or [np.arange(n_channels)]
    good = np.ones((len(summaries), n_channels), bool) if known_bad is None else ~known_bad
    faults = [f for index, s in enumerate(summaries) for f in electrodes.plain_faults(index, s)]
    good = _without(good, faults)
    sources = find_wirings(_patterns(summaries, good), positions, orders)

    # Milder noise shows only against the same electrode on another day, which needs the wiring.
    mended = _rewired(summaries, good, sources)
    tolerance = NEW_REFERENCE_NOISE if reference_changes(*mended) else 1.0
    if worsened := electrodes.worsened_electrodes(*mended, tolerance):
        faults += [replace(f, channel=int(sources[f.session][f.channel])) for f in worsened]
        good = _without(good, faults)
        sources = find_wirings(_patterns(summaries, good), positions, orders)
        mended = _rewired(summaries, good, sources)

    patterns = _patterns(summaries, good)
    return Diagnosis(
        sources,
        describe_wirings(patterns, sources, positions, orders),
        [replace(f, channel=int(np.argsort(sources[f.session])[f.channel])) for f in faults],
        electrodes.bridges(*mended),
        reference_changes(*mended),
        all(comparable(*pair) for pair in pairwise(patterns)),
    )


def reference_changes(summaries: Sequence[SignalSummary], good: BoolArray) -> list[ReferenceChange]:
    """Return the sessions whose common signal differs from the first one's.

    The reference's own signal is part of every channel, so it sets how much they have in common.
    """
    shared = np.flatnonzero(good.all(axis=0))
    if len(shared) < 4:
        return []
    common = np.array([correlation(s.pick(shared).rhythm).mean(axis=1) for s in summaries])
    changes = np.sqrt(np.mean((common - common[0]) ** 2, axis=1))
    levels = common.mean(axis=1)
    profiles = common - levels[:, None]
    # Less will do where the profile turns over, as from ear to vertex, or where only one of the two
    # sessions has so little in common that it must be average-referenced.
    averaged = levels < NOTHING_COMMON
    telling = (profiles @ profiles[0] < 0) | (averaged != averaged[0])
    limits = np.where(telling, REFERENCE_CHANGE / 2, REFERENCE_CHANGE)
    limits[averaged & averaged[0]] = np.inf
    return [ReferenceChange(int(i), float(changes[i])) for i in np.flatnonzero(changes > limits)]


def _without(good: BoolArray, faults: Sequence[ElectrodeFault]) -> BoolArray:
    good = good.copy()
    for fault in faults:
        good[fault.session, fault.channel] = False
    return good


def _patterns(summaries: Sequence[SignalSummary], good: BoolArray) -> list[Pattern]:
    pairs = zip(summaries, good, strict=True)
    return [Pattern(own.rhythm, usable & ~electrodes.copies(own)) for own, usable in pairs]


def _rewired(
    summaries: Sequence[SignalSummary], good: BoolArray, sources: Sequence[IntArray]
) -> tuple[list[SignalSummary], BoolArray]:
    picked = [own.pick(source) for own, source in zip(summaries, sources, strict=True)]
    return picked, np.take_along_axis(good, np.array(sources), axis=1)
