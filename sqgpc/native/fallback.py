"""numba may change its private names in any release, so each use of one has a public way round."""

import contextlib
import warnings
from collections.abc import Iterator

import numba

from sqgpc.errors import SqgpcWarning, shorten

_told: set[str] = set()


def misfit(error: BaseException) -> str:
    cause = shorten(" ".join(str(error).split()), 100)
    return f"numba {numba.__version__} differs from those that SQG-PC knows ({cause})"


def tell(consequence: str, error: Exception) -> None:
    """Warn of each consequence once. An empty one is not worth a warning."""
    if consequence and consequence not in _told:
        _told.add(consequence)
        warnings.warn_explicit(f"{consequence}: {misfit(error)}", SqgpcWarning, "sqgpc", 0)


@contextlib.contextmanager
def private_means(otherwise: str = "") -> Iterator[None]:
    """If the block fails, go on after it, and tell the user what follows from that."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        tell(otherwise, error)
