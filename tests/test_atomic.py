import errno
import os

import pytest

from erpstudio.atomic import GrowingFile, replacing, write_whole, writing_in
from erpstudio.errors import UserError


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path):
    write_whole(path := tmp_path / "a.txt", "old µ\n")
    with pytest.raises(UserError, match="is full"), writing_in(tmp_path), replacing(path) as draft:
        draft.write_text("half of the n")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"old \xc2\xb5\n")


def test_a_file_that_is_held_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(errno.EACCES, "in use")] * 2, os.replace

    def held(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", held)
    write_whole(tmp_path / "a.txt", "new")
    assert (refusals, (tmp_path / "a.txt").read_text()) == ([], "new")


def test_a_growing_file_is_readable_while_open_and_never_takes_anothers_place(tmp_path):
    file = GrowingFile(path := tmp_path / "a.vmrk", "head\n")
    file.append_line("Mk2=x\n", comment=b";")
    file.append(b"tail")
    assert path.read_bytes() == b"head\nMk2=x\ntail"
    file.close()
    with pytest.raises(FileExistsError):
        GrowingFile(path)
