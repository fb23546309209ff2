"""Writing files so that a crash or a full disk leaves them whole."""

import errno
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from erpstudio.errors import UserError

_REPLACE_TRIES, _RETRY_SECONDS = 20, 0.05  # a judgement: about a second in all


def disk_error(error: OSError, place: Path) -> UserError:
    """Turn a failure to write into its cause and cure."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return UserError(f"The disk that holds {place} is full. Free some space, or choose a folder on another disk.")
    if error.errno == errno.EFBIG:
        return UserError(f"A file in {place} is as large as this disk allows. Start a new run, or use another disk.")
    if getattr(error, "winerror", None) in (5, 32) and error.filename2:
        return UserError(f"{error.filename2} is open in another program, or read-only. Close it there.")
    if error.errno in (errno.EROFS, errno.EACCES, errno.EPERM):
        return UserError(f"{place} is read-only. Choose a folder that you may write to.")
    if error.errno in (errno.EEXIST, errno.ENOTDIR):
        return UserError(f"Cannot write in {place}: a file stands where a folder is needed. Choose another folder.")
    return UserError(f"Cannot write in {place}: {error.strerror or error}. Check the disk, or choose another folder.")


@contextmanager
def writing_in(place: Path) -> Iterator[None]:
    """Report a failure to write as a `UserError`."""
    try:
        yield
    except OSError as error:
        raise disk_error(error, place) from error


@contextmanager
def writing_to(what: Path | str) -> Iterator[None]:
    """Report a failure to write what the user has named, such as one file, as a `UserError`."""
    try:
        yield
    except OSError as error:
        raise UserError(f"Cannot write {what}: {error.strerror}. Choose another place.") from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a hidden file to write, then put it in `path`'s place in one step."""
    temporary = path.with_name(f".{threading.get_native_id()}-{path.name}")
    try:
        yield temporary
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        for _ in range(_REPLACE_TRIES - 1):
            with suppress(PermissionError):  # Windows refuses while a reader or a virus scanner has the file open
                temporary.replace(path)
                return
            time.sleep(_RETRY_SECONDS)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def encoded(text: str) -> bytes:
    """Return UTF-8, even of text that came from a file name in another encoding."""
    return text.encode("utf-8", "backslashreplace")


def write_whole(path: Path, text: str) -> None:
    """Write a text file that is at every moment either all old or all new."""
    with replacing(path) as temporary:
        temporary.write_bytes(encoded(text))


class GrowingFile:
    """A new file that grows by whole records. Nothing is buffered here, so a killed process loses nothing."""

    def __init__(self, path: Path, start: str = "") -> None:
        self._file = path.open("xb", buffering=0)
        self._size = self._synced = 0
        self.append(encoded(start))

    def append(self, record: bytes | memoryview) -> None:
        """Add bytes. If they do not all fit, none of them stays."""
        rest = memoryview(record)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            with suppress(OSError):
                self._file.truncate(self._size)
                self._file.seek(self._size)
            raise
        self._size += len(record)

    def append_line(self, line: str, comment: bytes) -> None:
        """Add a line that stays a comment until all of it is there, so that no reader ever meets half of it."""
        record, start = encoded(line), self._size
        self.append(comment + record[1:])
        self._file.seek(start)
        self._file.write(record[:1])
        self._file.seek(self._size)

    def sync(self) -> None:
        """Force what is new to the disk. Another thread may be appending meanwhile."""
        if (size := self._size) != self._synced:
            os.fsync(self._file.fileno())
            self._synced = size

    def close(self) -> None:
        """Release the file."""
        self._file.close()
