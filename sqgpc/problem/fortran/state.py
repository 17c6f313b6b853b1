"""The state of a user's Fortran over a run: when it is fresh, and when it goes back."""

import contextlib
from collections.abc import Iterator

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.native.foreign import ForeignFailure
from sqgpc.notices import Notice, Topic
from sqgpc.parameters.catalog import DIFFERENCE_RULES
from sqgpc.parameters.files import default_parameters
from sqgpc.parameters.values import Parameters
from sqgpc.problem.fortran.library import Library, Snapshot
from sqgpc.problem.own_state import OwnState, Recording

_UNSHARED = Notice(
    Topic.FAILING_RULE,
    "SAME OBSERVATIONS cannot hold a generator of the code's own, as UF has no "
    "COMMON /OMEG/ LOMEG, MOMEG",
)
_UNSEEDED = Notice(
    Topic.OWN_STATE,
    "the seed does not reach a generator of the Fortran code's own, so other seeds and "
    "replications repeat one run, and hide its luck; it does reach RANDOM_NUMBER",
)
_RESUMED = Notice(
    Topic.OWN_STATE,
    "a checkpoint cannot restore the Fortran code's variables and open files: it reads its data "
    "again, and a generator of its own starts over and repeats its observations",
)


class FortranState(OwnState):
    exists = True

    def __init__(self, library: Library) -> None:
        self._library, self._shared = library, library.shared
        self._is_seeded = library.interface.is_seeded
        self.takes_labels = self._is_seeded or bool(self._shared.omeg_width)
        self._calls_before_resuming = 0
        self._replayed_calls = 0
        self._met_used_observations = False
        self._depends_on_past: bool | None = None

    def reset(self) -> None:
        self._library.reset()
        self._calls_before_resuming = self._replayed_calls = 0
        self._met_used_observations = False

    def use(self, parameters: Parameters) -> None:
        self._shared.same_observations = "same_observations" in parameters.options

    def resume(self, calls: int) -> list[Notice]:
        self._calls_before_resuming = 0 if self._is_seeded else calls
        return [_RESUMED]

    def recording(self) -> Recording:
        return _Recording(self)

    def obstacle_to_copies(self, x: Floats) -> str | None:
        if self._depends_on_past is None:
            self._depends_on_past = self._try_dependence(x)
        if not self._depends_on_past:
            return None
        return (
            "each call of the Fortran code depends on those before, as with a generator of its "
            "own, which every worker would repeat; draw with RANDOM_NUMBER, and keep no tally"
        )

    def known_failures(self, parameters: Parameters) -> list[Notice]:
        options = parameters.options
        shares = "same_observations" in options and not options.isdisjoint(DIFFERENCE_RULES)
        return [_UNSHARED] if shares and not self.takes_labels else []

    def seed_notices(self, seed: int | None = None) -> list[Notice]:
        return [] if self._is_seeded or seed == default_parameters()["seed"] else [_UNSEEDED]

    def warnings(self) -> list[str]:
        texts = []
        if period := self._shared.period:
            texts.append(
                f"UF repeats itself after {period:,} observations: F is only the mean of those, "
                "and no interval or bound allows for that; draw with RANDOM_NUMBER"
            )
        if self._met_used_observations:
            texts.append(
                "the checks of the answer may be too hopeful: since resuming, a generator of the "
                "code's own gave them observations that the run had used; run anew, in one go"
            )
        return texts

    @property
    def _calls(self) -> int:
        return int(self._shared.uf_calls + self._shared.ug_calls)

    def start_recording(self) -> Snapshot:
        if self._calls - self._replayed_calls < self._calls_before_resuming:
            self._met_used_observations = True
        return self._library.snapshot()

    @contextlib.contextmanager
    def gone_back(self, start: Snapshot) -> Iterator[None]:
        present, calls = self._library.snapshot(), self._calls
        if not start.restore():
            yield
            return
        try:
            yield
        finally:
            present.restore()
            self._replayed_calls += self._calls - calls

    def _try_dependence(self, x: Floats) -> bool:
        """Whether one call, made twice, leaves another value or state. This leaves no trace."""
        was_fresh, present = not self._calls, self._library.snapshot()
        shares, self._shared.same_observations = self._shared.same_observations, False
        functions = list(filter(None, [self._library.uf, self._library.ug]))

        def results(label: float) -> list[float]:
            return [float(v) for function in functions for v in function(x, np.array([label]))]

        try:
            results(0.25)
            first, state = results(0.5), self._library.snapshot()
            results(0.75)
            return results(0.5) != first or not state.is_current()
        except ForeignFailure:
            return True
        finally:
            self._shared.same_observations = shares
            if was_fresh:
                self._library.reset()
            else:
                present.restore()


class _Recording(Recording):
    def __init__(self, state: FortranState) -> None:
        self._state = state
        self._start: Snapshot | None = None

    @contextlib.contextmanager
    def played(self) -> Iterator[None]:
        if self._start is not None:
            with self._state.gone_back(self._start):
                yield
            return
        start = self._state.start_recording()
        yield
        self._start = start  # Only now, for later samples must begin beyond the whole of this one.
