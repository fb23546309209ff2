"""Finding where an XDF file stops being whole. pyxdf fails, or invents samples, on a chunk that a crash cut."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from erpstudio.errors import UserError
from erpstudio.storage.readers.parsed import check_marker_count

MAX_UNPACKED_BYTES = 8 << 30  # a judgement, which bounds the memory
_MAX_DAMAGE_BYTES = 1 << 26  # searched for a boundary chunk after damage; a judgement
# The boundary chunk's signature and the chunks' tags, as in pyxdf.
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_STREAM_HEADER, _SAMPLES = b"\x02\0", b"\x03\0"
_OF_MARKERS = re.compile(rb"(?s)(?=.*?<type>Markers<)(?=.*?<nominal_srate>0[.0]*<)")


class _Start(io.RawIOBase):
    """The first bytes of a file."""

    def __init__(self, file: IO[bytes], size: int) -> None:
        self._file, self._size = file, size

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        data = self._file.read(max(min(len(buffer), self._size - self._file.tell()), 0))
        buffer[: len(data)] = data
        return len(data)


def _unpacked(path: Path) -> IO[bytes]:
    whole = io.BytesIO()
    with gzip.open(path) as file, suppress(EOFError, zlib.error):
        while piece := file.read1(1 << 16):
            whole.write(piece)
            if whole.tell() > MAX_UNPACKED_BYTES:
                raise UserError(f"{path} unpacks to over {MAX_UNPACKED_BYTES >> 30} GB. Unpack it first, to .xdf.")
    return whole


def _whole_size(path: Path, file: IO[bytes], size: int) -> int:
    """Walk the chunks, and count the markers on the way.

    Damage with a boundary chunk after it is left to pyxdf, which goes on from there.
    """
    place, of_markers, n_markers = 4, set[bytes](), 0
    while place < size:
        file.seek(place)
        head = file.read(24)  # a length, a tag, a stream's number, and how many samples follow
        tag = 1 + head[0]
        end = place + tag + int.from_bytes(head[1:tag], "little")
        if head[0] not in (1, 4, 8) or end > size:
            file.seek(place + 1)
            if (found := file.read(_MAX_DAMAGE_BYTES).find(_BOUNDARY)) < 0:
                return place
            end = place + 1 + found + len(_BOUNDARY)
        elif head[tag : tag + 6] in of_markers and len(head) > tag + 6:
            n_markers += int.from_bytes(head[tag + 7 : tag + 7 + head[tag + 6]], "little")
            check_marker_count(path, n_markers)
        elif head.startswith(_STREAM_HEADER, tag) and _OF_MARKERS.match(head + file.read(min(end - place, 1024))):
            of_markers.add(_SAMPLES + head[tag + 2 : tag + 6])
        place = end
    return size


@contextmanager
def whole_chunks(path: Path) -> Iterator[tuple[IO[bytes], bool]]:
    """Yield the file up to the end of its last whole chunk, and whether that leaves something out."""
    with path.open("rb") as probe:
        packed = probe.read(2) == b"\x1f\x8b"
    with _unpacked(path) if packed else path.open("rb") as file:
        size = file.seek(0, io.SEEK_END)
        whole = _whole_size(path, file, size)
        file.seek(0)
        yield io.BufferedReader(_Start(file, whole), 1 << 20), whole < size
