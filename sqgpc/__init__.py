"""SQG-PC: minimise an expectation E f(x, ω) under linear constraints, from samples alone.

The names in `__all__` are the public interface. Every submodule is private.
"""

from sqgpc.errors import InputError, SqgpcError, SqgpcWarning

__version__ = "1.0.0"
__all__ = ["InputError", "SqgpcError", "SqgpcWarning", "__version__"]
