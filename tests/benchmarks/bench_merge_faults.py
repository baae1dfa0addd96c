"""How often the merge inspector names faults planted at random in real recordings.

Sessions are pairs of eegmmidb runs. Every trial has random gains of 0.3 to 3 in
every session. A trial counts only if every fault is named with its session, and nothing else is.
"""

import sys
from collections import Counter
from functools import cache
from itertools import combinations

import numpy as np

from eegstudio.methods.merge.diagnosis import diagnose
from eegstudio.methods.merge.permutations import rotation
from eegstudio.methods.spatial import distances
from tests.conftest import DATA
from tests.merge_sessions import summary_of

SFREQ = 160.0
TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
PEOPLE = ("S001", "S002", "S003")
PAIRINGS = (((3, 7), (11, 12)), ((4, 12), (3, 8)), ((11,), (4,)), ((7,), (8,)))
THREE_SESSIONS = (((3, 4), (7, 8), (11, 12)),)
SCENARIOS = {
    "clean": [],
    "flat": ["flat"],
    "noisy": ["noisy"],
    "swap": ["swap"],
    "neighbours swapped": ["neighbours"],
    "shifted run": ["run"],
    "all shifted": ["all"],
    "several at once": ["flat", "noisy", "swap", "neighbours"],
    "shift, swap and noise": ["run", "swap", "noisy"],
}


@cache
def read_run(person, run):
    import mne

    raw = mne.io.read_raw_edf(DATA / "eegmmidb" / person / f"{person}R{run:02}.edf", verbose=False)
    mne.datasets.eegbci.standardize(raw)
    raw.set_montage("colin27_1005")
    positions = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    return raw.get_data().astype(np.float32), raw.ch_names, positions


def read_sessions(person, pairing, n_channels):
    """Return each session's samples, and the electrodes' positions."""
    _, names, positions = read_run(person, 3)
    picks = np.arange(64) if n_channels == 64 else [names.index(n) for n in TEN_TWENTY.split()]
    sessions = [np.hstack([read_run(person, run)[0][picks] for run in runs]) for runs in pairing]
    return sessions, positions[picks]


def plant(sessions, positions, kinds, rng):
    """Return the faulty sessions, their true wirings, and the bad (session, electrode, kind)."""
    n_channels = len(positions)
    sessions = [data.copy() for data in sessions]
    sources = [np.arange(n_channels) for _ in sessions]
    free, bad = list(rng.permutation(n_channels)), set()
    for kind in kinds:
        session, channel = int(rng.integers(len(sessions))), int(free.pop())
        row = sessions[session][channel]
        if kind == "flat":
            row[:] = rng.choice([0, 1e-7]) * rng.standard_normal(len(row))
        elif kind == "noisy":
            row += rng.uniform(1, 5) * row.std() * rng.standard_normal(len(row))
        elif kind in ("swap", "neighbours"):
            nearest = sorted(free, key=distances(positions)[channel].__getitem__)
            other = rng.choice(nearest[:3] if kind == "neighbours" else free)
            free.remove(other)
            sources[session] = sources[session][rotation(n_channels, np.r_[channel, other], 1)]
        else:
            length = n_channels if kind == "all" else rng.integers(4, n_channels)
            run = rng.integers(n_channels - length + 1) + np.arange(length)
            sources[session] = rotation(n_channels, run, rng.choice([-1, 1]))[sources[session]]
        if kind in ("flat", "noisy"):
            bad.add((session, channel, kind))
    for index, source in enumerate(sources):
        gains = np.exp(rng.uniform(np.log(0.3), np.log(3), (n_channels, 1)))
        sessions[index] = (sessions[index] * gains.astype(np.float32))[np.argsort(source)]
    return sessions, sources, bad


def trial(sessions, positions, kinds, rng):
    """Return the names of the checks that the inspector failed."""
    faulty, sources, bad = plant(sessions, positions, kinds, rng)
    found = diagnose([summary_of(data, SFREQ) for data in faulty], positions)
    named = {(fault.session, fault.channel, fault.kind) for fault in found.faults}
    checks = {
        "wiring": np.array_equal(found.sources, sources),
        "missed electrode": bad <= named,
        "extra electrode": named <= bad,
        "shift not named": not {"run", "all"} & set(kinds) or any(m.step for m in found.miswirings),
        "reference": not found.references,
    }
    return [name for name, passed in checks.items() if not passed]


def false_alarms(n_channels):
    """Print what is found in every pair of untouched runs, and under a changed reference."""
    runs = {}
    for path in sorted(DATA.glob("eegmmidb/*/*.edf")):
        person, run = path.parent.name, int(path.stem[-2:])
        (data,), positions = read_sessions(person, [[run]], n_channels)
        runs[person, run] = [summary_of(d, SFREQ) for d in (data, data - data.mean(axis=0))]
    same = [(a, b) for a, b in combinations(runs, 2) if a[0] == b[0]]
    others = [(a, b) for a, b in combinations(runs, 2) if a[0] != b[0]]
    for name, pairs, averaged in (
        ("any two runs", same, False),
        ("one average-referenced", same, True),
        ("two different people", others, False),
    ):
        found = [diagnose([runs[a][0], runs[b][averaged]], positions) for a, b in pairs]
        print(
            f"  {name:22} {len(pairs)} pairs: {sum(bool(d.miswirings) for d in found)} rewired, "
            f"{sum(bool(d.faults) for d in found)} with a bad electrode, "
            f"{sum(bool(d.references) for d in found)} with another reference"
        )


def main(repeats=4, seed=2):
    rng = np.random.default_rng(seed)
    for n_channels, pairings in ((64, PAIRINGS), (19, PAIRINGS), (64, THREE_SESSIONS)):
        print(f"{n_channels} channels, {len(pairings[0])} sessions")
        cases = [read_sessions(who, runs, n_channels) for who in PEOPLE for runs in pairings]
        for name, kinds in SCENARIOS.items():
            outcomes = [trial(*case, kinds, rng) for case in cases for _ in range(repeats)]
            failures = dict(Counter(check for outcome in outcomes for check in outcome))
            right = sum(not outcome for outcome in outcomes)
            print(f"  {name:22} {right:3} of {len(outcomes)} right  {failures or ''}")
    for n_channels in (64, 19):
        print(f"{n_channels} channels, nothing planted")
        false_alarms(n_channels)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
