"""`minimize` and `solve`."""

from sqgpc.api.entries import minimize, solve

__all__ = ["minimize", "solve"]
