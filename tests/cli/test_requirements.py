"""Requirements in every command, and in the Python result, against closed forms."""

import json
import pickle
import re

import numpy as np
import pytest
from rich.cells import cell_len
from scipy.stats import norm

import sqgpc
from tests.referees.exact import WITH_REQUIREMENTS
from tests.user import BOWL, MANY_REQUIREMENTS, write_problem

# The optimum is (12, 20 + 2 · 1.2816), where F is 57.13.
STOCK = """
import numpy as np

x0 = [10.0, 20.0]
bounds = [(0, 50), (0, 50)]
requirements = [dict(name="spare", lb=2), dict(name="short", ub=0, probability=0.9)]

def sample(rng, n):
    return rng.normal([10.0, 20.0], 2.0, (n, 2))

def objective(x, w):
    return x[0] + 2 * x[1], x[0] - w[0], w[1] - x[1]

def gradient(x, w, out):
    out[0, 0], out[0, 1], out[1, 0], out[2, 1] = 1, 2, 1, -1
"""
CIRCLE = """
from scipy.optimize import NonlinearConstraint
constraints = NonlinearConstraint(lambda x: x[0] ** 2 + x[1] ** 2, 0, 900, jac=lambda x: {} * x)
"""


def row_of(name, text):
    """The numbers and words that follow a requirement's statement."""
    [line] = [line for line in text.splitlines() if re.match(rf" *r\(\d+\) .*{name}", line)]
    return line.strip().split("  ", 1)[1].replace("±", "").split()


@pytest.mark.parametrize("sign", [1, -1])
def test_the_summary_the_trace_and_the_record_agree_with_the_json(cli, here, sign):
    write_problem(
        "p", STOCK.replace("x[0] + 2 * x[1]", f"{sign} * (x[0] + 2 * x[1])"), "del gradient"
    )
    flags = [
        "--iterations",
        20_000,
        "--set",
        "display_frequency=5000",
        *["--maximize"] * (sign < 0),
    ]
    result = cli("run", "p", *flags, "--json", "--trace", "t.csv").json
    text = cli("run", "p", *flags, "--set", "keep_record=yes").out
    last = np.genfromtxt("t.csv", delimiter=",", names=True)[-1]
    assert last.dtype.names[-6:] == ("x1", "x2", "level1", "level2", "price1", "price2")
    assert [last["level1"], last["level2"]] == pytest.approx([2, 0.9], rel=0.05)
    for k, found in enumerate(result["requirements"]):
        estimate, half, word, price = row_of(found["name"], text)
        assert float(estimate) == pytest.approx(found["estimate"], abs=float(half) / 10)
        assert 2 * float(half) == pytest.approx(np.ptp(found["interval"]), rel=0.1)
        assert word.startswith("met") and found["met"]
        assert float(price) == pytest.approx(found["price"], rel=0.01)
        assert last[f"price{k + 1}"] == found["price"] and sign * found["price"] > 0
    assert re.search(r"r\(1\) +r\(2\) +p\(1\) +p\(2\)", (here / "p/run.rec").read_text())


def test_without_a_final_sample_nothing_is_claimed(cli):
    out = cli("run", write_problem("p", STOCK), "--iterations", 9, "--set", "final_samples=0").out
    assert "2 requirements: not checked" in out and "r(1)" not in out


def test_a_resumed_trace_goes_on(cli, here):
    write_problem("p", STOCK)
    cli("run", "p", "--iterations", 40, "--trace", "whole.csv")
    cli("run", "p", "--iterations", 20, "--trace", "parts.csv")
    cli("run", "p", "--iterations", 40, "--trace", "parts.csv", "--resume")
    assert (here / "parts.csv").read_text() == (here / "whole.csv").read_text()


def test_twenty_with_odd_names_fit_80_columns_and_stay_apart(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    write_problem("p", MANY_REQUIREMENTS)
    for command in (["run", "p", "--iterations", 3000], ["estimate", "p"], ["check", "p"]):
        out = cli(*command).out
        lines = [line.strip() for line in out.splitlines() if re.match(r" *r\(\d+\)", line)]
        assert len(lines) == 20 and max(map(cell_len, lines)) <= 79 and "\x1b" not in out
        assert "[b]x" in lines[0] and "MISSED" in lines[19]
        assert all(f" {k} ≤ " in lines[k] for k in range(2, 20))


@pytest.mark.parametrize(
    ("point", "standings"), [((13, 21), [True, False]), ((12, 26), [None, True])]
)
def test_an_estimate_says_what_its_sample_can_tell(cli, here, point, standings):
    write_problem("p", STOCK, at_txt=" ".join(map(str, point)))
    command = ["estimate", "p", "--point", "p/at.txt", "--samples", 20_000]
    found = cli(*command, "--json").json["requirements"]
    for each, exact in zip(found, [point[0] - 10, norm.cdf(point[1], 20, 2)], strict=True):
        assert each["estimate"] == pytest.approx(exact, abs=np.ptp(each["interval"]))
    assert [each["met"] for each in found] == standings
    words = {True: "met", False: "MISSED", None: "undecided"}
    text = cli(*command).out
    assert [row_of(name, text)[2] for name in ("spare", "short")] == [words[s] for s in standings]


def test_over_a_table_the_levels_and_their_profiles_are_exact(cli):
    table = "del sample; observations = np.c_[np.arange(10.0), np.arange(10.0) + 11.5]"
    found = cli("estimate", write_problem("p", STOCK, table), "--profile", "--json").json
    assert [each["interval"] for each in found["requirements"]] == [
        [5.5, 5.5],
        pytest.approx([0.9, 0.9]),
    ]
    assert [each["met"] for each in found["requirements"]] == [True, True]
    assert found["profile"]["exact"]
    assert found["profile"]["variables"][1]["levels"][1][0] == pytest.approx(0.4)


def test_a_doubtful_level_is_named(cli):
    write_problem("p", STOCK)
    assert "for spare, the interval cannot be trusted" in cli("estimate", "p", "--samples", 9).err


def test_the_profile_follows_each_requirement(cli):
    write_problem("p", STOCK, "x0 = [13.0, 25.0]")
    command = ["estimate", "p", "--profile", "--samples", 20_000]
    first, second = cli(*command, "--json").json["profile"]["variables"]
    assert first["levels"][0] == pytest.approx(np.array(first["x"]) - 10, abs=0.06)
    assert second["levels"][1] == pytest.approx(norm.cdf(second["x"], 20, 2), abs=0.015)
    assert np.ptp(first["levels"][1]) == np.ptp(second["levels"][0]) == 0
    assert first["met"] == [x > 12 for x in first["x"]] and all(first["feasible"])
    assert second["met"] == [x > 22 for x in second["x"]]
    of_short = cli(*command).out.split("r(2) P(short ≤ 0) ≥ 0.9, which is 0.99")[1]
    assert "x(2)" in of_short and "x(1)" not in of_short and re.search("└·+─+▲─+", of_short)


def test_check_lists_them_with_their_levels_at_the_start(cli):
    finished = cli("check", write_problem("p", STOCK, CIRCLE.format(2)))
    assert finished.status == 0 and "warning" not in finished.out
    assert "3 requirements: 2 MISSED, 1 met" in finished.out
    assert float(row_of("short", finished.out)[0]) == pytest.approx(0.5, abs=0.02)
    assert row_of("constraints", finished.out) == ["500", "met"]
    assert "agrees with differences of 4 outputs" in finished.out


OWN_NOISE = """
del sample
def objective(x): return x[0] + 2 * x[1], x[0] - np.random.normal(), np.random.normal() - x[1]
def gradient(x): return np.array([[1.0, 2], [1, 0], [0, {}]])
"""


@pytest.mark.parametrize(
    ("sources", "culprits"),
    [
        ([STOCK.replace("1, 2, 1, -1", "1, 2, 1, 1")], "short"),
        ([STOCK.replace("1, 2, 1, -1", "1, 3, 0, -1")], "f and spare"),
        ([STOCK, CIRCLE.format(1)], "constraints"),
        ([STOCK, CIRCLE.format(1), "del gradient"], "constraints"),
        ([STOCK, CIRCLE.format(2), "del gradient"], None),
        ([STOCK, OWN_NOISE.format(1)], "short"),
        ([STOCK, OWN_NOISE.format(-1)], None),
    ],
    ids=range(7),
)
def test_check_names_the_output_whose_row_is_wrong(cli, sources, culprits):
    finished = cli("check", write_problem("p", *sources))
    named = re.search("disagrees with (?:mean )?differences of (.*?)( at |:)", finished.out)
    assert (finished.status, named and named[1]) == (int(bool(culprits)), culprits)


@pytest.mark.parametrize(
    ("source", "is_told"),
    [("[dict(name='a', lb=1)]", True), ("[3, 4]", False), ("dict(steel=3); requirements", False)],
)
def test_check_points_out_a_declaration_that_is_not_read(cli, source, is_told):
    finished = cli("check", write_problem("p", BOWL, f"requirements = {source}"))
    assert finished.status == 0 and ("`requirements` is not read" in finished.out) == is_told
    assert cli("run", "p", "--iterations", 10, "--json").json["requirements"] == []


@pytest.mark.parametrize(
    ("source", "is_told"),
    [
        ("[dict(name='a', lb=1)]", True),
        ("[dict(name='a', lb=1)]; least = requirements[0]['lb']", False),
        ("[dict(name='numpy', version=2)]", False),
    ],
)
def test_run_points_out_limits_that_nothing_reads(cli, source, is_told):
    finished = cli("run", write_problem("p", BOWL, f"requirements = {source}"), "--iterations", 10)
    assert finished.status == 0 and finished.err.count("`requirements` is not read") == is_told


SATURATING = """
import numpy as np
x0, bounds = [0.0, 0.0], [(0, {most})] * 2
requirements = [dict(name="short", ub=0, probability=0.95), dict(name="served", lb={served})]
def sample(rng, n):
    return np.column_stack([rng.normal(100, 20, n), rng.exponential(50, n)])
def objective(x, w):
    return 2 * x[0] + 3 * x[1], w[0] - x[0], min(x[1], w[1])
"""


@pytest.mark.parametrize("seed", [1, 3, 6])
def test_the_fit_tells_of_a_miss_that_the_small_final_sample_cannot(cli, seed):
    folder = write_problem("p", SATURATING.format(most=120, served=40))  # At most 0.841.
    found = cli("run", folder, "--evaluations", 3000, "--seed", seed, "--json").json
    assert [each["met"] for each in found["requirements"]] == [False, True]
    assert "short" in found["warnings"][0] and "cannot be met" in found["warnings"][0]
    assert found["requirements"][0]["price"] is None


def test_a_mean_beyond_all_demand_is_named_and_has_no_price(cli):
    folder = write_problem("p", SATURATING.format(most=None, served=55))
    found = cli("run", folder, "--iterations", 20_000, "--json").json
    assert "served" in found["warnings"][0] and "cannot be met" in found["warnings"][0]
    assert found["requirements"][1]["price"] is None


def test_an_output_that_is_an_array_is_pointed_out(cli):
    source = SATURATING.format(most=120, served=40).replace("w[0] - x[0]", "w - x")
    assert "item 2 holds 2 numbers" in cli("run", write_problem("p", source)).err


def test_compare_ranks_a_miss_last_however_low_its_f(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    stuck = "stepsize: [programmed]\nprogram_constant_1: 1e-12\ninitial_point_file: {}"
    presets = {f"{name}_yaml": stuck.format(f"{name}.txt") for name in ("far", "near", "safe")}
    write_problem("p", STOCK, far_txt="5 30", near_txt="11 30", safe_txt="40 40", **presets)
    flags = [f"--preset={name}" for name in ("far", "near", "safe")]
    command = ["compare", "p", *flags, "--iterations", 100, "--replications", 2, "--jobs", 1]
    far, near, safe = cli(*command, "--json").json
    assert [each["rank"] for each in (safe, near, far)] == [1, 2, 3] and far["fun"] < safe["fun"]
    assert (safe["missed"], near["missed"]) == ({}, {"spare": 2})
    assert near["runs"][0]["converged"] is False
    assert near["runs"][0]["requirements"][0]["estimate"] == pytest.approx(1, abs=0.1)
    assert cli(*command).out.count("missed spare in 2 of 2") == 2


def test_compare_judges_the_answer_that_a_run_gives_at_a_jump(cli):
    write_problem("p", STOCK, "def sample(rng, n): return 1.0 * rng.poisson([10, 20], (n, 2))")
    [method] = cli("compare", "p", "--replications", 2, "--jobs", 1, "--json").json
    assert not method["missed"] and not method["not_converged"]
    for run in method["runs"]:
        assert run["x"] == cli("run", "p", "--seed", run["seed"], "--json").json["x"]


def test_the_python_result_prints_them_and_a_callback_gets_them(here):
    rows = []
    result = sqgpc.solve(write_problem("p", STOCK), number_of_iterations=2000, callback=rows.append)
    assert rows[-1].x.tolist() == result.x_last.tolist()
    assert rows[-1].levels == pytest.approx([2, 0.9], rel=0.2)
    assert rows[-1].prices.tolist() == [each.price for each in result.requirements]
    assert "r(2) P(short ≤ 0) ≥ 0.9" in str(pickle.loads(pickle.dumps(result)))
    assert json.loads(json.dumps(result.requirements))[1]["name"] == "short"
    result.requirements.reverse()
    assert "r(2)" not in str(result)


def test_the_example_reaches_its_referees_optimum(cli):
    finished = cli("run", "reliable_water", "--json")
    miss, loss = WITH_REQUIREMENTS["reliable_water"].grade(np.array(finished.json["x"]), 100_000)
    assert miss <= 5 and loss <= 5
    assert finished.json["converged"] and not finished.json["warnings"]


def test_the_templates_advice_works(cli, here):
    cli("new", "p")
    source = (here / "p/problem.py").read_text()
    source = source.replace("PRICE * sold)", "PRICE * sold), sold.sum()")
    source = source.replace("PRICE * (x < w)", "PRICE * (x < w), 1.0 * (x < w)")
    write_problem("p", source, re.search(r"requirements = \[.*?\]", source)[0])
    [sold] = cli("run", "p", "--json").json["requirements"]
    assert sold["met"] and sold["price"] > 0.1


def test_the_final_point_file_holds_the_answer_that_has_moved_onto_a_jump(cli, here):
    write_problem(
        "p",
        "import numpy as np\nx0, observations = [1.0], np.arange(1.0, 101)\n"
        "requirements = [dict(ub=0, probability=0.957)]\n"
        "def objective(x, w): return x[0], w[0] - x[0]",
    )
    flags = ["--iterations", "20000", "--set", "final_point_file=end.txt", "--json"]
    [answer] = json.loads(cli("run", "p", *flags).out)["x"]
    assert 96 <= answer < 96.001
    assert float((here / "p" / "end.txt").read_text()) == answer
