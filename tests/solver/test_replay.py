"""The figures that the guide printed in 1988."""

from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

from sqgpc.assessment.estimation import estimate
from sqgpc.solver.generator_1988 import Generator1988
from tests.solver.driving import advance_to, new_run, rows_to


def printed(figure):
    path = Path(__file__).parents[1] / "reference" / f"figure-{figure}.csv"
    return np.loadtxt(path, delimiter=",", skiprows=1)


def test_the_rows_of_figure_19():
    rows = rows_to(new_run("water", preset="1988"), 10)
    assert_allclose(rows[:, [0, 1, 4, 6, 7, 8, 9, 10, 11]], printed(19), rtol=0, atol=0.002)


def test_the_estimates_of_figure_18_wherever_the_run_stands():
    run = advance_to(new_run("water", preset="1988", seed=77), 25)
    found = [
        [e.samples, e.mean] for e in estimate(run, run.start, 1000, 100) if e.samples % 100 == 0
    ]
    assert_allclose(found, printed(18), rtol=0, atol=0.001)


def test_the_first_omega():
    w = new_run("water").problem.sample(Generator1988(), 1)
    assert_allclose(w, [[20.63497, 28.84750, 16.23795]], atol=1e-5)


def test_the_generator_offers_numpys_forms():
    uniforms = Generator1988().random(60)
    assert_allclose(uniforms[:2], [3.34159263 / 4, 3.54159263 / 4], rtol=1e-6)
    assert_allclose(
        Generator1988().uniform([1, 2], 6, (2, 2)), [1, 2] + uniforms[:4].reshape(2, 2) * [5, 4]
    )
    normals = (uniforms.reshape(3, 10, 2).sum(axis=1) - 5) * 2 * np.sqrt(0.3)
    assert_allclose(Generator1988().normal(7, 2, (3, 2)), 7 + 2 * normals)
    assert_allclose(Generator1988().standard_normal(), (uniforms[:10].sum() - 5) * 2 * np.sqrt(0.3))


def test_the_preset_vax_begins_as_the_guides_tables_do():
    run = new_run("water", preset="vax")
    assert_allclose(run.x, [500, 56.324, 56.324, 56.324, 56.324], atol=1e-3)
    assert run.stepsize == 5
    assert abs(advance_to(run, 1000).x[0] - 494.886) < 5
