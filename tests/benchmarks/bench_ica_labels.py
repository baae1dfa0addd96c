"""How good the suggested labels are on simulated people, and what ICA does to real scores."""

import sys
import tempfile
from pathlib import Path

from eegstudio.simulate.person import make_person
from eegstudio.study.settings.train import TrainSettings
from eegstudio.workflows.components.fitting import fit_components
from eegstudio.workflows.components.review import review_components
from eegstudio.workflows.training.scoring import score_subject
from tests.benchmarks.bench_train_scores import RUNS, make_study, show
from tests.conftest import DATA
from tests.ica_signals import motor_similarity, shuffle_tag_times, simulated_study

SEEDS, SHUFFLES = range(20, 32), 5


def simulated(folder):
    motor = blinks = false_artifacts = alarms = n_components = 0
    for seed in SEEDS:
        own = folder / str(seed)
        own.mkdir()
        options = {"sfreq": 256, "blinks_per_minute": 1.2, "n_accidents": 3}
        study = simulated_study(own, seed, seconds=600, montage=(19, 32)[seed % 2], **options)
        fit_components(study)
        review = review_components(study)
        top = [each.index for each in review.ordered()[:2] if each.label == "movement"]
        motor += (motor_similarity(review, make_person(seed))[top] > 0.8).sum()
        blinks += any(c.label == "eye" and c.electrode[:2] == "Fp" for c in review.components)
        false_artifacts += sum(c.label in ("heart", "line") for c in review.components)
        for shuffle in range(SHUFFLES):
            shuffle_tag_times(study, shuffle)
            labels = [each.label for each in review_components(study).components]
            alarms, n_components = alarms + labels.count("movement"), n_components + len(labels)
    print(f"{len(SEEDS)} simulated people, 10 minutes each, 19 or 32 electrodes")
    print(f"  first two cards that are motor sources (|r| > 0.8): {motor} of {2 * len(SEEDS)}")
    print(f"  people whose blinks are labelled eye: {blinks}")
    print(f"  components labelled heart or line, of which there are none: {false_artifacts}")
    print(f"  called movement with shuffled tag times: {alarms} of {n_components}")


def recorded(folder):
    for kind in ("executed", "imagined"):
        state = make_study(folder / kind, RUNS[kind]).snapshot()
        print(f"eegmmidb, {kind}, movement against rest: S001, S002, S003, mean")
        for spatial in ("laplacian", "ica"):
            settings = TrainSettings(model="hmm", spatial=spatial, details=False)
            show(
                f"  hmm, {spatial}",
                [score_subject(state, s, settings).score for s in state.subjects()],
            )


def main():
    with tempfile.TemporaryDirectory() as folder:
        if "--recorded" not in sys.argv:
            simulated(Path(folder))
        if DATA.is_dir():
            recorded(Path(folder))


if __name__ == "__main__":
    main()
