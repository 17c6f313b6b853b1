import shutil
from pathlib import Path

import pytest

from sqgpc.system.folder_copy import survey
from tests.user import contents, write_problem


@pytest.fixture
def folder(here):
    files = {"deck/in_txt": "old", ".hidden/a_txt": "old", "big_txt": "x" * 99, "../up_txt": "up"}
    write_problem("a/p", "", **files, **{"env/pyvenv_cfg": "env"})
    Path("a/p/latest").symlink_to("deck")
    Path("a/p/problem.py").chmod(0o755)
    return here.resolve() / "a/p"


def copy_of(folder, root):
    found = survey(folder, most_bytes=50, most_files=50)
    found.copy_below(root)
    assert found.left_over == ["big.txt"]
    return root / folder.relative_to(folder.anchor)


def test_a_copy_takes_the_writes_and_reads_as_the_original(folder, tmp_path_factory):
    before, root = contents(folder.parent), tmp_path_factory.mktemp("job")
    copy = copy_of(folder, root)
    for name in ("latest/in.txt", ".hidden/a.txt", "new.txt"):
        (copy / name).write_text("new")
    names = ("deck/in.txt", "../up.txt", "env/pyvenv.cfg", "big.txt")
    assert [(copy / name).read_text() for name in names] == ["new", "up", "env", "x" * 99]
    assert (copy / "env").is_symlink() and (copy / "problem.py").stat().st_mode & 0o100
    shutil.rmtree(root)
    assert contents(folder.parent) == before


def test_where_links_are_not_allowed_large_files_are_copied(folder, tmp_path_factory, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "symlink_to", refuse)
    assert (copy_of(folder, tmp_path_factory.mktemp("job")) / "big.txt").read_text() == "x" * 99
