import contextlib

from sqgpc.tui.capture import Capture


def test_each_line_is_taken_once_and_whole_also_after_the_file_is_emptied():
    with contextlib.closing(Capture()) as capture, capture.streams():
        print("first")
        assert capture.take_lines() == ["first"]
        assert capture.take_lines() == []
        print("flood\n" * 300_000 + "last of the flood")
        assert capture.take_lines()[-1] == "last of the flood"
        print("after")
        assert capture.take_lines() == ["after"]
