"""The pins, and the wheel: used from a clean environment, with its folder read-only."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from tests.tui import terminal
from tests.user import contents, obey_permissions, run_process

CHECKOUT = Path(__file__).resolve().parents[1]


def pins(name):
    lines = (CHECKOUT / ".ci" / name).read_text(encoding="utf-8").lower().splitlines()
    pairs = (line.split("==") for line in lines if not line.startswith("#"))
    return {package: Version(version) for package, version in pairs}


def test_the_oldest_pins_are_the_lower_limits_and_the_newest_are_allowed():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    oldest, newest = pins("oldest.txt"), pins("constraints.txt")
    for text in project["dependencies"] + project["optional-dependencies"]["cluster"]:
        needed = Requirement(text)
        (lowest,) = [limit.version for limit in needed.specifier if limit.operator == ">="]
        assert oldest[needed.name] == Version(lowest), text
        assert newest[needed.name] in needed.specifier, text


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def link_dependencies(distribution, site, linked):
    """Only what the wheel declares, taken from this environment so that no network is needed."""
    for requirement in map(Requirement, distribution.requires or []):
        wanted = not requirement.marker or requirement.marker.evaluate({"extra": ""})
        if wanted and requirement.name.lower() not in linked:
            linked.add(requirement.name.lower())
            dependency = metadata.distribution(requirement.name)
            for top in {file.parts[0] for file in dependency.files} - {"..", "__pycache__"}:
                if not (site / top).exists():
                    (site / top).symlink_to(dependency.locate_file(top))
            link_dependencies(dependency, site, linked)


@pytest.fixture
def installed(tmp_path_factory, monkeypatch):
    """The command, and the package's folder."""
    for name in ("PYTHONPATH", "PYTHONHOME"):
        monkeypatch.delenv(name, raising=False)
    root = tmp_path_factory.mktemp("installed")
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", root, CHECKOUT)
    (wheel,) = root.glob("*.whl")
    venv.create(root / "env", symlinks=True)
    python = root / "env/bin/python"
    call(
        sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", wheel
    )
    site = Path(sysconfig.get_path("purelib", "venv", {"base": root / "env"}))
    link_dependencies(next(iter(metadata.distributions(path=[str(site)]))), site, set())
    package = site / "sqgpc"
    call("chmod", "-R", "a-w", package)
    yield str(python.with_name("sqgpc")), package
    call("chmod", "-R", "u+w", package)
    shutil.rmtree(root)


def test_the_wheel_works_on_its_own(installed, here, monkeypatch):
    command, package = installed
    before = contents(package)

    def sqgpc(*arguments):
        finished = run_process(*arguments, command=[command], before=obey_permissions)
        assert finished.status == 0, finished.err
        return finished

    result = sqgpc("run", "water", "--json").json
    assert result["compiled"] and result["fun"] == pytest.approx(494.98, abs=0.2)
    assert (here / "sqgpc-runs/water/final.txt").exists()
    sqgpc("run", package / "data/problems/water", "--iterations", 10)
    sqgpc("new", "mine")
    assert os.stat("mine/problem.py").st_mode & 0o200
    sqgpc("run", "mine", "--iterations", 10)

    monkeypatch.setattr(terminal, "COMMAND", command)
    (here / "elsewhere").mkdir()
    with terminal.Terminal("water", folder=here / "elsewhere") as screen:
        screen.start_run()
        screen.see("[resume]")
    assert contents(package) == before
