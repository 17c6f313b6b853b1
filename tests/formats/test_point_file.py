import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sqgpc.errors import InputError
from sqgpc.formats.point_file import format_point, parse_point, read_point

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def read(folder, content, size):
    path = folder / "start.ini"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_point(path, size).tolist()


@pytest.mark.parametrize("size", [3, None])
@pytest.mark.parametrize(
    "content",
    [
        "500.5 -40 0",
        "Départ\r\n5.005D2\r\n−40.\r\n.0\r\n".encode("utf-16"),
        "D\x82part\r\n500.5,-40,0\r\n\x1a".encode("latin-1"),
    ],
)
def test_files_that_need_no_count(tmp_path, content, size):
    assert read(tmp_path, content, size) == [500.5, -40, 0]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1,5;2,25", [1.5, 2.25]),
        ("1,5\n2,25", [1, 5, 2, 25]),
        ("1,500 2,25", [1.5, 2.25]),
        ('"1,200.5",3', [1200.5, 3]),
        ("1\xa0200,5;3", [1200.5, 3]),
        ("1,5;2.5", [1, 5, 2.5]),
        ("1 2 the start", [1, 2]),
        (",1.5,2", [1.5, 2]),
        ("1 0.5\n2 0.7", [1, 0.5, 2, 0.7]),
        (",0\n0,0.5\n1,0.7", [0, 0, 0.5, 1, 0.7]),
    ],
)
def test_files_that_only_the_count_settles(tmp_path, content, expected):
    assert read(tmp_path, content, len(expected)) == expected
    with pytest.raises(InputError, match=r"start\.ini, line \d: "):
        read(tmp_path, content, None)


@pytest.mark.parametrize(
    ("content", "size", "message"),
    [
        ("1\n2\n", 3, "line 2: 3 numbers expected, 2 found"),
        ("1\n2\n3\n4\n", 2, "line 3: 2 numbers expected, 4 found"),
        ("1,5 2,5", 3, "2 found with decimal commas or 4 found with commas between numbers"),
        ("7\n1,500", 2, "line 2: ambiguous: 1.5 with decimal commas, or 1500 with commas between"),
        ("1,5", None, "ambiguous.*or set number_of_variables"),
        ("1\n2 inf", 3, r"line 2: a finite number expected for x\(3\), inf found"),
        ("nan\n1\n2", 2, "line 1: a number expected, 'nan' found"),
        ("1\nabc\n3", 3, "line 2: a number expected, 'abc' found"),
        ("3 variables\n1 2", 3, "line 1: a number expected, 'variables' found"),
        ("1000001*0", None, "limit of 1,000,000 numbers"),
    ],
)
def test_faults(tmp_path, content, size, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, size)


def test_a_typed_point():
    assert parse_point("(1, −2.5, 2*0)", 4, "new point").tolist() == [1, -2.5, 0, 0]
    with pytest.raises(InputError, match=r"^new point: 3 numbers expected, 2 found$"):
        parse_point("1 2", 3, "new point")
    for text in "1 2 x", "x":
        with pytest.raises(InputError, match=r"^new point: a number expected, 'x' found$"):
            parse_point(text, 2, "new point")


@seeded
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_a_formatted_point_reads_back_bit_for_bit(values):
    x = np.array(values)
    assert parse_point(format_point(x), None, "point").tobytes() == x.tobytes()


@seeded
@given(
    st.lists(st.decimals(-9999, 9999, places=3).map(str), min_size=1, max_size=4),
    st.sampled_from([" ", "\t", ";", "\n", ", ", ","]),
    st.sampled_from(".,"),
    st.booleans(),
)
def test_a_saved_point_is_right_or_refused_never_misread(fields, separator, mark, knows_size):
    text = separator.join(field.replace(".", mark) for field in fields)
    try:
        x = parse_point(text, len(fields) if knows_size else None, "point")
    except InputError:
        assert "," in text
    else:
        assert x.tolist() == [float(field) for field in fields] or separator == mark


@seeded
@given(st.binary(), st.sampled_from([None, 1, 2]))
def test_any_bytes_give_a_point_or_our_error(tmp_path_factory, content, size):
    try:
        x = read(tmp_path_factory.getbasetemp(), content, size)
    except InputError:
        return
    assert np.isfinite(x).all()
    assert len(x) == size or size is None


@pytest.mark.parametrize(
    ("content", "size", "message"),
    [
        ('"1.5" # a remark\n' * 50_000 + "1x", 5, "line 6: 5 numbers expected, at least 5,"),
        ("1.5\n" * 1_000_001, None, "line 1000001: more than the limit of 1,000,000 numbers"),
        ("2*1\n\n" * 60_000, 100_000, "line 100001: 100,000 numbers expected, 120,000 found"),
        ("1\n" * 90_000, 100_000, "line 90000: 100,000 numbers expected, 90,000 found"),
        ("\n" * 20_000_000, 5, "numbers expected, none found"),
        ("\r\n" * 4_000_000 + "1", 5, "more than 3,000,000 lines"),
        ("," * 20_000_000, 5, "more than 15,000,000 commas"),
        ("a" * 1_000_000, 5, "characters in one word"),
        ("word\n" * 200_000, 5, "none found in the first 100,000 lines"),
        ("2024-01-31,5\n" * 50_000 + "1,,2", None, "line 1: a number expected, '2024-01-31'"),
    ],
    ids=[
        "table",
        "limit",
        "long",
        "short",
        "newlines",
        "lines",
        "commas",
        "word",
        "prose",
        "dates",
    ],
)
def test_a_huge_file_is_refused_by_a_rough_count_or_at_the_right_line(
    tmp_path, content, size, message
):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, size)


def test_long_comments_and_padding_hide_no_point(tmp_path):
    content = "1,5\n" + "# 1 2 3\n" * 20_000 + " \t" * 100_000 + "2,5" + "\n" * 4_000_000
    assert read(tmp_path, content, 2) == [1.5, 2.5]
    assert read(tmp_path, "a title\n" * 20_000 + "1 2", None) == [1, 2]
