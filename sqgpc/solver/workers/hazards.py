"""Signs that the workers are not the independent copies of one problem that they should be."""

import hashlib
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sqgpc.errors import shorten
from sqgpc.problem.definition import Problem
from sqgpc.problem.packing import PackedProblem

_MOST_REMEMBERED = 10_000
# By chance, about one repeat in as many as there are workers falls on the same worker.
FEWEST_ECHOES, ECHOES_A_WORKER, SHARE_OF_ECHOES = 20, 4, 0.4

_overwritten: list[str] = []
_is_listening = False


@dataclass(frozen=True)
class Evidence:
    worker: bytes
    digests: dict[str, str]  # Of what the problem is made of: its files and its global arrays.
    overwritten: set[str]  # Files outside the worker's own folder.


class Witness:
    """In a worker, once it has loaded the problem."""

    def __init__(self, packed: PackedProblem, problem: Problem) -> None:
        global _is_listening
        self._name, self._root = os.urandom(8), os.path.join(packed.root, "")
        self._files = {packed.with_users_paths(str(p)): d for p, d in problem.sources.items()}
        self._globals = getattr(problem.objective, "__globals__", {}) if problem.file else {}
        self._arrays = _array_digests(self._globals)
        if not _is_listening:
            sys.addaudithook(_note_overwrite)
            _is_listening = True
        _overwritten.clear()

    def evidence(self, *, has_called: bool) -> Evidence:
        digests, self._files = self._files, {}
        if has_called and self._arrays:
            # An array that a call changes is room to work in.
            digests |= dict(self._arrays.items() & _array_digests(self._globals).items())
            self._arrays = {}
        paths = map(os.path.realpath, set(_overwritten))
        _overwritten.clear()
        outside = {p for p in paths if not p.startswith((self._root, "/dev/", "/proc/"))}
        return Evidence(self._name, digests, outside)


def _note_overwrite(event: str, arguments: tuple[Any, ...]) -> None:
    is_overwrite = event == "open" and arguments[2] & os.O_TRUNC
    if is_overwrite and not isinstance(arguments[0], int) and len(_overwritten) < _MOST_REMEMBERED:
        _overwritten.append(os.path.abspath(os.fsdecode(arguments[0])))


def _array_digests(names: dict[str, Any]) -> dict[str, str]:
    return {
        f"`{name}`": hashlib.sha256(value.tobytes()).hexdigest()
        for name, value in names.items()
        if type(value) is np.ndarray and value.dtype.kind in "biuf"
    }


class Hazards:
    """In the main process: what the workers' evidence adds up to."""

    def __init__(self, problem: Problem) -> None:
        self._digests = {os.path.realpath(path): d for path, d in problem.sources.items()}
        self._writers: dict[str, bytes] = {}
        self._unequal = self._shared = ""
        self._echoes = _Echoes()

    def weigh(self, evidence: Evidence, values: Sequence[tuple[object, bytes, bytes]]) -> None:
        """`values` has the arguments, the seed and the result of each call."""
        for name, digest in evidence.digests.items():
            if self._digests.setdefault(name, digest) != digest:
                self._unequal = self._unequal or name
        if len(self._writers) > _MOST_REMEMBERED:
            self._writers.clear()
        for path in evidence.overwritten:
            if self._writers.setdefault(path, evidence.worker) != evidence.worker:
                self._shared = self._shared or path
        for arguments, seed, value in values:
            self._echoes.hear(evidence.worker, arguments, seed, value)

    def warnings(self) -> list[str]:
        found = {
            f"the workers do not all have the same {shorten(self._unequal, 200)}, and so may solve "
            "different problems; change no file during a run, and give a seed to data that are "
            "drawn on loading": self._unequal,
            f"several workers overwrite {shorten(self._shared, 200)}; if the function reads it, "
            "the values may be wrong: name it by a relative path, which each worker has to "
            "itself": self._shared,
            "the workers draw the same noise, from a generator that cannot be reseeded, so the "
            "interval is too narrow and the answer rests on fewer observations; seed it from w, "
            "or from np.random at each call": self._echoes.are_heard,
        }
        return [text for text, holds in found.items() if holds]


class _Echoes:
    """Copies of one generator give each value once on every worker, and never twice on one."""

    def __init__(self) -> None:
        self.are_heard = False
        self._values_recur = False  # As they do if f counts things, or has no noise of its own.
        self._begin(None)

    def _begin(self, arguments: object) -> None:
        self._arguments, self._echoes = arguments, 0
        self._seeds: set[bytes] = set()
        self._workers: set[bytes] = set()
        self._givers: dict[bytes, set[bytes]] = {}

    def hear(self, worker: bytes, arguments: object, seed: bytes, value: bytes) -> None:
        if arguments != self._arguments or len(self._seeds) > _MOST_REMEMBERED:
            self._begin(arguments)
        if self._values_recur or seed in self._seeds:
            return
        givers = self._givers.setdefault(value, set())
        self._values_recur, self._echoes = worker in givers, self._echoes + bool(givers)
        givers.add(worker)
        self._seeds.add(seed)
        self._workers.add(worker)
        by_chance = ECHOES_A_WORKER * len(self._workers), SHARE_OF_ECHOES * len(self._seeds)
        is_loud = self._echoes >= max(FEWEST_ECHOES, *by_chance)
        self.are_heard = (self.are_heard or is_loud) and not self._values_recur
