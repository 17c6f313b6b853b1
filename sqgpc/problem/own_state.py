"""What a problem's code keeps from call to call, where its source lets us get at that.

Such code may draw from a generator of its own, which no seed reaches. There is then one sequence
of observations, and the run, its helper runs and every sample take the next ones from it: so none
meets another's. Only a `Recording` goes back.

These classes do nothing, which suits a problem whose state is out of our reach.
"""

import contextlib

from sqgpc.arrays import Floats
from sqgpc.notices import Notice
from sqgpc.parameters.values import Parameters


class Recording:
    def played(self) -> contextlib.AbstractContextManager[None]:
        """Enter this around calls. The first time they draw anew, and later the same again.

        Where that cannot be done they draw anew each time, so whoever relies on it must test it.
        """
        return contextlib.nullcontext()


class OwnState:
    exists = False  # If it does, the gradient may not see the observation of the value beside it.

    def reset(self) -> None:
        """As the user's run begins."""

    def use(self, parameters: Parameters) -> None:
        """Those of the user's run."""

    def resume(self, calls: int) -> list[Notice]:
        """After `reset`, for a run that had made so many calls."""
        return []

    def recording(self) -> Recording:
        return Recording()

    def obstacle_to_copies(self, x: Floats) -> str | None:
        """Why copies of the code, as on workers, must not share the calls. It may call f at x."""
        return None

    def known_failures(self, parameters: Parameters) -> list[Notice]:
        """Options that the code does not heed."""
        return []

    def seed_notices(self, seed: int | None = None) -> list[Notice]:
        """If this seed, or else the many of a comparison, will not give another run."""
        return []

    def warnings(self) -> list[str]:
        """What the calls so far have shown, that casts doubt on a result."""
        return []
