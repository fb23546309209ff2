"""Counting a MATLAB file's channels from the start of each variable. Its readers can only load a variable whole."""

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from erpstudio.storage.readers.parsed import check_channel_count

_COUNTS = ("nbchan", "nchan")
"""EEGLAB's and ERPLAB's numbers of channels. FieldTrip has a `label` for each."""
_PROBE_BYTES, _MAX_VARIABLES = 1 << 20, 200  # of each variable, and in a file; judgements that keep the look short
# The format's header and its codes for elements, classes and numbers, as in SciPy's io/matlab/_mio5_params.py.
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _STRUCTURE, _CELLS = 14, 15, 2, 1
_NUMBERS = {1: "b", 2: "B", 3: "h", 4: "H", 5: "i", 6: "I", 7: "f", 9: "d", 12: "q", 13: "Q"}


def refuse_if_too_wide(path: Path) -> None:
    """Refuse too many channels, if the file shows them early. Any damage is left for its reader to name."""
    with suppress(OSError, ValueError, TypeError, LookupError, OverflowError, struct.error, zlib.error):
        with path.open("rb") as file:
            version = file.read(_HEADER_BYTES)[-4:]
        counts = {b"\0\1IM": _counts_in_version_5, b"\0\2IM": _counts_in_hdf5}[version]
        for count in counts(path):
            check_channel_count(path, count)


def _counts_in_hdf5(path: Path) -> Iterator[int]:
    import h5py

    with h5py.File(path) as file:
        groups = [file, *(file[name] for name in file if name[0] != "#" and isinstance(file[name], h5py.Group))]
        for group in groups:
            yield from (int(group[name][0, 0]) for name in _COUNTS if name in group)
            if "label" in group and "time" in group and group["label"].attrs["MATLAB_class"] == b"cell":
                yield int(group["label"].size)


def _counts_in_version_5(path: Path) -> Iterator[int]:
    place = _HEADER_BYTES
    with path.open("rb") as file:
        for _ in range(_MAX_VARIABLES):
            file.seek(place)
            kind, size = struct.unpack("<II", file.read(8))
            start, place = file.read(min(size, _PROBE_BYTES)), place + 8 + size
            yield from _counts(
                zlib.decompressobj().decompress(start, _PROBE_BYTES)[8:] if kind == _COMPRESSED else start
            )


def _elements(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield each element's type and what there is of its bytes. A small one shares eight bytes with its tag."""
    place = 0
    while place + 8 <= len(content):
        kind, size = struct.unpack_from("<II", content, place)
        if small := kind >> 16:
            yield kind & 0xFFFF, content[place + 4 : place + 4 + small]
        else:
            yield kind, content[place + 8 : place + 8 + size]
        place += 8 if small else 8 + size + -size % 8


def _counts(matrix: bytes, field: str = "") -> Iterator[int]:
    """Yield the numbers of channels that a variable, or a `field` of one, gives."""
    if len(parts := list(_elements(matrix))) < 4:
        return
    (_, flags), (_, shape), (_, name), (kind, values), *rest = parts
    if (field or name.decode("latin-1")) in _COUNTS:
        yield int(struct.unpack_from(f"<{_NUMBERS[kind]}", values)[0])
    elif field == "label" and flags[0] == _CELLS:
        yield math.prod(struct.unpack(f"<{len(shape) // 4}i", shape))
    elif flags[0] == _STRUCTURE and not field and rest:
        width, names = int.from_bytes(values, "little"), rest[0][1]
        fields = [names[at : at + width].split(b"\0")[0].decode("latin-1") for at in range(0, len(names), width)]
        for own, (kind, content) in zip(fields, rest[1:], strict=False):
            if kind == _MATRIX and (own in _COUNTS or (own == "label" and "time" in fields)):
                yield from _counts(content, own)
