"""Seeding the generators that compiled code has in place of `np.random` and `random`."""

import random

import numba
import numpy as np

from sqgpc.native.fallback import private_means


def seed_compiled_generators(numpy_seed: int, python_seed: int) -> None:
    """They belong to the calling thread."""
    with private_means():  # This way needs no compiling.
        from numba import _helperlib

        _helperlib.rnd_seed(_helperlib.rnd_get_np_state_ptr(), numpy_seed)
        _helperlib.rnd_seed(_helperlib.rnd_get_py_state_ptr(), python_seed)
        return
    _seed_from_within(numpy_seed, python_seed)


@numba.njit  # type: ignore[untyped-decorator]
def _seed_from_within(numpy_seed: int, python_seed: int) -> None:
    np.random.seed(numpy_seed)
    random.seed(python_seed)
