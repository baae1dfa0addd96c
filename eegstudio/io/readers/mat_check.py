"""Finding the damage in a version 5 MAT file that would crash SciPy's reader.

SciPy looks up the type code of an array's values in a table, and allocates whatever shape is
stated, both unchecked. An uncompressed variable has no checksum, so its tags are walked here first,
in the order in which SciPy will meet them.
"""

import math
import mmap
import struct
from pathlib import Path

from eegstudio.io.readers.source import damaged

_HEADER_BYTES = 128
_MATRIX = 14
_VALUE_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})
_TEXT, _SPARSE, _NUMERIC, _OPAQUE = 4, 5, range(6, 16), 17  # classes of array
_COMPLEX = 0x800


def check_mat_tags(path: Path) -> None:
    """Raise InputError for an impossible type or shape. Other versions pass unread."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if 0 in data[:4]:  # version 4, which SciPy reads in Python
            return
        tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
        start = _HEADER_BYTES
        while start + tag.size <= len(data):
            kind, size = tag.unpack_from(data, start)
            stop = start + tag.size + size
            if kind == _MATRIX and not _is_sound(data, tag, start, stop):
                raise damaged(path, f"the variable at byte {start} is corrupt")
            start = stop


def _is_sound(data: mmap.mmap, tag: struct.Struct, start: int, stop: int) -> bool:
    at, owed = start, 0  # how many elements the current array has yet to give
    shaped = False  # whether the next element is the shape of a full array
    while (owed or at + tag.size <= stop) and at + tag.size <= len(data):  # SciPy notices a cut
        kind, size = tag.unpack_from(data, at)
        at += tag.size
        if is_small := kind >> 16:  # its size and its values are inside the tag
            kind, size = kind & 0xFFFF, 0
        if shaped and not is_small:
            shape = struct.unpack_from(f"{tag.format[0]}{min(size // 4, 32)}I", data, at)
            if not shape or math.prod(shape) > stop - start:
                return False
        shaped = False
        if owed:
            if kind not in _VALUE_TYPES:
                return False
            owed -= 1
        elif kind == _MATRIX and size and at + 2 * tag.size <= len(data):
            flags = tag.unpack_from(data, at + tag.size)[0]
            owed, shaped = _n_elements(flags), flags & 0xFF not in (_SPARSE, _OPAQUE)
            size = 2 * tag.size
        at += size + -size % 8
    return True


def _n_elements(flags: int) -> int:
    """Return how many elements follow an array's flags: its shape, its name and its values."""
    kind, parts = flags & 0xFF, 2 if flags & _COMPLEX else 1
    if kind == _TEXT:
        return 3
    if kind == _SPARSE:
        return 4 + parts
    return 2 + parts if kind in _NUMERIC else 0
