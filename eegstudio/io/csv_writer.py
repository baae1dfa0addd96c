"""Writing tables that spreadsheets open without running anything."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from eegstudio.io.atomic import atomic_write

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[object]], *, overwrite: bool = False
) -> None:
    """Write a table atomically. Text that a spreadsheet would take for a formula gets a `'`."""
    with (
        atomic_write(path, overwrite=overwrite) as partial,
        # The byte-order mark is what makes Excel read UTF-8.
        partial.open("w", newline="", encoding="utf-8-sig") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(map(as_text, header))
        writer.writerows(map(as_text, row) for row in rows)


def unescape_cell(cell: str) -> str:
    """Undo the `'` that `write_csv` puts before formula-like text."""
    return cell[1:] if cell.startswith("'") and _needs_quote(cell) else cell


def _needs_quote(text: str) -> bool:
    return text.lstrip("'").startswith(_FORMULA_STARTS)


def as_text(cell: object) -> object:
    """Return `cell` such that a spreadsheet does not take it for a formula."""
    return f"'{cell}" if isinstance(cell, str) and _needs_quote(cell) else cell
