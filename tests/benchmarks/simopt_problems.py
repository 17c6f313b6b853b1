"""SimOpt's problems (the simoptlib package) as functions of x and a seed, and its own solvers."""

import os
from functools import cache

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

os.environ.setdefault("MRG32K3A_BACKEND", "rust")

from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.base import Solution
from simopt.directory import problem_directory, solver_directory

MOVE = 0.2  # Of each number of the start, at the most.
_ROWS = {
    "NETWORK-1": LinearConstraint(np.ones((1, 10)), 1, 1, keep_feasible=True),
    "FACSIZE-2": LinearConstraint(np.ones((1, 3)), ub=500),
}


def sample(rng, count):
    return rng.integers(2**50, size=count)


class Simulation:
    """Always minimised. A call gives f, and then each stochastic constraint's side that is ≤ 0."""

    def __init__(self, name):
        self.name, self.problem = name, problem_directory[name]()
        self.budget = self.problem.factors["budget"]
        self.bounds = Bounds(self.problem.lower_bounds, self.problem.upper_bounds)
        self.rows = _ROWS.get(name)

    def outputs(self, x, seed):
        problem = self.problem
        states = np.random.default_rng(int(seed)).integers(1, 2**31, (problem.model.n_rngs, 6))
        solution = Solution(tuple(map(float, x)), problem)
        solution.attach_rngs([MRG32k3a(tuple(state)) for state in states.tolist()], copy=False)
        problem.simulate(solution)
        value = -problem.minmax[0] * float(solution.objectives_mean[0])
        return [
            value,
            *(solution.stoch_constraints_mean if problem.n_stochastic_constraints else ()),
        ]

    def value(self, x, seed):
        return self.outputs(x, seed)[0]

    def start(self, seed):
        x = np.array(self.problem.factors["initial_solution"], float)
        return self.feasible(x * np.random.default_rng(seed).uniform(1 - MOVE, 1 + MOVE, len(x)))

    def feasible(self, x):
        """For peers that know no rows. Ours both limit a sum of numbers that are not negative."""
        x = np.clip(x, self.bounds.lb, self.bounds.ub)
        if self.rows is None:
            return x
        x = x + (not x.any())
        return x * np.clip(x.sum(), self.rows.lb[0], self.rows.ub[0]) / x.sum()

    def solved_by(self, solver_name, start, budget, seed, shared, **factors):
        """The last point that one of SimOpt's solvers recommends."""
        problem = problem_directory[self.name](fixed_factors={"budget": budget})
        problem.factors["initial_solution"] = tuple(map(float, start))
        solver = solver_directory[solver_name](fixed_factors={"crn_across_solns": shared} | factors)
        streams = [MRG32k3a(s_ss_sss_index=[seed, k, 0]) for k in range(problem.model.n_rngs + 3)]
        solver.solution_progenitor_rngs = streams[3:]
        solver.attach_rngs(streams[:3])
        return np.array(solver.run(problem)[0][-1].x, float)


simulation = cache(Simulation)
