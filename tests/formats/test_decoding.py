import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sqgpc.errors import InputError
from sqgpc.formats.decoding import THOUSANDS_GAP, read_text

TEXT = "Départ – été\n1 2\n3\n"


def saved(folder, content):
    path = folder / "saved.txt"
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_in_every_form(tmp_path, encoding, mark, ending):
    content = (mark + TEXT.replace("\n", ending)).encode(encoding)
    assert read_text(saved(tmp_path, content)) == TEXT


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("cp1252"),
        "Départ – ".encode() + "été\n1 2\n3\n".encode("cp1252"),
        TEXT.encode() + b"\x1a",
        TEXT.encode() + b"\x1a" + b"\0" * 100,
        TEXT.encode() + b"\x1a\r\n",
        TEXT.encode("utf-16") + b"\x1a",
        (TEXT + "\x1a").encode("utf-16"),
        TEXT.replace(" ", "\xa0").encode(),
        TEXT.replace("3", "\u200b3").encode(),
    ],
)
def test_old_and_pasted_text(tmp_path, content):
    assert read_text(saved(tmp_path, content)) == TEXT


def test_a_gap_that_may_set_off_thousands_is_kept(tmp_path):
    content = "1\xa0500\xa020\xa03000".encode()
    assert read_text(saved(tmp_path, content)) == f"1{THOUSANDS_GAP}500 20 3000"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04\x14\0\x06\0\x08\0\0\0", "line 1: text expected"),
        (b"1 2\n3\x1a4", "line 2: text expected"),
        (b"1 2\n3 4\n" + b"\0" * 500, "line 3: text expected"),
        ("1 2".encode("utf-16")[:-1], "damaged UTF-16"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=f"saved.txt.*{message}"):
        read_text(saved(tmp_path, content))


def test_the_size_limit(tmp_path):
    path = saved(tmp_path, b"12345")
    assert read_text(path, max_bytes=5) == "12345"
    with pytest.raises(InputError, match="at most 4 bytes expected, 5 found"):
        read_text(path, max_bytes=4)


def test_what_is_not_a_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, message in ("pipe", "a pipe"), (".", "a folder"), ("no", "No such"), ("\0", "null"):
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.sampled_from([b"", b"\xff\xfe", b"\xfe\xff", b"\xff\xfe\0\0"]), st.binary())
def test_any_bytes_give_clean_text_or_our_error(tmp_path_factory, mark, content):
    try:
        text = read_text(saved(tmp_path_factory.getbasetemp(), mark + content))
    except InputError:
        return
    assert not set(text.encode()) & set(b"\0\r\x1a")
