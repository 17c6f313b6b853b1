"""Files named as on DOS, or from the home folder."""

from pathlib import Path

import pytest

from sqgpc.system.finding import find_file


def test_an_exact_name_anywhere_wins_over_another_case(tmp_path):
    first, second = tmp_path / "a", tmp_path / "b"
    for path in first / "JD.CON", second / "jd.con":
        path.parent.mkdir()
        path.touch()
    if (first / "jd.con").exists():
        pytest.skip("this file system ignores letter case")
    assert find_file("jd.con", [first, second]) == second / "jd.con"
    assert find_file("Jd.Con", [first, second]) == first / "JD.CON"
    assert find_file("A\\jd.con", [tmp_path]) == first / "JD.CON"
    assert find_file(str(first / "jd.con"), []) == first / "JD.CON"


def test_a_name_may_start_at_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (path := tmp_path / "saved.txt").touch()
    assert find_file("~/saved.txt", []) == path


@pytest.mark.parametrize("name", ["", ".", "/", "inner", "\0", "~\0", "x" * 5000, "\ud800", "*"])
def test_odd_names_find_nothing(tmp_path, name):
    (tmp_path / "inner").mkdir()
    (tmp_path / "saved.txt").touch()
    assert find_file(name, [tmp_path, Path(tmp_path, "absent")]) is None
