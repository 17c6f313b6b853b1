"""The snippets, commands and limits of the pages on SMPS, tables and files, as they stand there."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from sqgpc.errors import InputError
from sqgpc.formats import constraints_file, decoding, numbers, point_file
from sqgpc.formats.smps import assembly
from sqgpc.formats.table import file as table_file
from sqgpc.formats.table.layout import MAX_COLUMNS
from sqgpc.resources import PROBLEMS
from tests.benchmarks import __main__ as bench
from tests.referees.two_stage import Dense
from tests.tui.driver import asynchronous, sitting
from tests.user import write_problem


def page(name):
    return (Path(__file__).parents[1] / "docs" / name).read_text(encoding="utf-8")


def blocks(name):
    return re.findall(r"^```\w*\n(.*?)^```", page(name), re.MULTILINE | re.DOTALL)


def quoted_in_row(name, title):
    return re.findall(r"`([^`]+)`", re.search(rf"^\| {title} \|.*", page(name), re.MULTILINE)[0])


# A new block fails here until it has a test.
_FORMULA, SESSION, BENCH = blocks("two-stage.md")
(TABLE,) = blocks("tables.md")
POINT, CONSTRAINTS, MESSAGE = blocks("files.md")


@asynchronous
async def test_the_session_on_smps(cli, here):
    new, check, watch, run = (
        shlex.split(line, comments=True) for line in re.findall(r"^\$ sqgpc (.*)", SESSION, re.M)
    )
    assert cli(*new).status == cli(*check).status == 0
    async with sitting(*watch, here / "work") as user:
        await user.to_main()
    printed = cli(*run).out
    shown = [line.lstrip("…") for line in SESSION.splitlines() if not line.startswith("$")]
    assert [line for line in shown if line not in printed] == []


def test_the_benchmark_takes_a_folder(tmp_path, monkeypatch, capsys):
    variable, suite = re.fullmatch(r"(\w+)=FOLDER make bench ONLY=(\S+)\n", BENCH).groups()
    monkeypatch.setenv(variable, str(Dense.drawn(1).write(tmp_path / "few").parent))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    monkeypatch.setattr("sys.argv", ["bench", suite])
    bench.main()
    assert re.search(r"\| few \| all .* 81 ", capsys.readouterr().out)


def test_the_table_gives_w_in_the_order_of_columns(cli, here):
    rest = "x0 = [0.0]\ndef objective(x, w):\n    return (x[0] - w[0]) ** 2 + w[1]"
    write_problem(here / "p", TABLE, rest, sales_csv="Price,Stock,Demand\n10,7,1\n20,9,3\n")
    assert "2 rows of sales.csv; w is (Demand, Price)" in cli("check", "p").out
    assert "F(x) = 20, exactly" in cli("estimate", "p").out


@pytest.mark.parametrize(("title", "number"), [("thousands", 1234.5), ("signs", -5)])
def test_the_spellings_of_a_cell(tmp_path, title, number):
    for cell in quoted_in_row("tables.md", title):
        (tmp_path / "t.csv").write_text(f"a\tb\n{cell}\t1\n", encoding="utf-8")
        assert table_file.read_table(tmp_path / "t.csv").values[0, 0] == number


def test_the_point_and_the_spellings_of_a_number():
    assert point_file.parse_point(POINT, None, "").tolist() == [500, 40, 120, 44, 25]
    finite = [text for text in quoted_in_row("files.md", "numbers") if text != "inf"]
    read = point_file.parse_point(" ".join(finite), None, "")
    assert read.tolist() == [5, 0.5, 5, 1e-3, 100, 1e-100, 0, 0, 0]


def test_the_constraints_are_those_that_the_page_spells_out(tmp_path):
    (tmp_path / "c").write_text(CONSTRAINTS)
    rows, low, high = constraints_file.read_constraints(tmp_path / "c", 2, "projection").dense()
    assert sorted(np.column_stack([rows, low, high]).tolist()) == [
        [0, 1, 10, 200],
        [0, 1, 12, np.inf],
        [1, 0, 0, 100],
        [5, 10.2, 200, 200],
    ]


def test_the_message_is_that_for_the_guides_scan(tmp_path):
    lines = (PROBLEMS / "water" / "jd.con").read_text().splitlines()
    (tmp_path / "jd.con").write_text("\n".join(lines[:6] + lines[7:]))
    with pytest.raises(InputError, match=re.escape(MESSAGE.strip())):
        constraints_file.read_constraints(tmp_path / "jd.con", 5, "projection")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("files.md", f"| variables | {point_file.MAX_VARIABLES:,} |"),
        ("files.md", f"| rows in a constraints file | {constraints_file.MAX_ROWS:,} |"),
        ("files.md", f"| nonzeros in a constraints file | {constraints_file.MAX_NONZEROS:,} |"),
        ("files.md", f"repeats included | {numbers.MAX_NUMBERS:,} |"),
        ("files.md", f"constraints file | {decoding.MAX_BYTES // 10**6} MB |"),
        ("tables.md", f"{table_file.MAX_BYTES // 10**6} MB and {MAX_COLUMNS:,} columns"),
        ("two-stage.md", f"entries and blocks | {assembly.MOST_FACTORS:,} |"),
        ("two-stage.md", f"scenarios | {assembly.MOST_TABLE_NUMBERS // 10**6} million |"),
    ],
)
def test_a_limit_is_the_products(name, text):
    assert text in page(name)
