"""Files that release 1.0.0 wrote, in format 1. Every later version must open them.

They stand for what users have saved, so they are never made again.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

import sqgpc
from tests.solver.test_replay import printed

FORMAT_1 = Path(__file__).with_name("format_1")
# Each work folder, with its problem and the iteration at which it was saved.
SAVED = {
    "saved": ("problem", 50),
    "auto": ("plane", 300),
    "differences": ("plane", 300),
    "own_noise": ("noisy", 300),
    "replay": ("water", 4),
}


@pytest.fixture(autouse=True)
def copied(here):
    shutil.copytree(FORMAT_1, here, dirs_exist_ok=True)


def command(folder):
    return SAVED[folder][0], "--workdir", folder, "--json"


@pytest.mark.parametrize("folder", SAVED)
def test_every_value_of_a_param_file_is_read(folder):
    stored = yaml.safe_load(Path(folder, "PARAM").read_text())
    assert stored.pop("format") == 1
    result = sqgpc.solve(SAVED[folder][0], workdir=folder)
    assert stored.items() <= result.parameters.items() and result.nit == SAVED[folder][1]


@pytest.mark.parametrize("folder", SAVED)
def test_the_point_file(cli, folder):
    found = cli("estimate", *command(folder), "--point", "final.txt").json
    assert found["x"] == np.loadtxt(f"{folder}/final.txt").tolist()


@pytest.mark.parametrize("folder", SAVED)
def test_the_checkpoint_opens_where_it_stood(cli, folder):
    stored = np.loadtxt(f"{folder}/final.txt").tolist()
    finished = cli("run", *command(folder), "--resume")
    assert (finished.json["nit"], finished.json["x"]) == (SAVED[folder][1], stored)
    assert "changed since" not in finished.err


def test_the_guides_rules_go_on_as_a_run_from_the_start_does(cli):
    resumed = cli("run", *command("saved"), "--iterations", 100, "--resume").json
    whole = cli("run", *command("saved"), "--iterations", 100).json
    assert resumed["nit"] == 100
    # Another machine may round otherwise.
    assert resumed["x"] == pytest.approx(whole["x"], rel=1e-7)


def test_the_1988_run_goes_on_with_the_printed_numbers(cli):
    cli("run", *command("replay"), "--iterations", 10, "--resume", "--trace", "t.csv")
    rows = np.loadtxt("t.csv", delimiter=",", skiprows=1)[:, [0, 1, 4, 6, 7, 8, 9, 10, 11]]
    np.testing.assert_allclose(rows, printed(19)[4:], rtol=0, atol=0.002)


@pytest.mark.parametrize(
    ("folder", "optimum"), [("auto", [0, 1, 2]), ("differences", [0, 1, 2]), ("own_noise", [1, 2])]
)
def test_auto_goes_on_with_what_it_had_learnt(cli, folder, optimum):
    stored = np.loadtxt(f"{folder}/final.txt")
    soon = cli("run", *command(folder), "--iterations", 303, "--resume").json
    assert soon["x"] == pytest.approx(stored, abs=0.02) and soon["x"] != stored.tolist()
    later = cli("run", *command(folder), "--iterations", 50_000, "--resume").json
    assert later["nit"] == 50_000 and later["x"] == pytest.approx(optimum, abs=0.03)
