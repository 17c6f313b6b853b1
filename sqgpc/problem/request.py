"""What the user asked for, turned into a location, parameters and a problem."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from sqgpc.parameters.files import default_parameters, read_folder_param, read_preset
from sqgpc.parameters.values import Parameters
from sqgpc.problem.definition import Problem
from sqgpc.problem.location import Location, locate
from sqgpc.problem.sources import load_problem
from sqgpc.system.current_folder import users_folder
from sqgpc.system.finding import find_file

EXAMPLE_RUNS = "sqgpc-runs"


@dataclass(frozen=True)
class Request:
    problem: str | None
    preset: str | None = None
    overrides: Mapping[str, object] = field(default_factory=dict)
    workdir: Path | None = None
    # Relative paths start here: the current folder changes while a problem's code runs.
    origin: Path = field(default_factory=users_folder)
    scheduler: str | None = None  # The address of a cluster that is to make the calls.

    def locate(self) -> Location:
        return locate(self.problem or ".", self.origin)

    def absolute(self, path: Path) -> Path:
        return Path(os.path.abspath(self.origin / os.path.expanduser(path)))

    def work_folder(self) -> Path:
        if self.workdir is not None:
            return self.absolute(self.workdir)
        location = self.locate()
        return (
            self.origin / EXAMPLE_RUNS / location.name if location.is_example else location.folder
        )

    def parameters(self) -> Parameters:
        """The defaults, the problem's PARAM, the work folder's, the preset and the overrides."""
        parameters = default_parameters()
        for folder in dict.fromkeys([self.locate().folder, self.work_folder()]):
            parameters = parameters.updated(read_folder_param(folder))
        return self.overlay(parameters)

    def overlay(self, parameters: Parameters) -> Parameters:
        """Just the preset and the overrides, on top of `parameters`."""
        if self.preset is not None:
            preset = str(find_file(self.preset, [self.origin]) or self.preset)
            parameters = parameters.updated(read_preset(preset, self.locate().folder))
        return parameters.updated(self.overrides)

    def load(self) -> Problem:
        return load_problem(self.locate().file, self.work_folder())
