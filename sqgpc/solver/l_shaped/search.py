"""The least mean of f over one sample: Benders's planes in a trust region.

The method is Linderoth and Wright's (2003), with a plane for each group of scenarios. A pass over
the sample is made in short legs, and is given up once the trial point cannot win. The search ends
only when the planes bound the minimum over the whole set, and not just within the region.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints
from sqgpc.problem.two_stage.failures import UNSOLVED, NoRecourse
from sqgpc.problem.two_stage.highs import Basis
from sqgpc.problem.two_stage.pieces import Pieces
from sqgpc.problem.two_stage.problem import recourse_of
from sqgpc.problem.two_stage.recourse import Recourse
from sqgpc.solver.calls import Calls
from sqgpc.solver.l_shaped.bundles import solve_scenarios
from sqgpc.solver.l_shaped.master import Planes, lowest_point
from sqgpc.solver.l_shaped.scenarios import Scenarios

FIRST_RADIUS = 0.1  # Of each variable's size.
LEG_WORK = 0.15  # Seconds, so that a key is soon heard.
LEGS = 8  # In a pass, at the least: each is a chance to give it up.
# A pass is given up if the trial point cannot gain this share of what the model promised.
WORTHWHILE = 0.05
MOST_KEPT_BASES = 1 << 20  # Numbers. A scenario's own last basis halves the cost of its solve.
RUNAWAY = 1e7  # Times the largest number in the core.
_LOCAL_SHARE = 0.25  # Of the precision. A smaller promise is worth no pass.
_RADII = 1e-9, 1e12
_ROUNDING = 1e-11


@dataclass(frozen=True)
class Precision:
    """The search ends within the larger of these shares of its gain, and of the mean."""

    of_gain: float
    of_value: float
    patience: float = math.inf  # So many passes double the second: a proof can be slow to come.


@dataclass(eq=False)
class Progress:
    """All that a search has learnt, but its planes and bases. Values are sums over `count`."""

    centre: Floats
    trial: Floats
    scales: Floats
    slope: Floats  # At the centre.
    sums: Floats  # For each group in this pass: scenarios, weights, values and slopes.
    radius: float
    value: float = math.nan  # At the centre; NaN until a pass has been made there.
    first_value: float = math.nan
    weight: float = 1.0
    promise: float = 0.0  # The model's fall at the trial point.
    slack: float = math.inf  # The centre is proven to be so near the minimum.
    is_settled: int = 0
    passes: int = 0
    cursor: int = 0
    work: float = 0.0


@dataclass(eq=False)
class Search:
    calls: Calls
    scenarios: Scenarios
    count: int
    precision: Precision
    at: Progress
    planes: Planes
    bases: dict[int, Basis] = field(default_factory=dict)  # By a bundle's first scenario.
    floor: float = -math.inf  # A bound on the minimum that is known otherwise.

    @classmethod
    def begin(
        cls,
        calls: Calls,
        scenarios: Scenarios,
        count: int,
        precision: Precision,
        x: Floats,
        radius: float = FIRST_RADIUS,
    ) -> "Search":
        pieces = recourse_of(calls.problem).pieces
        sums = np.zeros(
            (-(-count // _group_size(count, pieces)), 2 + pieces.count + len(pieces.owners))
        )
        radius = float(np.clip(radius, 1e-3, 1.0))
        at = Progress(x, x, _scales(x), np.zeros(len(x)), sums, radius)
        return cls(calls, scenarios, count, precision, at, Planes.none(len(x)))

    @property
    def _pieces(self) -> Pieces:
        return recourse_of(self.calls.problem).pieces

    @property
    def _models(self) -> int:
        return len(self.at.sums) * self._pieces.count

    @property
    def gain(self) -> float:
        return self.at.first_value - self.at.value

    @property
    def terms(self) -> float:
        """The size of what went into the value, to which its rounding is proportional."""
        return abs(self.at.value) + float(np.abs(self.at.slope) @ np.abs(self.at.centre))

    def has_run_away(self, origin: Floats) -> bool:
        usual = recourse_of(self.calls.problem).stages.largest_number(origin)
        return bool(np.abs(self.at.centre).max() > RUNAWAY * usual)

    @property
    def next_leg(self) -> int:
        """How many scenarios `advance` will solve."""
        recourse = recourse_of(self.calls.problem)
        length = longest_leg(recourse)
        length = min(length, max(power_of_two(self.count / LEGS), min(recourse.bundle, 32)))
        return min(length, self.count - self.at.cursor)

    def advance(self, constraints: Constraints) -> float:
        """One leg; returns its mean of f. After NoRecourse, `heed` the cut and advance again."""
        at, first, length = self.at, self.at.cursor, self.next_leg
        omegas, weights = self.scenarios.take_leg(first, length)
        keys = range(first, first + length, recourse_of(self.calls.problem).bundle)
        solved = solve_scenarios(self.calls, at.trial, omegas, [*map(self.bases.get, keys)])
        for key, basis in zip(keys, solved.bases, strict=True):
            if basis is not None and key * len(basis) < MOST_KEPT_BASES * min(length, keys.step):
                self.bases[key] = basis
        size, shares = _group_size(self.count, self._pieces), weights / self.count
        values, slopes = shares * solved.values, shares[:, self._pieces.owners] * solved.slopes
        groups = np.arange(first, first + length) // size
        np.add.at(at.sums, groups, np.column_stack([np.ones(length), shares[:, 0], values, slopes]))
        at.cursor, at.work = (first + length) % self.count, at.work + solved.work
        if at.cursor % size == 0:
            self._review(constraints)
        return float(values.sum() / shares[:, 0].sum()) if shares[:, 0].any() else math.nan

    def heed(self, constraints: Constraints, centre: Floats) -> None:
        """Go on within a smaller set, perhaps from another centre. The planes still hold."""
        at = self.at
        at.sums[:], at.slack, at.is_settled = 0.0, math.inf, 0
        at.cursor -= at.cursor % _group_size(self.count, self._pieces)
        if math.isnan(at.value) or not np.array_equal(centre, at.centre):
            at.centre = at.trial = centre
            at.value = math.nan
        else:
            self._choose_trial(constraints)

    def check(self) -> None:
        """Raise ValueError for a state that no search can have left."""
        at, planes, stages = self.at, self.planes, recourse_of(self.calls.problem).stages
        numbers = [at.centre, at.trial, at.scales, at.sums, planes.levels, planes.slopes]
        if not (
            0 <= at.cursor < self.count
            and min(at.radius, at.weight, *at.scales) > 0
            and all(np.isfinite(part).all() for part in numbers)
            and len(planes.groups) == len(planes.levels) == len(planes.idle)
            and np.isin(planes.groups, range(self._models)).all()
            and all(stages.could_be_basis(basis) for basis in self.bases.values())
        ):
            raise ValueError("the state of L-SHAPED is out of range")

    def _review(self, constraints: Constraints) -> None:
        """End the pass, if it is complete or in vain."""
        at, pieces = self.at, self._pieces
        seen = np.repeat(at.sums[:, 0] > 0, pieces.count)
        values = at.sums[:, 2 : 2 + pieces.count].ravel()
        lowest = float(np.where(seen, values, self.planes.heights(at.trial, len(seen))).sum())
        is_first = math.isnan(at.value)
        if not seen.all() and (is_first or lowest <= at.value - WORTHWHILE * at.promise):
            return
        slopes = pieces.apart(at.sums[:, 2 + pieces.count :])
        self.planes = self.planes.with_those_at(at.trial, np.where(seen, values, np.nan), slopes)
        if not is_first and at.promise > 0:
            self._adapt_radius((at.value - lowest) / at.promise, float(seen.mean()))
        if is_first or (seen.all() and lowest < at.value):
            at.centre, at.value, at.slope = at.trial, lowest, slopes.sum(axis=0)
            at.weight = float(at.sums[:, 1].sum())
            # A cut may have moved the centre uphill.
            at.first_value = float(np.fmax(at.first_value, lowest))
        at.sums[:], at.passes = 0.0, at.passes + 1
        self._choose_trial(constraints)

    def _adapt_radius(self, kept_promise: float, share_seen: float) -> None:
        at = self.at
        step = min(at.radius, float(np.abs((at.trial - at.centre) / at.scales).max()))
        loss = (1 - kept_promise) / share_seen - 1  # Over all groups, if the rest are alike.
        if loss > 1:
            at.radius = max(step / math.sqrt(1.5 * min(loss, 3.0)), _RADII[0])
        elif loss < -0.5 and step > 0.99 * at.radius:
            at.radius = min(at.radius * (4 if loss < -0.99 else 2), _RADII[1])

    def _choose_trial(self, constraints: Constraints) -> None:
        at = self.at
        wanted = max(
            self.precision.of_gain * self.gain,
            self.precision.of_value
            * abs(at.value)
            * 2 ** min(at.passes / self.precision.patience, 30),
            _ROUNDING * self.terms,
        )
        at.slack = max(0.0, at.value - self.floor)
        is_proof_tried = False
        while at.slack > wanted:
            at.trial, at.promise = self._lowest(constraints, 1.0)
            if at.promise > _LOCAL_SHARE * wanted and at.passes < most_passes(len(at.centre)):
                return
            if not is_proof_tried:
                at.slack = min(at.slack, self._lowest(constraints, math.inf)[1])
                is_proof_tried = True
            elif at.radius >= _RADII[1] or at.passes >= most_passes(len(at.centre)):
                break
            if at.slack > wanted:
                at.radius *= 2  # What is left to gain lies further off.
        at.trial, at.promise, at.is_settled = at.centre, 0.0, 1

    def _lowest(self, constraints: Constraints, reach: float) -> tuple[Floats, float]:
        """The model's lowest point within so many radii, and how far it lies below the centre."""
        at = self.at
        steps = at.radius * at.scales
        found = lowest_point(self.planes, self._models, constraints, at.centre, steps, reach)
        if found.fall == math.inf > reach:
            raise NoRecourse(UNSOLVED)
        self.planes, at.work = found.planes, at.work + found.work
        return found.x, max(0.0, found.fall)


def most_passes(size: int) -> int:
    """Far more than a search takes, unless rounding keeps it from its proof."""
    return 200 + 20 * size


def longest_leg(recourse: Recourse) -> int:
    return recourse.bundle * power_of_two(LEG_WORK / recourse.usual_work(recourse.bundle))


def _group_size(count: int, pieces: Pieces) -> int:
    """More groups make a finer model, which many variables need, but a larger master problem."""
    variables = int(pieces.variables.max()) + 1
    most = min(1024, (1 << 18) // variables, (1 << 17) // pieces.most_variables) // pieces.count
    groups = min(np.clip(8 * pieces.most_variables, 32, 256), most)
    return 1 << (-(-count // power_of_two(groups)) - 1).bit_length()


def power_of_two(most: float) -> int:
    return 1 << (max(1, int(most)).bit_length() - 1)


def _scales(x: Floats) -> Floats:
    sizes = np.abs(x)
    in_use = sizes[sizes > 1e-9 * max(sizes.max(), 1.0)]
    return np.maximum(sizes, np.median(in_use) if len(in_use) else 1.0)
