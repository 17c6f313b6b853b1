import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from sqgpc.errors import InputError
from sqgpc.parameters.catalog import CATALOG
from sqgpc.parameters.files import (
    default_parameters,
    read_folder_param,
    read_param_file,
    read_preset,
    write_param_file,
)
from sqgpc.resources import PARAMS, PROBLEMS

FRAGMENTS = [*"[]{},:-&*!|>?'\"\\%#\t\n 1", "seed: ", "stepsize: ", "format: ", "auto", "---\n"]
PRESETS = [*sorted(PARAMS.glob("*.yaml")), *sorted(PROBLEMS.glob("*/*.yaml"))]


def read(folder, content):
    (folder / "PARAM").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_folder_param(folder)


def test_the_defaults_set_every_key():
    assert set(read_param_file(PARAMS / "PARAM")) == set(CATALOG)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_people_type_it(tmp_path, encoding):
    lines = [
        "# Réglages",
        "FORMAT: 1",
        "Bound Level:\t1e-3",
        "number of iterations: 100\xa0000",
        "OBSERVE: No",
        "constraints file: no",
        "stepsize:",
        "\t- ADAPTIVE 1",
        "\t- Controlled",
        "\x1a",
    ]
    assert read(tmp_path, "\r\n".join(lines).encode(encoding)) == {
        "bound_level": 0.001,
        "number_of_iterations": 100_000,
        "observe": False,
        "constraints_file": "no",
        "stepsize": ("adaptive_1", "controlled"),
    }


def test_no_file_and_an_empty_file_set_nothing(tmp_path):
    assert read_folder_param(tmp_path) == read(tmp_path, "# nothing\n---\n") == {}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("seed: 1\nsede: 2", "line 2: unknown key 'sede'; did you mean seed"),
        ("seed: 1\nSeed: 2", "line 2: seed is set twice"),
        ("\nseed: -1", "line 2: seed must be a whole number"),
        ("new_key: 1\nformat: 2", "line 2: this file has format 2, from a newer"),
        ("format: one", "line 1: format must be 1"),
        ("seed = 1", "line 1: lines of the form 'key: value' expected"),
        ("seed: 1\nsamples:2\n", "line 2: 'key: value' expected"),
        ("seed:\n  inner: 1", "line 2: a value or a list expected"),
        ("a: &a [x, x]\nb: &b [*a, *a]\nc: [*b, *b]", "line 2: .*aliases are not allowed"),
        pytest.param("stepsize: " + "[" * 50_000, "line 1: an option's name", id="deep"),
        pytest.param("#" * 200_000, "at most 100,000 bytes", id="long"),
    ],
)
def test_faults(tmp_path, content, message):
    with pytest.raises(InputError, match=f"PARAM.*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize("name", ["null", "~", "1e3", "a: b #c", "données.con", "C:\\jd.con"])
def test_saved_values_read_back(tmp_path, name):
    changes = {"constraints_file": name, "bound_level": 1e-17 / 3, "generator": 1988}
    parameters = default_parameters().updated(changes)
    write_param_file(tmp_path / "PARAM", parameters)
    assert read_folder_param(tmp_path) == dict(parameters)
    assert yaml.safe_load((tmp_path / "PARAM").read_bytes())["format"] == 1


def test_saving_keeps_the_former_file(tmp_path):
    read(tmp_path, "seed: 7\n")
    write_param_file(tmp_path / "PARAM", default_parameters())
    assert (tmp_path / "PARAM.bak").read_text() == "seed: 7\n"


def test_a_file_wins_over_the_problems_preset_and_that_over_a_general_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem = tmp_path / "problem"
    problem.mkdir()
    assert read_preset("SPSA", problem)["direction"] == ("spsa", "same_observations")
    (problem / "spsa.yaml").write_text("seed: 2")
    assert read_preset("spsa", problem) == {"seed": 2}
    (tmp_path / "spsa").write_text("seed: 3")
    assert read_preset("spsa", problem) == {"seed": 3}
    with pytest.raises(InputError, match="did you mean adaptive"):
        read_preset("adaptiv", problem)


@pytest.mark.parametrize("path", PRESETS, ids=lambda path: path.stem)
def test_a_shipped_preset_reads_and_begins_with_its_summary(path):
    assert read_param_file(path)
    assert path.read_text().startswith("# ")


@pytest.mark.parametrize("name", ["1988", "vax"])
def test_waters_presets_set_every_parameter_that_their_options_use(name):
    preset = read_preset(name, PROBLEMS / "water")
    menus = "stepsize", "direction", "information", "constraint"
    used = default_parameters().updated(preset).used_by(*menus)
    assert {*menus, *used, "seed", "generator", "initial_point_file"} <= set(preset)


@settings(derandomize=True, database=None, deadline=None, max_examples=400)
@given(st.binary() | st.lists(st.sampled_from(FRAGMENTS)).map("".join))
def test_any_bytes_give_values_or_our_error(tmp_path_factory, content):
    folder = tmp_path_factory.getbasetemp() / "any_param"
    folder.mkdir(exist_ok=True)
    try:
        values = read(folder, content)
    except InputError:
        return
    assert set(values) <= set(CATALOG)
