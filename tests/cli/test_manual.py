"""The commands and flags of the reference pages, exactly as they stand there."""

import re
import shlex
from pathlib import Path

import pytest

from sqgpc.cli.arguments import COMMANDS, parse
from sqgpc.cli.settings import build_request
from tests.user import BOWL, write_problem


def page(name):
    return (Path(__file__).parents[2] / "docs" / name).read_text(encoding="utf-8")


def commands(name):
    return [shlex.split(line) for line in re.findall(r"^sqgpc (.*)", page(name), re.MULTILINE)]


# test_cluster.py has the scheduler that the last one needs.
@pytest.mark.parametrize("command", commands("compare.md")[:-1], ids=lambda command: command[2])
def test_the_comparisons_run(cli, command):
    finished = cli(*command, "--iterations", 200, "--replications", 2, "--jobs", 1)
    assert finished.status == 0 and "from the best" in finished.out


@pytest.mark.parametrize("command", commands("tour.md"), ids=" ".join)
def test_the_tours_problems_open(here, command):
    request = build_request(parse(command))
    assert len(request.load().start(request.parameters())) == 5


def test_the_param_file_is_read(cli):
    folder = write_problem("p", BOWL)
    (folder / "PARAM").write_text(re.search("```yaml\n(.*?)```", page("parameters.md"), re.S)[1])
    used = cli("run", "p", "--iterations", 5, "--json").json["parameters"]
    assert (used["stepsize"], used["initial_stepsize"]) == (["adaptive_1", "controlled"], 4)


def test_the_pages_name_every_flag_and_no_other(cli):
    helps = "".join(cli(*command, "--help").out for command in ([], *([c] for c in COMMANDS)))
    pages = re.sub("dask .*", "", page("commands.md") + page("compare.md"))
    flags = re.compile(r"(?<![\w-])--[a-z][a-z-]+")
    assert set(flags.findall(pages)) == set(flags.findall(helps))
