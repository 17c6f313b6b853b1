"""Keeping the noise that a function draws itself apart from call to call and worker to worker.

Each call brings a seed for the global generators. So what it draws from them does not depend on
the worker that makes it, and whoever seeds those generators here can repeat a sample there.
"""

import contextlib
import gc
import hashlib
import os
import pickle
import random
import sys
import tempfile
from typing import Any

import numpy as np

_SEED_BYTES = 24  # Eight each for NumPy, Python and numba: one key would give them one stream.
_WATCHED_AT_EACH_CALL = 16  # More would slow cheap calls, and are looked at after each chunk.

_source = np.random.default_rng()


def restart_call_seeds(sequence: np.random.SeedSequence) -> None:
    global _source
    _source = np.random.default_rng(sequence)


def call_seeds(count: int) -> list[bytes]:
    """The next ones, which are the same however many are taken at a time."""
    return [row.tobytes() for row in _source.bit_generator.random_raw((count, _SEED_BYTES // 8))]


def fresh_seed() -> bytes:
    return os.urandom(_SEED_BYTES)


def seed_for_call(seed: bytes) -> None:
    words = np.frombuffer(seed, np.uint32)
    np.random.seed(words[:2])
    random.seed(int.from_bytes(seed[8:16]))
    if "numba" in sys.modules:
        from sqgpc.native.seeding import seed_compiled_generators

        seed_compiled_generators(int(words[4]), int(words[5]))


class PrivateGenerators:
    """Those that a problem made for itself, such as `default_rng(1)`: each worker has a copy.

    One that draws noise must be reseeded. One that does not must be left alone, as it may be a
    pattern that each call copies, or may make the problem's data at the first call. So it counts
    as noisy once it has drawn after a function's first call, in any worker. Workers know a
    generator by the state in which they found it.
    """

    def __init__(self) -> None:
        self.noisy = frozenset[bytes]()
        self._watched: dict[int, tuple[Any, bytes, bytes]] = {}  # With its name and last state.
        self._reseeded: dict[int, Any] = {}
        self._called: set[bool] = set()
        self._has_repeated = False
        self._look()

    @property
    def are_known(self) -> bool:
        return self._has_repeated or not self._watched

    def after_call(self, is_gradient: bool) -> None:
        if is_gradient in self._called:
            self._has_repeated = True
            if len(self._watched) <= _WATCHED_AT_EACH_CALL:
                self.reseed_those_that_drew()
        else:
            self._called.add(is_gradient)
            self._look()

    def reseed_those_that_drew(self) -> None:
        watched = self._watched.values()
        self.reseed(frozenset(name for each, name, state in watched if _state(each) != state))

    def reseed(self, names: frozenset[bytes]) -> None:
        self.noisy |= names
        for generator, name, _ in list(self._watched.values()):
            if name in names:
                self._reseeded[id(generator)] = self._watched.pop(id(generator))[0]
                # A subclass may want a seed of its own form. `Hazards` then sees the echo.
                with contextlib.suppress(Exception):
                    if isinstance(generator, random.Random):
                        generator.seed()
                    else:
                        generator.state = type(generator)().state

    def _look(self) -> None:
        shared = [np.random.get_bit_generator(), random.random.__self__]  # type: ignore[attr-defined]
        shared.append(_source.bit_generator)
        shared.append(getattr(getattr(tempfile, "_name_sequence", None), "rng", None))
        known, kinds = {*map(id, shared), *self._reseeded}, (np.random.BitGenerator, random.Random)
        for each in gc.get_objects():
            if issubclass(type(each), kinds) and id(each) not in known and (state := _state(each)):
                name = self._watched[id(each)][1] if id(each) in self._watched else state
                self._watched[id(each)] = each, name, state


def _state(generator: Any) -> bytes:
    """A digest; empty for one that has no state, as the system's has not."""
    with contextlib.suppress(Exception):
        state = generator.getstate() if isinstance(generator, random.Random) else generator.state
        return hashlib.sha256(pickle.dumps(state)).digest()
    return b""
