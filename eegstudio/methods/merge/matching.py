"""Which channel of one session is which channel of another.

An electrode's partial correlations with all others are its signature: they are large only for its
neighbours, and hardly change with gain, reference or the state of the subject.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from eegstudio.methods.arrays import BoolArray, FloatArray, IntArray
from eegstudio.methods.merge.permutations import STEPS, cycles, explain, moved, rotation
from eegstudio.methods.merge.summary import correlation

RIDGE = 0.05  # keeps bridged and average-referenced channels invertible
N_STARTS = 8
N_SWAPS, N_RUNS = 12, 4  # tried at each step of the search; runs for each size of shift
MAX_STEPS = 40
MIN_CHANNELS = 6
MIN_NEIGHBOUR = 0.3  # typical correlation of a channel with the one most like it
MIN_MATCH = 0.5  # correlation of the signatures once corrected
GOOD_MATCH = 0.85
MOSTLY_RIGHT = 0.8  # correlation of all signatures, above which no wholesale change is sought
MIN_STEP = 1.1  # fall in mismatch that is worth a step of the search
# The log of a ratio of two sums of n squares scatters by about 1 / sqrt(n). A correction must
# lower the mismatch by this many such units: 1.5-fold with 64 channels, 2.1-fold with 19.
SIGNIFICANT = 3.2


@dataclass(frozen=True)
class Pattern:
    """How the channels of a session vary together."""

    covariance: FloatArray
    good: BoolArray

    def rewired(self, source: IntArray) -> "Pattern":
        return Pattern(self.covariance[np.ix_(source, source)], self.good[source])

    def signatures(self, among: BoolArray | None = None) -> FloatArray:
        """Return partial correlations of the good channels (`among` these), scaled to unit norm."""
        good = self.good if among is None else self.good & among
        result = np.zeros_like(self.covariance)
        grid, count = np.ix_(good, good), int(good.sum())
        if count < 3:
            return result
        precision = np.linalg.inv(correlation(self.covariance[grid]) + RIDGE * np.eye(count))
        partial = np.eye(count) - correlation(precision)
        # Another reference adds about the same to a whole row and column; take that out.
        rows = partial.sum(axis=1) / (count - 2)
        partial += rows.sum() / (count - 1) - rows - rows[:, None]
        np.fill_diagonal(partial, 0)
        result[grid] = partial / max(float(np.linalg.norm(partial)), 1e-12)
        return result


@dataclass(frozen=True)
class Fit:
    """How well some channels of two sessions resemble their namesakes."""

    mismatch: float  # mean squared difference of their signatures; NaN if none is good in both
    match: float  # correlation of their signatures
    count: int  # of those channels that are good in both


def fit(first: Pattern, second: Pattern, channels: IntArray) -> Fit:
    both = first.good & second.good
    rows = channels[both[channels]]
    ours, theirs = first.signatures(both)[rows], second.signatures(both)[rows]
    scale = np.linalg.norm(ours) * np.linalg.norm(theirs)
    if scale == 0:
        return Fit(np.nan, 0.0, 0)
    mismatch = np.sum((ours - theirs) ** 2) / len(rows) + 1e-9
    return Fit(float(mismatch), float(np.sum(ours * theirs) / scale), len(rows))


def comparable(first: Pattern, second: Pattern) -> bool:
    """Return whether enough good channels have enough in common for their wiring to show."""
    both = first.good & second.good
    if both.sum() < MIN_CHANNELS:
        return False
    matrices = (np.abs(correlation(p.covariance)[np.ix_(both, both)]) for p in (first, second))
    return all(np.median(np.sort(matrix)[:, -2]) > MIN_NEIGHBOUR for matrix in matrices)


def match_channels(first: Pattern, second: Pattern, orders: Sequence[IntArray]) -> IntArray:
    """Return the wiring that makes `second` agree with `first`: unchanged unless clearly better."""
    everything = np.arange(len(first.good))
    n_good = int(np.sum(first.good & second.good))
    if not comparable(first, second):
        return everything
    target, signatures = first.signatures(), second.signatures()
    # Several faults at once can trap a climb, so it sets out from several first steps.
    steps = [*_steps(target, signatures, orders), *_wholesale(target, signatures, orders)]
    starts = [everything, *_improving(target, signatures, steps)[:N_STARTS]]
    summits = np.unique([_climb(first, second, start, orders) for start in starts], axis=0)
    wirings = [_without_doubtful(first, second, summit) for summit in summits]

    def cost(source: IntArray) -> float:
        """Each slip must pay for itself, so that the simpler of two equal stories wins."""
        slips = sum(1 if move.step else len(move.moved) - 1 for move in explain(source, orders))
        mismatch = fit(first, second.rewired(source), everything).mismatch
        return np.log(mismatch) + slips / n_good**1.5

    return min([everything, *wirings], key=cost)


def _without_doubtful(first: Pattern, second: Pattern, source: IntArray) -> IntArray:
    """Undo each ring of exchanged channels that does not fit clearly better than before."""
    unit = SIGNIFICANT / np.sqrt(np.sum(first.good & second.good))
    for ring in sorted(cycles(source), key=len):
        undone = source.copy()
        undone[ring] = ring
        before, after = (fit(first, second.rewired(wiring), ring) for wiring in (undone, source))
        # Ask for more where it rests on the word of one electrode, the other being bad, or where
        # the fit stays poor, as when a tense muscle makes an electrode look like its neighbour.
        needed = np.exp(unit if after.count > 1 and after.match > GOOD_MATCH else 2 * unit)
        if not (after.match > MIN_MATCH and before.mismatch > needed * after.mismatch):
            source = undone
    return source


def _climb(
    first: Pattern, second: Pattern, source: IntArray, orders: Sequence[IntArray]
) -> IntArray:
    """Apply whichever swap or shift raises the agreement most, until none does."""
    target, signatures = first.signatures(), second.signatures()
    for _ in range(MAX_STEPS):
        current = signatures[np.ix_(source, source)]
        for step in _improving(target, current, [*_steps(target, current, orders)]):
            before = fit(first, second.rewired(source), moved(step))
            after = fit(first, second.rewired(source[step]), moved(step))
            if before.mismatch > MIN_STEP * after.mismatch:
                source = source[step]
                break
        else:
            break
    return source


def _improving(target: FloatArray, current: FloatArray, steps: list[IntArray]) -> list[IntArray]:
    """Return the distinct `steps` that bring `current` closer to `target`, the best first."""
    steps = list(np.unique(steps, axis=0))
    gains = np.array([np.sum(target * (current[step][:, step] - current)) for step in steps])
    return [steps[index] for index in np.argsort(-gains, kind="stable") if gains[index] > 1e-9]


def _steps(
    target: FloatArray, current: FloatArray, orders: Sequence[IntArray]
) -> Iterator[IntArray]:
    yield from _swaps(target, current)
    for order in orders:
        yield from _shifts(target, current, order)


def _swaps(target: FloatArray, current: FloatArray) -> Iterator[IntArray]:
    """Yield the most promising exchanges of two channels."""
    overlap = target @ current
    own = np.diag(overlap)
    gains = np.triu(overlap + overlap.T - own - own[:, None] + 2 * target * current, 1)
    for index in np.argsort(-gains, axis=None)[:N_SWAPS]:
        yield rotation(len(target), np.array(np.unravel_index(index, gains.shape)), 1)


def _shifts(target: FloatArray, current: FloatArray, order: IntArray) -> Iterator[IntArray]:
    """Yield the most promising shifted runs of each step.

    Summed-area tables score every run at once, leaving out the channels that wrap round.
    """
    n_channels = len(order)
    target, current = target[np.ix_(order, order)], current[np.ix_(order, order)]
    kept = target * current
    for step in STEPS:
        rows_moved = np.roll(current, -step, axis=0)
        across = target * rows_moved - kept
        within = target * np.roll(rows_moved, -step, axis=1) - kept - 2 * across
        table = np.pad(within.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
        rows, corner = np.r_[0, 2 * across.sum(axis=1).cumsum()], np.diag(table)
        gains = np.triu(rows - rows[:, None] + corner + corner[:, None] - table - table.T, 2)
        for index in np.argsort(-gains, axis=None)[:N_RUNS]:
            start, stop = divmod(int(index), n_channels + 1)
            run = order[max(start + min(step, 0), 0) : stop + max(step, 0)]
            yield rotation(n_channels, run, step)


def _wholesale(
    target: FloatArray, current: FloatArray, orders: Sequence[IntArray]
) -> Iterator[IntArray]:
    """Yield wirings that change nearly everything, as exchanged or reversed connectors do."""
    if np.sum(target * current) > MOSTLY_RIGHT:
        return
    from scipy.optimize import quadratic_assignment

    for order in orders:
        for step in range(1, len(order)):
            yield rotation(len(order), order, step)
    options = {"maximize": True, "rng": np.random.default_rng(0)}
    yield quadratic_assignment(target, current, options=options).col_ind
