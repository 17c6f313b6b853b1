"""A row: what the table, the trace and a callback get of one iteration."""

from dataclasses import dataclass

from sqgpc.arrays import Floats

# The new x follows these.
FIELDS = (
    "iteration",
    "performance",
    "estimate",
    "observation",
    "stepsize",
    "gradient_norm",
    "violation",
)


@dataclass(frozen=True)
class RowLayout:
    """After the FIELDS and x come the requirements' running estimates, and then their prices."""

    size: int
    requirements: tuple[str, ...] = ()

    @property
    def x(self) -> slice:
        return slice(len(FIELDS), len(FIELDS) + self.size)

    @property
    def levels(self) -> slice:
        return slice(self.x.stop, self.x.stop + len(self.requirements))

    @property
    def prices(self) -> slice:
        return slice(self.levels.stop, self.width)

    @property
    def width(self) -> int:
        return len(FIELDS) + self.size + 2 * len(self.requirements)


def point_text(x: Floats, most: int = 10) -> str:
    """A point for a message."""
    shown = ", ".join(f"{number:.8g}" for number in x[:most])
    return f"({shown}, … {len(x) - most} more)" if len(x) > most else f"({shown})"
