"""A two-stage program as a `Problem`."""

import decimal
import functools
import hashlib
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints
from sqgpc.errors import InputError
from sqgpc.formats.decoding import read_bytes
from sqgpc.formats.smps.assembly import read_program
from sqgpc.formats.smps.files import files_of
from sqgpc.formats.smps.program import Part
from sqgpc.native.functions import Function, Functions
from sqgpc.notices import Notice, Topic
from sqgpc.parameters.values import Parameters
from sqgpc.problem.definition import Outcomes, Problem
from sqgpc.problem.two_stage.highs import Basis
from sqgpc.problem.two_stage.plans import first_plan
from sqgpc.problem.two_stage.recourse import Recourse
from sqgpc.system.current_folder import users_folder

MOST_LISTED_NUMBERS = 1 << 20
_REMEMBERED_NUMBERS = 1 << 17
CHEAP_WORK = 3.0  # Seconds that an exact F is always worth.


class _Solved(Function):
    @property
    def place(self) -> str:
        return ""  # A failure is not one of our code.


class _SolvedFunctions(Functions):
    def notices(self) -> list[Notice]:
        return []  # The user wrote no Python, and can make nothing faster.


class TwoStageProblem(Problem):
    """Its own functions solve one second stage a call. L-SHAPED goes to `recourse` for many."""

    def __init__(self, recourse: Recourse, **about: Any) -> None:
        self.recourse, program = recourse, recourse.stages.program
        # A gradient follows its value, and an estimate meets the same few scenarios again.
        remembered = _REMEMBERED_NUMBERS // (recourse.stages.size + len(program.random) + 30)
        self._solved = functools.lru_cache(max(1, remembered))(self._solve)
        super().__init__(
            self._value,
            self._slope,
            recourse.distribution.sample,
            names=np.array(program.columns, object)[~program.late_columns].tolist(),
            hints=[Notice(Topic.LIKELY_SLIP, text) for text in program.notices],
            outcomes=_outcomes(recourse),
            maximizes=program.maximizes,
            facts=_facts(recourse),
            **about,
        )

    @functools.cached_property
    def functions(self) -> Functions:
        value, slope = _Solved("objective", self._value, 2), _Solved("gradient", self._slope, 2)
        return _SolvedFunctions(value, slope, "HiGHS solves the second stage")

    def resolve(self, parameters: Parameters, size: int | None = None) -> Parameters:
        if parameters["maximize"] and not self.maximizes:
            raise self.refusal("maximize: the core minimises; give it a section OBJSENSE with MAX")
        return super().resolve(parameters, size)

    def default_direction(self, parameters: Parameters, size: int | None) -> tuple[list[str], str]:
        if "auto" in parameters.options:
            return ["l_shaped"], "the problem is a two-stage linear program"
        return super().default_direction(parameters, size)

    def start(self, parameters: Parameters) -> Floats:
        self.x0 = self._first_plan
        return super().start(parameters)

    def all_constraints(self, parameters: Parameters, size: int) -> Constraints:
        if parameters["constraints_file"]:
            raise self.refusal("constraints_file: the constraints are those of the core")
        return self.recourse.stages.first

    @functools.cached_property
    def _first_plan(self) -> Floats:
        return self._read(first_plan, self.recourse)

    @functools.cached_property
    def _first_basis(self) -> Basis | None:
        """Each call starts from this, so that none depends on the calls before it."""
        return self.recourse.typical_basis(self._first_plan, 1)

    def _value(self, x: Floats, w: Floats) -> float:
        return self._solved(x.tobytes(), w.tobytes())[0]

    def _slope(self, x: Floats, w: Floats) -> Floats:
        return self._solved(x.tobytes(), w.tobytes())[1]

    def _solve(self, x: bytes, w: bytes) -> tuple[float, Floats]:
        found = self.recourse.solve(np.frombuffer(x), np.frombuffer(w)[None], self._first_basis)
        sign = self.recourse.stages.sign
        return sign * float(found.values.sum()), sign * self.recourse.pieces.gradients(
            found.slopes
        )[0]


def load(stoch: Path, work_folder: Path) -> Problem:
    files = files_of(stoch)
    return TwoStageProblem(
        Recourse(read_program(files)),
        file=stoch,
        folders=(stoch.parent, work_folder, users_folder()),
        sources={f: hashlib.sha256(read_bytes(f)).hexdigest() for f in vars(files).values()},
    )


def recourse_of(problem: Problem) -> Recourse:
    if not isinstance(problem, TwoStageProblem):
        raise InputError(
            "direction: L SHAPED needs a two-stage linear program in SMPS files; choose another",
            key="direction",
        )
    return problem.recourse


def _outcomes(recourse: Recourse) -> Outcomes | None:
    distribution = recourse.distribution
    count = distribution.count
    if count is None or count * (distribution.width + 1) > MOST_LISTED_NUMBERS:
        return None
    cheap = int(CHEAP_WORK / recourse.usual_work(1))
    return Outcomes(*distribution.outcomes(0, count), "scenarios", cheap)


def _facts(recourse: Recourse) -> dict[str, str]:
    stages, distribution = recourse.stages, recourse.distribution
    program = stages.program
    kinds = np.empty(len(program.numbers), object)
    for part, name in (
        (Part.COST, "cost"),
        (Part.LOWER, "bound"),
        (Part.UPPER, "bound"),
        (Part.RHS, "right-hand side"),
        (Part.RANGE, "range"),
        (Part.CONSTANT, "constant"),
    ):
        kinds[program.parts[part]] = name
    kinds[stages.technology.slots], kinds[stages.recourse.slots] = "T entry", "W entry"
    random = ", ".join(_counted(n, kind) for kind, n in Counter(kinds[program.random]).items())
    if len(program.factors) > 1:
        random += f", in {len(program.factors):,} independent parts"
    sense, first_rows = "; maximised" * program.maximizes, stages.first.rows
    return {
        "stage 1": f"{_counted(stages.size, 'column')}, {_counted(first_rows, 'row')}{sense}",
        "stage 2": f"{_counted(stages.columns, 'column')}, {_counted(stages.rows, 'row')}",
        "random": random or "nothing",
        "scenarios": _scenario_count(distribution.count),
    }


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else noun.replace('entry', 'entrie') + 's'}"


def _scenario_count(count: int | None) -> str:
    if count is None:
        return "infinitely many: a distribution is continuous"
    if count < 10**10:
        return f"{count:,}"
    return f"{decimal.Context(Emax=decimal.MAX_EMAX).create_decimal(count):.1e}".replace("+", "")
