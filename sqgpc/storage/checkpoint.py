"""Checkpoints: a run's whole state, from which it goes on bit for bit.

Format 1 is a zip archive. `header.json` holds the parameters, the scalars of the state and the
streams' marks; each array of the state is a member of little-endian float64. No pickle.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.errors import InputError, RunError, shorten
from sqgpc.notices import Notice, Topic
from sqgpc.parameters.files import default_parameters
from sqgpc.parameters.values import Parameters
from sqgpc.problem.definition import Problem
from sqgpc.system.users_code import describe_exception

if TYPE_CHECKING:
    from sqgpc.solver.run import Run

FORMAT = 1
MAX_BYTES = 1 << 29
_HEADER = "header.json"
_PLANNER = "planner."
_RINGS = ("history.values", "history.estimates", "history.lengths")
_UNREADABLE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, NotImplementedError)
_MALFORMED = (KeyError, TypeError, ValueError, OverflowError, AttributeError)


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    parameters: Parameters
    iteration: int
    header: dict[str, Any]
    arrays: dict[str, Floats]


def dump(run: "Run") -> bytes:
    state = {name: getattr(owner, field) for name, owner, field in _fields(run.state)}
    arrays = {name: value for name, value in state.items() if isinstance(value, np.ndarray)}
    if run.planner:
        arrays |= {_PLANNER + name: array for name, array in run.planner.saved().items()}
    if len(run.feasible.cuts):
        arrays["cuts"] = run.feasible.cuts
    header = {
        "format": FORMAT,
        "parameters": run.parameters.plain(),
        "constraints": run.constraints.digest(),
        "sources": _sources(run.problem),
        "outputs": run.problem.outputs,
        "seconds": run.seconds,
        "calls": run.calls.saved(),
        "noise": run.evaluator.noise.mark(run.state.noise_position),
        "dice": run.evaluator.dice.mark(run.state.dice_position),
        # Hexadecimal keeps every bit, and NaN too.
        "state": {
            name: value.hex() if isinstance(value, float) else value
            for name, value in state.items()
            if name not in arrays
        },
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, indent=1))
        for name, array in arrays.items():
            archive.writestr(zipfile.ZipInfo(name), array.astype("<f8").tobytes())
    return content.getvalue()


def read(path: Path) -> Checkpoint:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            packed = any(member.compress_type != zipfile.ZIP_STORED for member in members)
            if packed or sum(member.file_size for member in members) > MAX_BYTES:
                raise ValueError("it is compressed, or too large")
            header = json.loads(archive.read(_HEADER))
            if header["format"] > FORMAT:
                raise InputError(
                    f"the checkpoint {path} has format {int(header['format'])}, from a newer "
                    f"SQG-PC; this one reads format {FORMAT}, so upgrade it"
                )
            if header["format"] != FORMAT:
                raise ValueError("its format is unknown")
            names = [member.filename for member in members if member.filename != _HEADER]
            arrays = {name: np.frombuffer(archive.read(name), "<f8").copy() for name in names}
        parameters = default_parameters().updated(header["parameters"])
        return Checkpoint(path, parameters, int(header["state"]["iteration"]), header, arrays)
    except (*_UNREADABLE, *_MALFORMED) as error:
        if isinstance(error, InputError) and str(path) in str(error):
            raise
        raise _damaged(path, error) from None


def restore(saved: Checkpoint, problem: Problem) -> "Run":
    from sqgpc.solver.run import Run

    if problem.outputs is None and saved.header.get("outputs") == problem.declared_outputs() > 1:
        problem.take_outputs(problem.declared_outputs())  # Trying it again would cost calls.
    run = Run(problem, saved.parameters)
    try:
        if (count := len(saved.arrays.get("prices.levels", ()))) != len(run.requirements):
            now = len(run.requirements)
            raise mismatch(saved, f"it has {count} requirements, and the problem has {now}")
        if len(saved.arrays["x"]) != run.size:
            size = len(saved.arrays["x"])
            raise mismatch(saved, f"it has {size} variables, and the problem has {run.size}")
        if "cuts" in saved.arrays:
            run.restrict(np.asarray_chkfinite(saved.arrays["cuts"]).reshape(-1, run.size + 1))
        if saved.header["constraints"] != run.constraints.digest():
            raise mismatch(saved, "its constraints differ from the problem's")
        _restore_state(saved, run)
        run.seconds = float(saved.header["seconds"])
        run.calls.restore(saved.header.get("calls", {"made": run.evaluations}))
        if run.planner:
            named = (name for name in saved.arrays if name.startswith(_PLANNER))
            run.planner.restore({name.removeprefix(_PLANNER): saved.arrays[name] for name in named})
        marks = [_checked_mark(saved, name, run) for name in ("noise", "dice")]
        sources = dict(saved.header["sources"])
    except InputError:
        raise
    except _MALFORMED as error:
        raise _damaged(saved.path, error) from None
    try:
        run.resume_streams(*marks)
    except Exception as error:
        raise RunError(f"on resuming, sample raised {describe_exception(error)}") from error
    latest = _sources(problem)
    if changed := sorted(
        name for name in latest | sources if latest.get(name) != sources.get(name)
    ):
        text = (
            f"{shorten(', '.join(changed), 200)} changed since the checkpoint; "
            f"the run goes on from iteration {run.iteration:,} with the new code and data"
        )
        run.tell(Notice(Topic.CHANGED_SINCE_CHECKPOINT, text))
        if len(run.feasible.cuts):  # They were those of other data.
            run.restrict(run.feasible.cuts[:0])
    return run


def mismatch(saved: Checkpoint, reason: str) -> InputError:
    return InputError(f"cannot resume from {saved.path}: {reason}; it is left as it is")


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(
        f"the checkpoint {path} is damaged ({shorten(str(error), 100)}); it is left as it is"
    )


def _fields(struct: Any, prefix: str = "") -> Iterator[tuple[str, Any, str]]:
    """The dotted name, the owner and the field of each scalar and array."""
    for field in struct.fields:
        value = getattr(struct, field)
        if hasattr(value, "fields"):
            yield from _fields(value, f"{prefix}{field}.")
        else:
            yield prefix + field, struct, field


def _restore_state(saved: Checkpoint, run: "Run") -> None:
    """The engine trusts its state, so every length and count is checked here."""
    ring = len(saved.arrays[_RINGS[0]])
    if ring & (ring - 1) or ring <= saved.parameters["memory_size"]:
        raise ValueError("its memory has a wrong length")
    if not np.isfinite(saved.arrays["x"]).all():
        raise ValueError("its point is not finite")
    run.jump(saved.arrays["x"])
    saved_groups = {name.partition(".")[0] for name in [*saved.arrays, *saved.header["state"]]}
    for name, owner, field in _fields(run.state):
        if "." in name and name.partition(".")[0] not in saved_groups:
            continue  # A rule that came after the file begins anew, so it needs no new format.
        fresh = getattr(owner, field)
        if isinstance(fresh, np.ndarray):
            value: Any = saved.arrays[name]
            if len(value) != (ring if name in _RINGS else len(fresh)):
                raise ValueError(f"{name} has a wrong length")
        elif isinstance(fresh, float):
            value = float.fromhex(saved.header["state"][name])
        elif not 0 <= (value := int(saved.header["state"][name])) < 1 << 62:
            raise ValueError(f"{name} is out of range")
        setattr(owner, field, value)
    if run.state.history.kept > ring:
        raise ValueError("its state is out of range")


def _checked_mark(saved: Checkpoint, name: str, run: "Run") -> tuple[int, Any]:
    first, generator_state = saved.header[name]
    getattr(run.evaluator, name).check_mark(
        (first, generator_state), getattr(run.state, f"{name}_position")
    )
    return first, generator_state


def _sources(problem: Problem) -> dict[str, str]:
    """Digests by name, relative to the problem's folder, which may move."""
    folder = problem.folders[0]
    return {
        path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.name: digest
        for path, digest in problem.sources.items()
    }
