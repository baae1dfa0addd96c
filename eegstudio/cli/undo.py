"""`eegstudio undo`."""

import argparse

from eegstudio.cli.common import Output, add_study
from eegstudio.progress import Progress
from eegstudio.study.document import Study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study(parser)
    parser.add_argument("--redo", action="store_true", help="redo what was last undone")


def run(args: argparse.Namespace, progress: Progress) -> Output:
    study = Study(args.study)
    verb, done = ("redo", "Redone") if args.redo else ("undo", "Undone")
    title = study.redo() if args.redo else study.undo()
    return Output({"edit": title}, f"{done}: {title}" if title else f"Nothing to {verb}.")
