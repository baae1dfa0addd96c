"""`eegstudio report`."""

import argparse

from eegstudio.cli.common import Output, add_study, add_subjects, warning_lines
from eegstudio.progress import Progress
from eegstudio.study.document import Study
from eegstudio.workflows.report.document import write_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study(parser)
    parser.add_argument(
        "out", nargs="?", metavar="OUT", help="by default exports/report.html in the study"
    )
    add_subjects(parser)
    parser.add_argument("--overwrite", action="store_true", help="replace an existing file")


def run(args: argparse.Namespace, progress: Progress) -> Output:
    study = Study(args.study)
    out = args.out or study.folder / "exports" / "report.html"
    done = write_report(
        study, out, subjects=args.subject, overwrite=args.overwrite, progress=progress
    )
    return Output(
        {
            "file": str(done.path),
            "subjects": done.subjects,
            "methods": done.methods,
            "warnings": done.notes,
        },
        "\n".join([f"Wrote {done.path}", *warning_lines(done.notes)]),
    )
