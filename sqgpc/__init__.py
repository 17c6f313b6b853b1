"""SQG-PC: minimise an expectation E f(x, ω) under linear constraints, from samples alone.

The names in `__all__` are the public interface. Every submodule is private.
"""

from typing import TYPE_CHECKING, Any

from sqgpc.errors import InputError, SqgpcError, SqgpcWarning

if TYPE_CHECKING:
    from sqgpc.api import minimize, solve

__version__ = "1.0.0"
__all__ = ["InputError", "SqgpcError", "SqgpcWarning", "__version__", "minimize", "solve"]


def __getattr__(name: str) -> Any:
    # The solver imports numba, which `sqgpc --help` and the title screen must not wait for.
    if name in ("minimize", "solve"):
        from sqgpc import api

        return getattr(api, name)
    raise AttributeError(f"module 'sqgpc' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
