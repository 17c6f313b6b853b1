"""The histogram of f, against laws whose shape is known."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

from sqgpc.assessment.distribution import LEVELS, MOST_KEPT, Distribution
from sqgpc.report.histogram import MARK, histogram_lines


def histogram_of(values):
    distribution = Distribution()
    for part in np.array_split(np.asarray(values, float), 3):
        distribution.add(part)
    return distribution.histogram()


@pytest.mark.parametrize("law", [stats.norm(5, 2), stats.lognorm(1.5), stats.cauchy()])
def test_the_shares_and_the_points_are_those_of_the_law(law):
    found = histogram_of(law.rvs(100_000, random_state=1))
    assert law.cdf(found.quantiles) == pytest.approx(LEVELS, abs=0.005)
    expected = np.diff([0, *law.cdf(found.edges), 1])
    assert [found.below, *found.shares, found.above] == pytest.approx(expected, abs=0.005)
    assert found.shares.max() < 0.5  # Far values do not squeeze the rest into one bar.


def test_outcomes_count_by_their_probabilities():
    distribution = Distribution()
    distribution.take_outcomes(np.array([3.0, 1.0, 2.0]), np.array([0.06, 0.9, 0.04]))
    found = distribution.histogram()
    assert found.quantiles == (1, 1, 3)
    assert (found.edges.tolist(), found.shares) == ([1, 2, 3, 4], pytest.approx([0.9, 0.04, 0.06]))


def test_skipped_calls_do_not_count():
    assert histogram_of([1, np.nan, 2]).samples == 2
    assert histogram_of([np.nan]) is None


def test_memory_is_bounded_and_the_extremes_are_of_all_values():
    distribution, values = Distribution(), np.linspace(0, 1, MOST_KEPT // 8)
    tracemalloc.start()
    for _ in range(40):
        distribution.add(values)
    distribution.add(np.array([7.0]))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 3 * values.nbytes
    assert distribution.histogram().greatest == 7


NORMAL = np.random.default_rng(2).standard_normal(5000)
AWKWARD = {
    "normal": NORMAL,
    "heavy tails": NORMAL**7,
    "a rare event": [1.0] * 9999 + [500.5],
    "two values": [0.1, 0.3],
    "far from 0": 1e9 + 1e-3 * NORMAL,
    "rounding": [1.0, 1 + 2e-16, 1 - 2e-16],
    "huge": [-1.7e308, 0, 1.7e308],
    "tiny": 1e-310 * NORMAL,
}


@pytest.mark.parametrize("values", AWKWARD.values(), ids=AWKWARD)
def test_any_values_are_drawn_within_the_width(values):
    found = histogram_of(values)
    assert found.below + found.shares.sum() + found.above == pytest.approx(1)
    lines = histogram_lines(found, 76, 5)
    assert max(map(len, lines)) <= 76
    assert "█" in lines[0]
    assert MARK in lines[5]


def test_the_bars_stand_over_their_values_and_a_rare_one_shows():
    *bars, axis, ticks, figures = histogram_lines(histogram_of(AWKWARD["a rare event"]), 76, 2)
    rare = bars[-1].index("▁")
    assert axis[rare] == "┬"
    assert ticks[rare - 1 : rare + 2] == "500"
    assert bars[0][axis.index(MARK)] == "█"
    assert figures.endswith("95%: 1   range: 1 to 500.5")
