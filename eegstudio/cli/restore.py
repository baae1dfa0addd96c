"""`eegstudio restore`."""

import argparse
from pathlib import Path

from eegstudio.cli.common import Output, add_study
from eegstudio.errors import InputError
from eegstudio.progress import Progress
from eegstudio.study import backups
from eegstudio.study.document import Study, is_study
from eegstudio.study.storage import DamagedStudy


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study(parser)


def run(args: argparse.Namespace, progress: Progress) -> Output:
    folder = Path(args.study)
    try:
        if is_study(folder):
            Study(folder)
            raise InputError(f"{folder} is not damaged. To take edits back, use `eegstudio undo`.")
    except DamagedStudy:
        pass
    backup = backups.restore(folder)
    return Output(
        {"backup": str(backup)},
        f"Restored the backup of {backups.made_at(backup):%Y-%m-%d %H:%M}. "
        "The damaged file is kept in the study's folder.",
    )
