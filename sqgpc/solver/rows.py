"""A row: what the table, the trace and a callback get of one iteration."""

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


def point_text(x: Floats, most: int = 10) -> str:
    """A point for a message."""
    shown = ", ".join(f"{number:.8g}" for number in x[:most])
    return f"({shown}, … {len(x) - most} more)" if len(x) > most else f"({shown})"
