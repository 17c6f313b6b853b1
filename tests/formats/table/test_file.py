"""Tables as people save them: the right numbers, or a message with the place."""

import csv
import io
import itertools
import random
import zipfile

import numpy as np
import pytest

from sqgpc.errors import InputError
from sqgpc.formats.table.file import read_table


@pytest.fixture
def read(tmp_path):
    def read(content, *columns):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, columns)

    return read


PAIRS = [[1.5, 20], [-3, 4000]]
SPELLINGS = {
    "plain": "a,b\n1.5,20\n-3,4000\n",
    "no header": "1.5,20\n-3,4000",
    "semicolons": "a;b\r\n1,5;20\r\n-3;4000\r\n",
    "semicolons, no header": "1,5;20\n-3;4000\n",
    "tabs": "a, in kg\tb\n1,5\t20\n-3\t4.000,0\n",
    "aligned by tabs": "a\tb\n1.5\t\t20\n-3\t\t4000\n",
    "blanks": "  a     b \n 1.5   20 \n-3   4.0D3\n",
    "blanks and decimal commas": "1,5 20\n-3,0 4000,0\n",
    "savetxt": "# made on 3 May\n# a b\n1.5e+00 2.0e+01\n-3.0e+00 4.0e+03\n",
    "markdown": "```\n| a | b |\n|---|--:|\n| 1.5 | 20 |\n| -3 | 4000 |\n```\n",
    "quotes": '"a","b"\n"1.5" , "20"\n"-3","4,000"\n',
    "quoted decimal commas": 'a,b\n"1,5",20\n-3,4000\n',
    "declared": "sep=:\na:b\n1.5:20\n-3:4000\n",
    "title": "Sales, 2023 and 2024;\n;\na;b\n1,5;20\n-3;4000\n",
    "title with no gap": "Sales of 2024\na,b\n1.5,20\n-3,4000\n",
    "title and no header": "My data\n1.5,20\n-3,4000\n",
    "facts above": "Station,12\nHeight,340\n\na,b\n1.5,20\n-3,4000\n",
    "two rows of header": "Values,\na,b\n1.5,20\n-3,4000\n",
    "empty rows": "\n\na,b,\n\n1.5,20,\n,,\n  \n-3,4000\n,,\n",
    "accountants": 'a,b\n$1.50,$20\n($3.00),"$4,000.00"\n',
    "euros": "a;b\n1,50 €;20\n3,00-;4\xa0000\n",
    "swiss": "a;b\n1.5;20\n−3;4'000\n",
    "full width": "a,b\n１．５,20\n-3,4000\n",
    "another column tells the mark": "a;b\n1,5;20\n-3;4.000\n",
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_each_spelling_gives_the_numbers_and_no_note(read, text):
    table = read(text)
    assert (table.values.tolist(), table.notes) == (PAIRS, [])


@pytest.mark.parametrize(
    "text",
    ["daily demand\n1,5\n20\n", "demand\n1.5\n20\n\n\n", "1.5\n20", "demand;\n1,5;\n20;\n"],
)
def test_a_lone_column(read, text):
    table = read(text)
    assert (table.values.tolist(), table.notes) == ([[1.5], [20]], [])


def test_tables_that_the_csv_module_wrote_come_back(read):
    rng = random.Random(1)
    words = ["North", 'a "b"', "x, y; z", "two\nlines", "Room 12 14", "", "Köln", "3 May 2024"]
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
    for separator, mark, encoding in itertools.product(",;\t|", ".,", encodings):
        width, gap = rng.randint(1, 4), rng.choice(["", "." if mark == "," else ","])
        numbers = [[rng.randint(-(10**7), 10**7) / 100 for _ in range(width)] for _ in range(9)]
        place = rng.randint(0, width)
        rows = [[f"größe {k}" for k in range(width)]]
        rows += [[f"{v:_.2f}".replace(".", mark).replace("_", gap) for v in r] for r in numbers]
        for row, word in zip(rows, ["remark", *rng.choices(words, k=9)], strict=True):
            row.insert(place, word)
        rows.insert(rng.randint(1, 9), [""] * rng.choice([0, width + 1]))
        text = io.StringIO()
        quoting = rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
        title = rng.choice([[], [["Report for 2024"]], [["Report"] + [""] * width, []]])
        csv.writer(text, delimiter=separator, quoting=quoting).writerows(title + rows)
        table = read(text.getvalue().encode(encoding))
        assert table.values.tolist() == numbers, text.getvalue()
        assert table.headers == [f"größe {k}" for k in range(width)]


MIXED = "Day,Shop,Unit  Price,Sold\n31.01.2024,North,2.5,7\n01.02.2024,South,3,9\n"


def test_dates_and_text_are_left_out_with_a_note(read):
    table = read(MIXED)
    assert table.values.tolist() == [[2.5, 7], [3, 9]]
    (note,) = table.notes
    assert "w holds 'Unit Price', 'Sold'" in note
    assert "'Day' (dates), 'Shop' (text)" in note


def test_columns_choose_and_order_in_any_letter_case(read):
    table = read(MIXED + "#N/A,,4,1\n", "SOLD", "unit price")
    assert (table.values.tolist(), table.notes) == ([[7, 2.5], [9, 3], [1, 4]], [])
    assert read("name,2023,2024\nA,1,2\n", "2024").values.tolist() == [[2]]
    assert read("x,X\n1,2\n", "X").values.tolist() == [[2]]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Спрос", "cp1251"), ("需要", "cp932"), ("需求", "gbk"), ("Größe", "mac_roman")],
)
def test_columns_tell_the_code_page(read, name, encoding):
    assert read(f"a;{name}\n1;2\n".encode(encoding), name.upper()).values.tolist() == [[2]]


@pytest.mark.parametrize(
    ("text", "values", "note"),
    [
        (",a\n0,5.5\n1,7\n", [5.5, 7], "leaves out column 1 (no header)"),
        ("Order date,a\n45293,5\n45294,7\n", [5, 7], "'Order date' (dates)"),
        ("a,remark\n5\n7,12\n8,late\n9,ill\n", [5, 7, 8, 9], "'remark' (text)"),
        ("a\n5%\n7.5 %\n", [0.05, 0.075], "1% is read as 0.01"),
        ("a\n5\n\n7\n", [5, 7], "1 empty row skipped, the first on line 3"),
        ("Sales\n\na\n5\n7\n", [5, 7], "line 1: 'Sales' is taken for a title"),
        ("a\n1.250\n7\n", [1.25, 7], "'1.250' is read as 1.25, not 1250"),
        ("a;b\n1,5;1,200\n2;30\n", [1.5, 1.2, 2, 30], "'1,200' is read as 1.2, not 1200"),
        ("0,1,2\n5,6,7.5\n", [0, 1, 2, 5, 6, 7.5], "line 1 is taken for a row"),
        ("Price, EUR\n1,5\n", [1, 5], "the commas are taken to separate columns"),
    ],
)
def test_what_is_left_out_or_assumed_is_noted(read, text, values, note):
    table = read(text)
    assert table.values.ravel().tolist() == values
    assert [note in each for each in table.notes] == [True]


@pytest.mark.parametrize(
    "cell", ["#N/A", "", "NaN", "inf", "1e999", "n/a", "-", "abc", "1O", "1_0", "1.2.3", "# 4"]
)
@pytest.mark.parametrize(("line", "column"), list(itertools.product([2, 3, 5], [0, 1])))
def test_a_bad_cell_anywhere_is_named(read, cell, line, column):
    rows = [["a", "b"], ["1", "2"], ["3", "4.5"], ["5.5", "6"], ["7", "8"]]
    rows[line - 1][column] = cell
    with pytest.raises(InputError) as error:
        read("\n".join(map(",".join, rows)))
    found = f"'{cell}'" if cell else "an empty cell"
    assert f"line {line}, column '{'ab'[column]}': a number expected, {found}" in str(error.value)


REFUSED = [
    ("a,b\n#N/A,#N/A\n1,2\n", "line 2, column 'a': a number expected, '#N/A'"),
    ("a\nunknown\n1\n2\n", "line 2, column 'a': a number expected, 'unknown'"),
    ("a,b\nkg,m\n1,2\n3,4\n", "line 2, column 'a'.*if this line holds units"),
    ("1.5,abc\n2,3\n4,5\n", "line 1, column 2: a number expected, 'abc'"),
    ("#N/A\n2\n3\n", "line 1, column 1: a number expected, '#N/A'"),
    ('a\n1\n""\n2\n', "line 3, column 1: a number expected, an empty cell"),
    ('t,a\n"x\ny",1\n\nz,?\n', "line 5, column 'a'"),
    ("a,b\n1,\n2,\n3,\n4,5\n", "line 2, column 'b': a number expected, an empty cell"),
    ("a,b\n1,2\n3\n", "line 3, column 'b'"),
    ("a,b\n1,2 kg\n3,4 kg\n", "line 2, column 'b'.*a unit belongs in the header"),
    ("a,b\n1,2\n3,4,5\n6,7\n", "line 3: 2 cells expected, 3 found"),
    ("a,b\n1,5,2\n3,5,4\n", "line 2: 2 cells expected, 3 found"),
    ('a,t\n1,"x\n2,y\n3,z\n', "line 2: a quote is not closed"),
    ('a,t\n1,"x\n2,y\n3,"z"\n', "line 2: a quote is not closed"),
    ("a;b\n1,5;1\n2,25;1\n3.5;1\n", "line 4, column 'a': '3.5' has another decimal mark"),
    ("a,b\n5%,1\n6,1\n", "line 3, column 'a': '6' has another decimal mark or unit"),
    ("a,b\n$5,1\n€6,1\n", "line 3, column 'a': '€6' has another decimal mark or unit"),
    ('a,b\n7,1\n"1,234",2\n', "line 3, column 'a': '1,234' is ambiguous: 1.234 or 1234"),
    ("a;b\n1.234;2\n", "line 2, column 'a': '1.234' is ambiguous.*write 1.2340"),
    ("1,5\n2,25\n", "line 1: ambiguous: the commas.*add a header"),
    ("t,a\nx,1\ny,2\nTotal:,3\n", "line 4: this looks like a row of totals"),
    ("t,a\nx,1\ny,2\nAverage,1.5\n", "line 4: this looks like a row of totals"),
    ("a,b\n1,2\n3,4\n5,6\n9,12\n", "line 5: this looks like a row of totals"),
    ("a,b\n", "rows of numbers expected, none found"),
    ("", "rows of numbers expected, none found"),
    ("a,b\nx,y\n", r"no column holds numbers; found 'a' \(text\), 'b' \(text\)"),
    (bytes(range(256)), "binary data found; save it as CSV"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        (MIXED, "price", "no column 'price'; its headers are 'Day', 'Shop', 'Unit Price', 'Sold'"),
        (MIXED, "shop", "line 2, column 'Shop': a number expected, 'North' found$"),
        ("ab,Ab\n1,2\n", "AB", "has 2 columns 'AB'"),
        ("1.5,2\n", "a", "has no headers"),
        ("a,b,c\n1,2,3\n4,6\n", "b", "line 3: 3 cells expected, 2 found"),
    ],
)
def test_refusals_of_chosen_columns(read, text, column, message):
    with pytest.raises(InputError, match=message):
        read(text, column)


def test_the_remedy_for_an_ambiguous_number_works(read):
    assert read("a;b\n1,2340;2\n5,678;3\n").values[:, 0].tolist() == [1.234, 5.678]


def test_a_last_row_that_only_resembles_totals_is_kept(read):
    assert len(read("a\n1\n2\n3\n").values) == 3
    assert len(read("brand,a\nTotal,1\nShell,2\nTotal,9\n").values) == 3
    assert len(read("mark,a\ngood,1\npoor,2\naverage,9\n").values) == 3


def test_a_workbook_is_named(read):
    workbook = io.BytesIO()
    with zipfile.ZipFile(workbook, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    with pytest.raises(InputError, match=r"a workbook .* save it as CSV"):
        read(workbook.getvalue())


def test_the_far_end_of_a_long_file_counts(read):
    rows = "".join(f"{k};1,{100 + k % 900};\n" for k in range(20_000))
    table = read(f"a;b;c\n{rows}0;1,5;\n")
    assert np.array_equal(table.values[:-1, 1], (1100 + np.arange(20_000) % 900) / 1000)
    assert read(f"a;b;c\n{rows}0;1,000.5;\n").values[0, 1] == 1100
    with pytest.raises(InputError, match="line 20002, column 'a'"):
        read(f"a;b;c\n{rows}?;1,5;\n")
    with pytest.raises(InputError, match="line 2, column 'c'"):
        read(f"a;b;c\n{rows}0;1,5;7\n")
