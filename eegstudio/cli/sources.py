"""`eegstudio sources`."""

import argparse
from pathlib import Path

from eegstudio.cli.common import Output, add_study, add_subject, table, warning_lines
from eegstudio.io.csv_writer import write_csv
from eegstudio.progress import Progress
from eegstudio.study.document import Study
from eegstudio.workflows.sources.anatomy import load_anatomy, set_anatomy
from eegstudio.workflows.sources.locate import (
    FORWARD_TITLES,
    INVERSE_TITLES,
    Sources,
    locate_sources,
)
from eegstudio.workflows.sources.regions import keep_region


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study(parser)
    add_subject(parser)
    add = parser.add_argument
    add("--task", default="detect", metavar="T", help="detect (default), A,B, A+B,C or A,baseline")
    add("--forward", choices=FORWARD_TITLES, type=str.lower, help="the head model; by default bem")
    add("--inverse", choices=INVERSE_TITLES, type=str.lower, help="by default dics")
    add("--band", nargs=2, metavar=("LOW", "HIGH"), help="in Hz; by default 12 20")
    add("--window", nargs=2, metavar=("START", "STOP"), help="in seconds from the tag")
    add("--channels", metavar="N", help="how many to propose")
    add("--coherence", default="", metavar="EMG", help="map the coherence with this muscle")
    add(
        "--anatomy",
        nargs="+",
        metavar="FILE",
        help="a T1 image, BEM surfaces, a FreeSurfer subject's folder, or `template`",
    )
    add("--map", type=Path, metavar="CSV", help="write every source's value to this new file")
    add("--accept", action="store_true", help="keep the channels, their map and the anatomy")


def run(args: argparse.Namespace, progress: Progress) -> Output:
    study = Study(args.study)
    subject = study.snapshot().find_subject(args.subject)
    changes = {name: getattr(args, name) for name in ("forward", "inverse", "channels")}
    changes |= zip(("low", "high"), args.band or (), strict=False)
    changes |= zip(("start", "stop"), args.window or (), strict=False)
    share = 0.4 if args.anatomy else 0
    anatomy = load_anatomy(args.anatomy, progress.part(0, share)) if args.anatomy else None
    found = locate_sources(
        study,
        subject,
        args.task,
        anatomy=anatomy,
        coherence=args.coherence,
        progress=progress.part(share, 1),
        **{name: value for name, value in changes.items() if value is not None},
    )
    if args.map:
        write_csv(args.map, *found.table())
    if args.accept:
        with study.edit("Accept sources"):
            keep_region(study, found, found.roi)
            if anatomy:
                set_anatomy(study, subject, anatomy)
    return Output(_data(found), _text(found))


def _data(found: Sources) -> dict[str, object]:
    settings, scalp = found.settings, found.scalp
    return {
        "subject": found.subject.name,
        "simulated": found.subject.simulated,
        "peak_mni_mm": found.peak_mni_mm,
        "roi": found.roi,
        "peak_value": found.peak_value,
        "unit": found.source.unit,
        "peak_change_percent": found.peak_change,
        "p_value": found.peak_p,
        "counts": {c.name: n for c, n in zip(found.conditions, found.n_epochs, strict=True)},
        "forward": settings.forward,
        "inverse": settings.inverse,
        "band": (settings.low, settings.high),
        "window": (settings.start, settings.stop),
        "anatomy": found.model.name,
        "fit_mm": found.montage.fit.distances.mean() * 1000,
        "channels": [
            {"name": name, "value": value, "p_value": p}
            for name, value, p in zip(found.montage.channels, scalp.values, scalp.p, strict=True)
        ],
        "warnings": found.warnings,
    }


def _text(found: Sources) -> str:
    rows = map(found.montage.channels.index, found.roi)
    channels = table(
        ("Proposed channel", found.scalp.unit, "p"),
        (
            (name, f"{found.scalp.values[row]:.3g}", f"{found.scalp.p[row]:.2g}")
            for name, row in zip(found.roi, rows, strict=True)
        ),
    )
    return "\n".join([found.title, found.summary, channels, *warning_lines(found.warnings)])
