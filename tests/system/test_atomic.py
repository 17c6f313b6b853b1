"""A file is the old one or the new one, whole."""

import os

import pytest

from sqgpc.errors import OutputError
from sqgpc.system.atomic import write_atomically
from tests.user import contents


def test_an_atomic_write_keeps_the_mode_the_link_and_a_backup(here):
    target, link, backup = here / "target", here / "link", here / "backup"
    target.write_bytes(b"old")
    target.chmod(0o640)
    link.symlink_to(target)
    write_atomically(link, b"new", backup)
    assert contents(here) == {target: b"new", link: b"new", backup: b"old"}
    assert link.is_symlink() and target.stat().st_mode & 0o777 == 0o640


def test_a_write_that_fails_at_the_last_moment_leaves_the_old_file(here, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    (here / "file").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OutputError, match="No space left"):
        write_atomically(here / "file", b"new")
    assert contents(here) == {here / "file": b"old"}
