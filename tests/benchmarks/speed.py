"""Our loop beside its peers. Drawing ω is included; compilation and the final sample are not."""

import tempfile
import time
from pathlib import Path

import numpy as np

from sqgpc.problem.request import Request
from sqgpc.solver.run import Run
from sqgpc.solver.streams import Purpose, new_generator
from tests.benchmarks import peers
from tests.benchmarks.report import best_time, duration, head, row
from tests.referees.exact import EXACT, write_network
from tests.solver.driving import advance_to

SEEDS = range(1, 21)
WATER = EXACT["water"]


class Ours:
    def __init__(self, name, preset=None, gradient=True, **overrides):
        request = Request(str(name), preset, overrides)
        self.problem, self.parameters = request.load(), request.parameters()
        if not gradient:
            self.problem.gradient = None

    def run(self, iterations, seed=1):
        return advance_to(Run(self.problem, self.parameters.updated({"seed": seed})), iterations)

    def per_iteration(self, iterations, repeats=5):
        return min(self.run(iterations).seconds for _ in range(repeats)) / iterations


def main():
    head("work", "SQG-PC", "peer", "its time", "peer ÷ ours")
    method_of_1988()
    ours = Ours("water").per_iteration(1_000_000)
    compare(
        "water, AUTO and PROJECTION", ours, "NumPy loop with daqp", _each(peers.daqp_loop, 20_000)
    )
    time_to_gap(0.005)
    time_to_gap(0.001)
    network()
    without_gradient()
    print()
    scaling()


def compare(work, ours, peer, theirs):
    row(work, duration(ours), peer, duration(theirs), f"{theirs / ours:.3g}")


def method_of_1988():
    ours = Ours("water", "1988", generator="numpy")
    for peer, loop, iterations in (
        ("numba loop for this problem alone", peers.numba_loop, 2_000_000),
        ("`jax.lax.scan`", peers.jax_loop, 500_000),
        ("NumPy loop", peers.numpy_loop, 20_000),
    ):
        # The peers must do the same work: on the same ω they reach the same point.
        np.testing.assert_allclose(loop(100, new_generator(1, Purpose.RUN)), ours.run(100).x)
        # In turns, so that a slow spell of the machine hits both sides.
        turns = [(ours.per_iteration(2_000_000, 2), _each(loop, iterations, 2)) for _ in range(4)]
        our_time, their_time = np.min(turns, axis=0)
        compare("water, the 1988 method", our_time, peer, their_time)


def time_to_gap(gap):
    """Each side's work grows by steps of √2 until its median gap over the seeds is small enough."""
    ours = Ours("water")
    iterations, our_time = _enough(gap, 20_000, lambda size, seed: ours.run(size, seed).answer)
    scenarios, their_time = _enough(
        gap, 5000, lambda size, seed: peers.sampled_program(size, np.random.default_rng(seed))
    )
    work = f"water to a median gap of {gap} ({iterations:,} iterations)"
    compare(work, our_time, f"HiGHS on {scenarios:,} scenarios", their_time)


def network():
    ours = Ours("network")
    run, targets = ours.run(2000), []
    for _ in range(300):
        before = run.x
        advance_to(run, run.iteration + 1)
        targets.append(before - run.stepsize * _gradient_at(run, before))
    project = peers.osqp_projector(run.constraints)
    theirs = best_time(lambda: [project(y) for y in targets], 3) / len(targets)
    compare("network, a whole iteration", ours.per_iteration(10_000), "OSQP, a projection", theirs)


def _gradient_at(run, x):
    out = np.zeros(len(x))
    run.problem.gradient(x, run.problem.sample(np.random.default_rng(run.iteration), 1)[0], out)
    return out


def without_gradient(values=100_000):
    ours = Ours("water", gradient=False)
    iterations = values // 11
    gap = np.median([WATER.gap(ours.run(iterations, seed).answer) for seed in SEEDS])
    their_time, their_gap = _median_time_and_gap(
        lambda s: peers.noisyopt_spsa(values, s), SEEDS[:5]
    )
    work = f"water, {values:,} values of f (gap {gap:.2g})"
    peer = f"noisyopt's SPSA (gap {their_gap:.2g})"
    compare(work, ours.per_iteration(iterations) * iterations, peer, their_time)


def scaling():
    head("network", "an iteration", "for each variable")
    with tempfile.TemporaryDirectory() as folder:
        for depots in (200, 2000):
            write_network(Path(folder), depots)
            seconds = Ours(folder).per_iteration(5000, repeats=3)
            size = f"{5 * depots:,} variables, {depots:,} rows"
            row(size, duration(seconds), duration(seconds / (5 * depots)))


def _each(loop, iterations, repeats=5):
    return best_time(lambda: loop(iterations, np.random.default_rng(1)), repeats) / iterations


def _enough(gap, first, solve):
    for step in range(20):
        size = round(first * 2 ** (step / 2), -3)
        seconds, reached = _median_time_and_gap(lambda seed, n=int(size): solve(n, seed), SEEDS)
        if reached <= gap:
            return int(size), seconds
    raise AssertionError(f"the gap {gap} was never reached")


def _median_time_and_gap(solve, seeds):
    timings, gaps = [], []
    for seed in seeds:
        began = time.perf_counter()
        x = solve(seed)
        timings.append(time.perf_counter() - began)
        gaps.append(WATER.gap(x))
    return np.median(timings), np.median(gaps)
