"""The defaults beside ADAPTIVE 1 and the best of a grid of PROGRAMMED rules, by the exact gap."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sqgpc.errors import RunError
from sqgpc.parameters.files import default_parameters
from sqgpc.parameters.values import Parameters
from sqgpc.problem.definition import Problem
from sqgpc.problem.request import Request
from sqgpc.solver.run import Run
from sqgpc.solver.scales import variable_scales
from tests.benchmarks.report import head, in_parallel, row
from tests.referees import convex
from tests.referees.exact import EXACT
from tests.solver.driving import advance_to

SEEDS = range(1, 21)
TUNING_SEEDS = range(101, 121)
FLOOR = 1e-12


@dataclass
class Entry:
    name: str
    problem: Problem
    parameters: Parameters
    gap: Callable
    iterations: int
    required: float

    @functools.cached_property
    def is_random(self):
        return len({self.final_gap({}, seed, 300) for seed in (1, 2)}) > 1

    def final_gap(self, settings, seed, iterations=None):
        run = Run(self.problem, self.parameters.updated(settings | {"seed": seed}))
        try:
            advance_to(run, iterations or self.iterations)
        except RunError:
            return np.inf
        with np.errstate(all="ignore"):
            gap = self.gap(run.answer)
        return gap if np.isfinite(gap) and run.constraints.contains(run.answer) else np.inf

    def median(self, settings, seeds=SEEDS):
        # The network's 1000 variables average their own noise, and its runs are long.
        few = not self.is_random or (self.name == "network" and settings)
        seeds = seeds[:1] if few else seeds
        return float(np.median([self.final_gap(settings, seed) for seed in seeds]))


def example(name, iterations=100_000, required=1e-3, gradient=True):
    request = Request(name)
    problem, exact = request.load(), EXACT[name]
    label, gap = (f"{name} (gap)", exact.gap) if name == "water" else (name, exact.relative_gap)
    if not gradient:
        problem.gradient, label = None, f"{name}, no gradient"
    return Entry(label, problem, request.parameters(), gap, iterations, required)


def from_case(name, make, iterations=100_000, required=1e-3):
    case = make()
    problem = Problem(**case.arguments)
    return Entry(name, problem, default_parameters(), case.relative_gap, iterations, required)


ENTRIES = [
    (example, "water", 1000, 0.6),
    (example, "water", 100_000, 0.01),
    *((example, name) for name in ("inventory", "farmer", "portfolio", "maxquad", "network")),
    *((from_case, name, make) for name, make in convex.WITH_GRADIENT.items()),
    *((example, name, 100_000, 1e-3, False) for name in ("inventory", "farmer")),
    (from_case, "quadratic, no gradient", lambda: convex.quadratic(5).without_gradient()),
    (example, "queue", 10_000, 1e-2),
    (from_case, "quadratic with its own noise", convex.own_noise_quadratic, 10_000, 1e-2),
]


def adaptive(entry):
    """The guide's advice: a first stepsize of a tenth of the region's size."""
    run = Run(entry.problem, entry.parameters)
    size = np.median(variable_scales(run.x, run.constraints))
    information = "function_estimate_1,gradient_estimate_1,average_point"
    return {"stepsize": "adaptive_1", "initial_stepsize": size / 10, "information": information}


def best_programmed(entry):
    """ρ = c₁/(c₂ + s), with AVERAGE POINT and without: decades of c₁ first, then halves of one."""

    def settings(exponent, offset, average):
        information = "function_estimate_1,gradient_estimate_1" + ",average_point" * average
        rule = {"program_constant_1": 10.0**exponent, "program_constant_2": offset}
        return rule | {"stepsize": "programmed", "information": information}

    def best_decade(offset):
        gaps = {}
        for decade in range(-16, 22):
            gaps[decade] = entry.final_gap(
                settings(decade, offset, 1), 100, min(entry.iterations, 5000)
            )
            best = min(gaps, key=gaps.get)
            if decade > best + 1 and gaps[best] < gaps[-16] / 2:
                break
        return best

    offsets = (10, 1000, 100_000)
    coarse = {offset: best_decade(offset) for offset in offsets}
    grid = [
        settings(coarse[offset] + shift / 2, offset, average)
        for offset, shift, average in itertools.product(offsets, range(-3, 3), (0, 1))
    ]
    seeds = TUNING_SEEDS if entry.iterations <= 1000 else TUNING_SEEDS[:3]
    return min(grid, key=lambda rule: entry.median(rule, seeds))


def measure(index):
    make, *arguments = ENTRIES[index]
    entry = make(*arguments)
    gaps = [
        max(entry.median(rule), FLOOR) for rule in ({}, adaptive(entry), best_programmed(entry))
    ]
    verdict = "" if gaps[0] <= entry.required else " MISSED"
    shown = [
        "diverges" if gap > 1e6 else f"≤ {FLOOR:g}" if gap == FLOOR else f"{gap:.1e}"
        for gap in gaps
    ]
    ratio = f"{gaps[0] / gaps[2]:.2g}" if gaps[0] > 0.01 * gaps[2] else "< 0.01"
    return entry.name, f"{entry.iterations:,}", f"{entry.required:g}{verdict}", *shown, ratio


def main():
    head(
        "problem",
        "iterations",
        "required",
        "defaults",
        "ADAPTIVE 1",
        "best PROGRAMMED",
        "defaults ÷ best",
    )
    for cells in in_parallel(measure, [(index,) for index in range(len(ENTRIES))]):
        row(*cells)
