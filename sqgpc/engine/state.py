"""What the loop reads (`Settings`), keeps (`State`) and prepares (`Trial`)."""

from sqgpc.arrays import Floats
from sqgpc.native.struct import Struct


class Settings(Struct):
    """Each field is named after the option or the parameter that sets it."""

    adaptive_1: bool
    adaptive_2: bool
    adaptive_3: bool
    controlled: bool
    programmed: bool
    vector: bool
    auto: bool
    change_multiplier: float
    change_frequency: int
    bound_level: float
    gradient_multiplier: float
    maximal_stepsize: float
    upper_bound_mult: float
    lower_bound_mult: float
    upper_sequence: float
    lower_sequence: float
    program_constant_1: float
    program_constant_2: float
    scaling_frequency: int

    gradient: bool
    central_diff: bool
    forward_diff: bool
    random_search: bool
    spsa: bool
    planned: bool  # A planner has put ξ into the trial.
    same_observations: bool
    fixed_difference: bool
    randomization: bool
    sampling: bool
    aggregation: bool
    averaging: bool
    normalization: bool
    finite_difference: float  # 0 for auto
    random_directions: int
    point_neighborhood: float
    samples: int
    aggregation_value: float  # A parameter that shares its key with an option ends in _value.
    averaging_value: int

    general_linear: bool
    penalty_coefficient: float

    function_estimate_1: bool
    function_estimate_2: bool
    use_direction: bool
    gradient_estimate_1: bool
    average_point: bool
    observe: bool
    moving_average: float
    gradient_estimator: float
    memory_size: int

    number_of_iterations: int
    minimal_stepsize: float
    minimal_gradient: float
    iterations_to_check: int
    all_conditions: bool
    display_frequency: int

    has_requirements: bool
    own_noise: bool  # Two values of f differ by noise, however close their points.


class Spread(Struct):
    """Where the point has lately been along each axis, and how hard it was pushed: see `auto`."""

    count: int
    scale: Floats  # Of the variables, for the δ that is not fitted.
    centre: Floats
    lagging_centre: Floats
    variance: Floats
    squares: Floats  # sᵢ²: the variance, kept within sane limits.
    power: Floats  # pᵢ²
    peak_power: Floats  # The square of the hardest recent push.
    lately_hardest: Floats  # The square of the steepest slope since the last review.
    next_review: int
    reaction: Floats  # The mean part of ξ that the constraints absorb.
    drift: float  # The share of the spread that is the centre's own movement.


class Trend(Struct):
    """What AUTO's reviews have seen of the spreads: see `auto.review`."""

    memory: float  # Iteration k weighs about k to this power.
    shrinking: float  # The spreads lately fell as t to minus this power.
    reviewed_at: int
    squares: Floats  # sᵢ² at that count.


class Axes(Struct):
    """What `Spread`, `Trend` and `Probing` measure along: see `auto`.

    The matrices lie by rows, and are empty for a problem that is too large to turn.
    """

    turned: bool
    sizes: Floats  # Of the variables.
    scale: Floats  # The same along the axes.
    grain: Floats  # Rounding x moves z by this, times the precision.
    stretch: Floats  # The squares of the axes' lengths.
    pressure: Floats  # The part of past ξ that the constraints still hold back.
    origin: Floats
    z: Floats
    basis: Floats  # A row for each axis.
    transposed: Floats
    inverse: Floats  # Of `transposed`.
    metric: Floats  # The variables' own steps at the last turn.
    multipliers: Floats
    covariance: Floats  # S, below its diagonal.
    copower: Floats  # P, likewise.
    correlations: Floats  # Of the variables' spreads, over the last reviews.


class Probing(Struct):
    """What the differences have learnt of the noise: see `probing`."""

    noise: float
    level: float
    reach: Floats
    least_deltas: Floats  # Below these, f was seen not to change.


class Sounding(Struct):
    """What many noisy differences show together, along each axis: see `sounding`."""

    span: Floats
    sure_reach: Floats  # The reach, as far as rises have confirmed it.
    hits: Floats  # Measurements of the reach in a row that found a rise.
    scatter: Floats  # σ, as the last whole batch showed it.
    widest_gap: float  # Between two values at one point, ever.
    largest_rise: float  # Lately.
    slopes: Floats  # The mean change of f over δ, in σ.
    is_upset: bool  # σ has leapt since the last review, so the turned axes were a mistake.
    puzzled_until: int  # A value lay far off, so σ is measured more often up to this count.
    # Sums over the batch under way.
    counts: Floats
    rises: Floats
    squares: Floats
    failed_sides: Floats


class Screen(Struct):
    """See `blindness`."""

    smooth: Floats  # 1 for an axis along which a very short difference has found a slope.


class Footing(Struct):
    """What skipped failures have taught: see `footing`."""

    is_found: bool  # An iteration has had a direction, and f has worked.
    anchor: Floats  # Where the last one had a direction.
    has_landed: bool
    landing: Floats  # Where an observation first worked. It stands in for a start that fails.
    halvings: int  # Of the step.
    narrowings: float  # Halvings of SPSA's δ. It has no one-sided difference to fall back on.
    idle: int  # Iterations in a row without a direction.


class Casualties(Struct):
    """The iterations' calls in the stretch under way: see `solver.failure_watch`."""

    iterations: int
    calls: int
    failed: int


class History(Struct):
    """Rings of the latest values of f, estimates F and step lengths: see `information`."""

    count: int  # Values since F began.
    kept: int  # How many of them the rings hold.
    values: Floats
    estimates: Floats
    lengths: Floats
    window_sum: float
    window_size: int


class Landmarks(Struct):
    """Two past answers, by which the verdict sees whether the run has come to rest."""

    earlier: Floats
    latest: Floats
    next_at: int


class Looks(Struct):
    """The checks of a run against its tolerance: see `assessment.tolerance`."""

    count: int
    bounds_taken: int
    calls: int
    calls_an_observation: float
    next_at: int
    by_verdict: bool
    passes: int  # Verdicts in a row that found nothing.
    least_gap: float
    least_gap_at: int
    bound: float
    ending: int  # A stop criterion, which holds at the iteration `ended_at` alone.
    ended_at: int


class Prices(Struct):
    """What each requirement costs, and how it stands: see `prices`."""

    count: int
    levels: Floats  # The recent mean of the output, or the share of calls within its limits.
    prices: Floats  # The recent mean of the rise in what is minimised, per unit of the limit.
    scales: Floats  # How much the output changes as x does by its own size; 0 if that is unknown.
    weights: Floats  # Of each charge in the next iteration.
    charged: float  # What they add to the latest observation.
    is_slow: bool
    later_weights: Floats  # For the iteration after, where the values of a direction are noisy.
    blindness: Floats  # It rises while calls violate the limits and show no slope.
    widenings: float  # Of δ, on that account.
    pars: Floats  # The weight at which a charge is as steep as f; 0 while it has had no slope.
    widths: Floats  # Of a probability's ramp.
    streaks: Floats  # −log of the probability of its latest failures in a row.
    margin: float
    next_review: int
    # Where a call fails at only one of x and the average point, that one lies this way.
    danger: Floats
    crossings: float  # How often that was lately; `danger` is a mean over all iterations too.
    landing: float  # So many such moves from the average point lies the answer,
    landed_at: int  # at this iteration alone.
    # For f, and then for each charge.
    rises: Floats  # The recent mean change over an iteration's moves, before any weight.
    rise_counts: Floats
    # Two numbers a requirement, for its upper and its lower limit.
    multipliers: Floats
    leeways: Floats
    squares: Floats  # The recent mean square of the violation, which is negative within the limit.
    largest_squares: Floats  # Since the last review.
    sizes: Floats  # The recent mean of its size,
    rooms: Floats  # and of its negative part.
    smoothed: Floats  # z, less its outliers and rare leaps.
    trends: Floats  # That over the last few iterations.


class Charges(Struct):
    """The requirements, as one iteration weighs them: see `charges`."""

    lower: Floats
    upper: Floats
    tails: Floats  # 1 − the probability, or 0 for a mean.
    has_probability: bool
    weights: Floats
    widths: Floats
    levels: Floats
    sizes: Floats  # Of the variables.
    # Over the direction's calls.
    calls: int
    total: float
    failures: Floats
    latest_omega: int
    latest_x: Floats
    # For f, and then for each charge.
    latest: Floats
    rises: Floats
    scales: Floats
    at_average: Floats  # The outputs at the average point.


class State(Struct):
    """All that a run remembers. A checkpoint stores these fields by name."""

    iteration: int
    x: Floats
    previous_x: Floats
    values_taken: int
    gradients_taken: int
    noise_position: int
    dice_position: int

    stepsize: float  # The ρ that is carried to the next iteration.
    used_stepsize: float
    scaling: Floats  # VECTOR's R.
    direction_sums: Floats
    spread: Spread
    trend: Trend
    axes: Axes
    probing: Probing
    sounding: Sounding
    screen: Screen
    footing: Footing
    casualties: Casualties
    prices: Prices

    direction_memory: Floats
    directions_averaged: int
    multipliers: Floats  # The projection's warm start.

    observation: float
    estimate: float
    history: History
    gradient_estimate: Floats
    gradient_count: int
    average: Floats
    average_count: int

    small_stepsizes: int
    small_gradients: int
    landmarks: Landmarks
    looks: Looks


class Trial(Struct):
    """An iteration in the making. `State` changes only once nothing more can fail."""

    stepsize: float
    scaling: Floats
    power: Floats
    peak_power: Floats
    pushes: Floats
    squared_slopes: Floats
    away: Floats
    deltas: Floats
    base: Floats
    probe: Floats
    opposite: Floats
    single: Floats
    unsmoothed: Floats
    unnormalised: Floats
    direction: Floats
    directions_averaged: int
    probe_sum: float
    probe_count: int
    first_probe: float
    probe_squares: float  # About the first probe.
    probe_gap: float  # The most that one differed from it.
    peaks: Floats  # The highest value of f that moving each variable gave.
    middles: Floats  # And the mean of its values.
    failed_sides: Floats  # 1 where only the upper probe failed, and −1 where only the lower.
    purpose: int
    is_noisy: bool  # The values of one direction differ by noise.
    is_wary: bool  # Failures are skipped, so the next two apply.
    shares: Floats
    detour: Floats
    length: float
    y: Floats
    x: Floats
    multipliers: Floats
    charges: Charges

    # Under turned axes, or on kept rows.
    probes_turned: bool
    probes_kept: bool
    hub: Floats  # The x about which the probes lie.
    wanted_hub: Floats
    shortest_share: float
    share: float  # Of the probes' offsets, that fits around the hub.
    basis: Floats  # That of `Axes`.
    slopes: Floats
    room: Floats
    z: Floats
    turned_multipliers: Floats
