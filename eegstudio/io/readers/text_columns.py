"""Long tables of samples in text files, parsed a batch of lines at a time."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from eegstudio.errors import InputError
from eegstudio.io.files import encoding_of, first_bytes, require_file
from eegstudio.io.readers.source import MAX_LOADED_BYTES
from eegstudio.io.tables import find_delimiter, is_numeric
from eegstudio.methods.arrays import FloatArray

_BLANKS = ("", "nan", "na", "n/a", "null")
_BATCH_LINES = 5000
_LONGEST_LINE = 50_000_000


@dataclass(frozen=True)
class TextColumns:
    preamble: str  # whatever stands above the header
    names: list[str]  # empty if there is no header
    numbers: dict[int, FloatArray]  # by column; NaN where blank
    texts: dict[int, list[str]]  # the other columns
    is_cut_off: bool


def read_columns(path: Path) -> TextColumns:
    require_file(path, MAX_LOADED_BYTES)
    start = first_bytes(path, 2**16)
    encoding = encoding_of(start[: start.rfind(b"\n") + 1] or start)
    with path.open(encoding=encoding, errors="replace") as file:
        numbered = enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1)
        lines = ((number, line.rstrip("\n")) for number, line in numbered if line.strip(" \t\n,;"))
        try:
            return _parse(path, lines)
        except csv.Error as error:
            raise _not_samples(path) from error


def _not_samples(path: Path) -> InputError:
    return InputError(
        f"{path} is not a table of samples. It needs a column of numbers for each channel, and a "
        "row for each sample."
    )


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def _parse(path: Path, lines: Iterator[tuple[int, str]]) -> TextColumns:
    top = list(islice(lines, 200))
    plain = [(number, line) for number, line in top if not line.startswith(("%", "#"))]
    if not plain or "\0" in plain[0][1]:
        raise _not_samples(path)
    delimiter = find_delimiter([line[:2000] for _, line in plain]) or ";"
    cells = [[cell.strip() for cell in _split(line, delimiter)] for _, line in plain]
    is_data = [2 * sum(map(is_numeric, row)) >= sum(map(bool, row)) for row in cells]
    if not any(is_data):
        raise _not_samples(path)
    first = is_data.index(True)
    # Mind Monitor puts its events in rows of their own, even before the first sample.
    above = [
        row for row in cells[:first] if len(row) >= len(cells[first]) - 1 and any(row[1:2] or row)
    ]
    names = above[-1] if above else []
    comments = [line for number, line in top if number < plain[first][0]]
    if not names and comments and comments[-1].startswith("#"):  # as numpy.savetxt writes it
        names = [cell.strip() for cell in _split(comments[-1].lstrip("# "), delimiter)]
        names = names if len(names) == len(cells[first]) else []
    width = max(len(names), len(cells[first]))
    sample = [row + [""] * width for row in cells[first:]]
    numeric = [
        column
        for column in range(width)
        if not re.fullmatch(
            r"(?i)elements?|(events?|labels?|annotations?)", "".join(names[column : column + 1])
        )
        if 2 * sum(_is_number(row[column]) for row in sample)
        > sum(bool(row[column]) for row in sample)
    ]
    if not numeric:
        raise _not_samples(path)

    texts: dict[int, list[str]] = {column: [] for column in range(width) if column not in numeric}
    batches = []
    body = chain(plain[first:], (each for each in lines if not each[1].startswith(("%", "#"))))
    batch, is_cut_off = list(islice(body, _BATCH_LINES)), False
    while batch:
        following = list(islice(body, _BATCH_LINES))
        if not following and len(_split(batch[-1][1], delimiter)) <= numeric[-1]:
            batch, is_cut_off = batch[:-1], True
        batches.append(_numbers(path, batch, delimiter, numeric, width))
        for row in (_split(line, delimiter) for _, line in batch) if texts else ():
            for column, found in texts.items():
                found.append(row[column].strip() if column < len(row) else "")
        batch = following
    numbers = dict(zip(numeric, np.concatenate(batches).T, strict=True))
    return TextColumns("\n".join(comments), names, numbers, texts, is_cut_off)


def _is_number(cell: str) -> bool:
    return cell.lower() == "nan" or (is_numeric(cell) and ":" not in cell)


def _numbers(
    path: Path, batch: Sequence[tuple[int, str]], delimiter: str, columns: list[int], width: int
) -> FloatArray:
    """Return (len(batch), len(columns)) values."""
    lines = [line if delimiter == "," else line.replace(",", ".") for _, line in batch]
    for (number, _), line in zip(batch, lines, strict=True):
        if line.count(delimiter) >= width and any(map(_is_number, _split(line, delimiter)[width:])):
            raise InputError(
                f"{path}, line {number}: there are more numbers than columns. If it has decimal "
                "commas, put semicolons between the cells."
            )
    if lines:
        try:
            separator = delimiter.strip(" ") or None
            return np.loadtxt(lines, delimiter=separator, usecols=columns, ndmin=2, comments=None)
        except ValueError:
            pass  # blanks, quotes or a mistake: go through the cells one by one
    out = np.full((len(batch), len(columns)), np.nan)
    for values, (number, _), line in zip(out, batch, lines, strict=True):
        cells = _split(line, delimiter)
        for index, column in enumerate(columns):
            cell = cells[column].strip() if column < len(cells) else ""
            try:
                if cell.lower() not in _BLANKS:
                    values[index] = float(cell.replace(",", ".").replace("−", "-"))
            except ValueError:
                raise InputError(
                    f"{path}, line {number}: “{cell[:40]}” is not a number. Correct the row."
                ) from None
    return out
