import tracemalloc
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sqgpc.errors import InputError
from sqgpc.formats.numbers import Source, readings

FILE = Source("f")
FRAGMENTS = [*"0159.,;*+-eD/#!%\"'()[] \t\n\xa0−", "inf", "nan", "title", "000", "9" * 20]


def all_values(text):
    return [reading.values.tolist() for reading in readings(text, FILE)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.0D2 1d-2 1Q1 1E+2", [100, 0.01, 10, 100]),
        (".5 5. +5 -.5e1", [0.5, 5, 5, -5]),
        ("1.5+2 1.0-100", [150, 1e-100]),
        ("3*0.0 2*-1D1 7", [0, 0, 0, -10, -10, 7]),
        ("−1 –2 1e−2 １２．５", [-1, -2, 0.01, 12.5]),
        ("inf -Infinity +INF ∞ 2*inf", [inf, -inf, inf, inf, inf, inf]),
    ],
)
def test_spellings_of_a_number(text, expected):
    assert all_values(text) == [expected]


@pytest.mark.parametrize(
    "text",
    [
        "1.5\t2\n\n  3",
        "1.5, 2 ,\n3,",
        "1.5;2;3;;\n;;;;",
        '"1.5","2","3"',
        "'1.5' '2' '3'",
        "[1.5, 2,\n 3]",
        "(1.5, 2, 3)",
        "1.5 2 3 /",
        "1.5 2 3/ the end",
        "# 9\n1.5 ! 9\n% 9\n2 // 9\n3#9",
        "Start for 3 reservoirs, 21/12/1988\n------\n1.5 2 3",
        "sep=;\nx1;x2;x(3)\n-;kg;m3\n1.5;2;3",
        "Débit\n1.5\n2\n3",
        "```\n1.5 2 3\n```",
    ],
)
def test_layouts(text):
    assert all_values(text) == [[1.5, 2, 3]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,5 2,25", [[1.5, 2.25], [1, 5, 2, 25]]),
        ("1,5\n2", [[1, 5, 2], [1.5, 2]]),
        ("1,500", [[1, 500], [1.5], [1500]]),
        ("100,200,300", [[100, 200, 300]]),
        ("1,000,000", [[1, 0, 0], [1e6]]),
        ("1,5 2.5", [[1, 5, 2.5]]),
        ("1,5 ,5", [[1, 5, 5]]),
        ('"1,5",2,3', [[1.5, 2, 3], [1, 5, 2, 3]]),
        ("1.234,5;6", [[1234.5, 6], [1.234, 5, 6]]),
        ("1,234.5 6", [[1, 234.5, 6], [1234.5, 6]]),
        ("1\xa0500 6", [[1, 500, 6], [1500, 6]]),
    ],
)
def test_every_meaning_of_a_comma_is_offered_likeliest_first(text, expected):
    assert all_values(text) == expected


@pytest.mark.parametrize(
    "field",
    [
        *("5O", "1.2.3", "1e", "1-2", "1/2", "3*", "0*5", "2.5*2", "nan", "NA", "-", "(5)"),
        *("50%", "$5", "1_000", "0x10", "1.#INF", "#N/A", "#DIV/0!", "1'000", "٣"),
    ],
)
def test_a_damaged_number_is_named_with_its_line(field):
    with pytest.raises(InputError) as error:
        readings(f"1 2\n3 {field}\n", FILE)
    assert str(error.value).startswith(f"f, line 2: a number expected, '{field}' found")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n2,,3", "line 2: a number expected, an empty field found"),
        ("1\n1e999", "line 2: '1e999' is too large"),
        ("1 / 2", "line 1: numbers follow the closing /"),
        ("1\n2 two 3", "line 2: a number expected, 'two' found"),
        ("x1 = 5\nx2 = 6", "line 1: a number expected, 'x1' found"),
        ("# nothing\n", "numbers expected, none found"),
    ],
)
def test_faults(text, message):
    with pytest.raises(InputError, match=message):
        readings(text, FILE)


@pytest.mark.parametrize(
    "text",
    [
        "1 2 upper bounds",
        "1\nlower\n2",
        "1\nC 5 more\n2",
        "O.5 7\n1 2",
        "2 variables\n1 2",
        ",1, 2",
        '1\n""\n2',
    ],
)
def test_what_may_hide_a_number_leaves_a_doubt(text):
    (reading,) = readings(text, FILE)
    assert reading.values.tolist() == [1, 2]
    assert reading.doubt is not None


def test_lines_are_counted_through_comments_and_repeats():
    (reading,) = readings("title\n\n3*1 # three\n\n2\n3", FILE)
    lines = [str(reading.error(index, "here")) for index in range(6)]
    assert lines == [f"f, line {line}: here" for line in (3, 3, 3, 5, 6, 6)]


def test_a_long_text_is_read_whole():
    values = [i / 7 for i in range(50_000)]
    assert all_values(" ".join(map(repr, values)) + " 1D0") == [[*values, 1]]


@pytest.mark.parametrize("text", ["999999999999*0", "9" * 5000 + "*0", "4000000*0 " * 100])
def test_a_huge_repeat_count_takes_no_memory(text):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="line 1: more than the limit of 5,000,000 numbers"):
            readings(text, FILE)
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()


def test_the_limit_is_exact_and_covers_words():
    assert readings("0 " * 10, FILE, limit=10)[0].count == 10
    for text in "0 " * 11, "word\n" * 100 + "0":
        with pytest.raises(InputError, match=r"limit .. 10 numbers"):
            readings(text, FILE, limit=10)


@settings(derandomize=True, database=None, deadline=None, max_examples=500)
@given(st.text() | st.lists(st.sampled_from(FRAGMENTS)).map("".join))
def test_any_text_gives_numbers_or_our_error(text):
    try:
        found = readings(text, FILE)
    except InputError:
        return
    for reading in found:
        assert 0 < reading.count == len(reading.values) == sum(n for _, n in reading.lines())
