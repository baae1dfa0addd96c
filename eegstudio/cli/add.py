"""`eegstudio add`."""

import argparse
from typing import get_args

from eegstudio.cli.common import Output, add_study, parse_pairs, warning_lines
from eegstudio.errors import InputError
from eegstudio.io.recording import ChannelType
from eegstudio.progress import Progress
from eegstudio.study.document import Study
from eegstudio.study.settings.core import EpochSettings
from eegstudio.workflows.adding import (
    add_recordings,
    check_labels,
    inspect_recording,
    propose_window,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study(parser)
    parser.add_argument("files", nargs="+", metavar="FILE", help="each becomes a block")
    parser.add_argument("--subject", required=True, metavar="S")
    parser.add_argument("--session", required=True, metavar="NAME")
    parser.add_argument(
        "--label",
        action="append",
        default=[],
        metavar="EVENT=CLASS",
        help="give an event a class; with an empty class, leave it out",
    )
    parser.add_argument(
        "--rest", action="append", default=[], metavar="LABEL", help="an event that marks rest"
    )
    parser.add_argument("--rest-block", action="store_true", help="the files hold only rest")
    parser.add_argument(
        "--type", action="append", default=[], metavar="CHANNEL=TYPE", help="correct a channel type"
    )


def run(args: argparse.Namespace, progress: Progress) -> Output:
    labels = parse_pairs(args.label, "T1=left")
    types = {kind: kind for kind in get_args(ChannelType)}
    corrections = parse_pairs(args.type, "EXG1=emg")
    if not set(corrections.values()) <= types.keys():
        raise InputError(f"A channel's type is one of: {', '.join(types)}.")
    # Read before the study is made, so that bad input leaves nothing behind.
    found = [inspect_recording(file) for file, _ in progress.each(args.files, "Reading")]
    check_labels(found, [*labels, *args.rest])
    study = Study.create(args.study, exist_ok=True)
    added = add_recordings(
        study,
        found,
        subject=args.subject,
        session=args.session,
        labels=labels,
        rest=args.rest,
        channel_types={name: types[kind] for name, kind in corrections.items()},
        rest_block=args.rest_block,
    )
    warnings = list(added.warnings)
    if window := propose_window(found, labels, study.snapshot().settings(EpochSettings)):
        warnings.append(
            "Tags lie closer together than an epoch is long. For a window that fits, run: "
            f'eegstudio set "{args.study}" epoch.start={window[0]:g} epoch.stop={window[1]:g}'
        )
    names = [block.name for block in added.blocks]
    counts = ", ".join(f"{n} {label}" for label, n in added.tag_counts.items()) or "none"
    return Output(
        {"blocks": names, "tags": added.tag_counts, "warnings": warnings},
        "\n".join([f"Added {', '.join(names)}. Tags: {counts}.", *warning_lines(warnings)]),
    )
