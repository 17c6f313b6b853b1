"""Time and memory at a usual size and at ten times that. GROWTH=WORD keeps the rows with that word.

To add a row, write a function under `job`. It prepares its input in `folder`, and returns the work.
"""

import os
import tempfile
from pathlib import Path

import numpy as np

from sqgpc.formats.table.file import read_table
from sqgpc.problem.request import Request
from tests.benchmarks.memory import apart, measured
from tests.benchmarks.report import duration, head, row
from tests.referees import valleys
from tests.referees.requirements import diet, joint_service
from tests.referees.structures import coupled
from tests.referees.two_stage import Dense, Stocks
from tests.solver.driving import advance_to, new_run

JOBS = []


def job(title, size, needs=10):
    """`title` has a {} for the size. `needs` is the growth in time that the job itself asks for."""

    def add(prepare):
        JOBS.append((title, size, needs, prepare))
        return prepare

    return add


def main():
    head("work", "time", "memory", "ten times: time", "memory", "time grows", "the job needs")
    for title, size, needs, prepare in JOBS:
        if os.environ.get("GROWTH", "") in title:
            usual, large = (apart(_measure, prepare, size, each) for each in (size, 10 * size))
            cells = [cell for s, mb in (usual, large) for cell in (duration(s), f"{mb:.0f} MB")]
            row(title.format(f"{size:,}"), *cells, f"{large[0] / usual[0]:.1f}", needs)


def _measure(prepare, usual, size):
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        prepare(usual, Path(first))()  # This compiles and imports.
        return measured(prepare(size, Path(second)))[1:]


def _iterations(run, first, count):
    advance_to(run, first)
    return lambda: advance_to(run, first + count)


def _to_its_end(run):
    while not run.stop_reason:
        run.advance(run.iteration + 1, collect=False)
        if run.failure:
            raise run.failure


def _turned(case, count):
    run = new_run(case.arguments)
    work = _iterations(run, 5000, count)
    assert run.state.axes.turned
    return work


@job("turned axes, {} variables: 50,000 iterations", 10, needs=100)
def turned_axes(n, folder):
    return _turned(valleys.quadratic(n, 1e6), 50_000)


@job("turned axes, {} variables with bounds: 5,000 iterations", 10, needs=100)
def turned_axes_in_a_box(n, folder):
    return _turned(valleys.quadratic(n, 1e6, box=5), 5000)


def _model(n, calls):
    arguments = valleys.quadratic(n, 100).arguments | {"gradient": None}
    run = new_run(arguments, direction="model", number_of_evaluations=calls)
    return lambda: _to_its_end(run)


@job("MODEL, {} variables: 2,000 calls", 6, needs=100)
def model_variables(n, folder):
    return _model(n, 2000)


@job("MODEL, 6 variables: {} calls", 2000)
def model_calls(calls, folder):
    return _model(6, calls)


@job("{} requirements on 8 variables: 20,000 iterations", 20)
def requirements(count, folder):
    return _iterations(new_run(diet(1, m=count).arguments), 100, 20_000)


@job("a probability on {} variables: 20,000 iterations", 200)
def probability(n, folder):
    return _iterations(new_run(joint_service(1, n).arguments), 100, 20_000)


@job("{} variables in coupled equalities: 20 iterations", 3000)
def coupled_rows(n, folder):
    rng = np.random.default_rng(1)
    (bounds, rows), centre = coupled(n, rng), rng.uniform(0, 10, n)
    arguments = {
        "objective": lambda x, w: ((x - w) ** 2).sum() / 2,
        "gradient": lambda x, w: x - w,
        "sample": lambda rng, count: rng.normal(centre, 1, (count, n)),
    }
    run = new_run(arguments | {"x0": centre, "bounds": bounds, "constraints": rows})
    return _iterations(run, 20, 20)


@job("SMPS, {} goods of random demand: reading", 2000)
def smps_entries(goods, folder):
    return Request(str(Stocks.drawn(1, goods, 5, rare=0.01).write(folder))).load


@job("SMPS, {} outcomes of each of 4 entries: reading", 10_000)
def smps_outcomes(outcomes, folder):
    return Request(str(Dense.drawn(1, values=outcomes).write(folder))).load


def _solved(program, folder, **settings):
    program.write(folder)
    return lambda: _to_its_end(new_run(str(folder), **settings))


@job("SMPS, 30 goods: L SHAPED for {} scenario solves", 10_000)
def smps_solves(solves, folder):
    return _solved(Stocks.drawn(1, 30, 5), folder, number_of_evaluations=solves)


@job("SMPS, {} goods: L SHAPED for 2,000 scenario solves", 100)
def smps_goods(goods, folder):
    return _solved(Stocks.drawn(1, goods, 5), folder, number_of_evaluations=2000)


def _table(folder, rows, columns, form="{:.2f}"):
    values, path = np.random.default_rng(1).uniform(0, 5000, (1000, columns)), folder / "t.csv"
    lines = ["2024-01-31,North," + ",".join(map(form.format, each)) + "\n" for each in values]
    with path.open("w") as file:
        file.write("day,region," + ",".join(f"c{k}" for k in range(columns)) + "\n")
        file.writelines(lines * (rows // 1000))
    return lambda: read_table(path)


@job("a table of a date, a word and 3 numbers: reading {} rows", 100_000)
def table_rows(rows, folder):
    return _table(folder, rows, 3)


@job("a table like it, with $1,234.50: reading {} rows", 100_000)
def table_of_money(rows, folder):
    return _table(folder, rows, 3, '"${:,.2f}"')


@job("a table of 1,000 rows: reading {} columns", 500)
def table_columns(columns, folder):
    return _table(folder, 1000, columns)
