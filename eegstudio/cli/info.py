"""`eegstudio info`."""

import argparse
from dataclasses import asdict

from eegstudio.cli.common import Output, table, warning_lines
from eegstudio.cli.reading import add_read_options, naming_flags, read_options
from eegstudio.progress import Progress
from eegstudio.workflows.recordings import describe_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a recording")
    add_read_options(parser)


def run(args: argparse.Namespace, progress: Progress) -> Output:
    with naming_flags():
        found = describe_recording(args.file, read_options(args), progress)
    parts = []
    if found.channels:
        date = f", recorded {found.date:%Y-%m-%d %H:%M:%S}" if found.date else ""
        parts.append(
            f"{found.format}, {len(found.channels)} channels at {found.sfreq:g} Hz, "
            f"{found.duration:g} s{date}"
        )
        rows = [
            (c.name, c.type, f"{c.rms_uv:8.1f}" if c.is_voltage else "", c.name_in_file)
            for c in found.channels
        ]
        parts.append(table(("Channel", "Type", "RMS (µV)", "In the file"), rows))
    if len(found.streams) > 1:
        parts.append(f"Streams: {', '.join(found.streams)}")
    events = [(label[:60], count) for label, count in found.events.items()]
    parts.append(table(("Event", "Count"), events) if events else "No events.")
    parts.append("\n".join(warning_lines(found.warnings)))
    return Output(asdict(found), "\n\n".join(parts).rstrip())
