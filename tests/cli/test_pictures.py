"""The histogram, the profile and the chart, as the commands print them."""

import json
import re

import numpy as np
import pytest

from sqgpc.cli import standings
from sqgpc.comparison.ranking import rank
from sqgpc.comparison.replication import Outcome

BRAILLE = re.compile("[⠁-⣿]")


def test_estimate_draws_the_histogram_and_the_profile_in_80_columns(cli):
    out = cli("estimate", "water", "--profile").out
    assert max(map(len, out.splitlines())) < 80
    assert all(part in out for part in ("█", "▲ 5%: 500 ", "x(5)", "-125", "F(x) = 8"))
    assert BRAILLE.search(out)


def test_json_has_them_too_within_a_budget(cli):
    found = json.loads(cli("estimate", "water", "--profile", "--json", "--evaluations", 400).out)
    histogram, variables = found["histogram"], found["profile"]["variables"]
    assert sum(histogram["shares"]) + histogram["above"] == pytest.approx(1)
    assert found["quantiles"]["5%"] == 500
    capacity = variables[0]
    assert capacity["change"] == pytest.approx([x - 500 for x in capacity["x"]])
    points = 1 + sum(len(variable["x"]) - 1 for variable in variables)
    assert 300 < found["samples"] + points * found["profile"]["samples"] <= 400


@pytest.mark.parametrize("colour", [True, False])
def test_the_chart_has_lines_in_colour_and_ranks_without(capsys, monkeypatch, colour):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("NO_COLOR", "" if colour else "1")
    result = dict.fromkeys(("nfev", "njev", "violation", "seconds"), 1)
    result |= {"warnings": [], "converged": True, "parameters": {"maximize": False}}
    outcomes = {
        label: [Outcome(result, True, np.array([last, last]), {1: 9.0, 100: last})]
        for label, last in (("quick", 1.0), ("[red]slow", 5.0))
    }
    standings.show(rank(outcomes))
    out = capsys.readouterr().out
    assert bool(BRAILLE.search(out)) == ("── 2 [red]slow" in out) == colour
    assert ("2222" in out) != colour
