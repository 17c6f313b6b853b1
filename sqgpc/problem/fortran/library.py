"""A user's compiled Fortran in this process. Each `Library` has variables of its own."""

import _ctypes
import contextlib
import ctypes
import functools
import os
import re
import tempfile
import weakref
from collections.abc import Iterator
from ctypes import c_bool, c_char, c_int64, c_void_p
from pathlib import Path
from typing import Any

from sqgpc.errors import InputError, shorten
from sqgpc.native.callback import Callback
from sqgpc.native.foreign import ForeignFailure, ForeignFunction
from sqgpc.problem.fortran.building import Built, runtime_image
from sqgpc.problem.fortran.source_files import SourceFile
from sqgpc.problem.fortran.toolchain import fortran_cache, run_tool
from sqgpc.system.finding import find_file

_LONGEST_PATH = 4096
_libraries: "weakref.WeakSet[Library]" = weakref.WeakSet()


class Shared(ctypes.Structure):
    """As in runtime/runtime.h."""

    _fields_ = (
        *((name, c_void_p) for name in ("uf", "ug", "omeg", "find_file")),
        *((name, c_int64) for name in ("omeg_width", "is_seeded", "same_observations")),
        *((name, c_int64) for name in ("uf_calls", "ug_calls", "period", "frame_count")),
        ("frames", c_int64 * 32),
        ("failure", c_char * 512),
        ("failed_file", c_char * _LONGEST_PATH),
    )


class Snapshot:
    """The code's variables, and what it has allocated, at one moment."""

    def __init__(self, code: int) -> None:
        self._code, self._address = code, _runtime().sqgpc_save(code)
        weakref.finalize(self, _runtime().sqgpc_discard, self._address).atexit = False

    def restore(self) -> bool:
        """It refuses if the code has since read on in an open file, or holds other allocations."""
        return bool(_runtime().sqgpc_load(self._code, self._address))

    def is_current(self) -> bool:
        return bool(_runtime().sqgpc_has_state(self._code, self._address))


class Library:
    def __init__(self, built: Built, files: list[SourceFile], folder: Path) -> None:
        runtime, self.interface = _runtime(), built.interface
        self._image, self._files = built.image, {file.name: file for file in files}
        self._names = _FileNames(folder)
        self._finder = Callback(self._names.find, [c_void_p, c_int64, c_int64, c_void_p])
        self._loaded = loaded = _load(built.image)
        self._code: int = runtime.sqgpc_adopt(self._address("sqgpc_code"))
        if not self._code:
            raise InputError("the Fortran code's arrays do not fit into memory twice")
        weakref.finalize(self, _unload, self._code, loaded).atexit = False
        _libraries.add(self)
        self.shared = shared = Shared.from_address(self._code)
        shared.uf, shared.ug = self._address(self.interface.uf), self._address(self.interface.ug)
        shared.omeg, shared.find_file = self._address("omeg_"), self._finder.address
        shared.omeg_width = self.interface.omeg_width if shared.omeg else 0
        shared.is_seeded = self.interface.is_seeded

    @property
    def uf(self) -> ForeignFunction:
        return ForeignFunction("UF", self._address("sqgpc_uf"), False, self._last_error)

    @property
    def ug(self) -> ForeignFunction | None:
        function = ForeignFunction("UG", self._address("sqgpc_ug"), True, self._last_error)
        return function if self.interface.ug else None

    def reset(self) -> None:
        for library in list(_libraries):  # The numbers of units belong to the whole process.
            _runtime().sqgpc_close_units(library._code)
        _runtime().sqgpc_reset(self._code)

    def snapshot(self) -> Snapshot:
        return Snapshot(self._code)

    def _address(self, symbol: str | None) -> int:
        with contextlib.suppress(ValueError):
            return ctypes.addressof(c_char.in_dll(self._loaded, symbol or ""))
        return 0

    def _last_error(self) -> BaseException:
        if error := self._finder.take_error():
            return error
        text = shorten(self.shared.failure.decode(errors="replace"), 300)
        if name := os.fsdecode(self.shared.failed_file):
            is_missing = self._names.remove_if_made_empty(name)
            text += f"; {'there is no file' if is_missing else 'the file is'} {shorten(name, 200)}"
        return ForeignFailure(text + self._place())

    def _place(self) -> str:
        """The innermost line of the user's among the frames of the failure."""
        offsets = [hex(offset) for offset in self.shared.frames[: self.shared.frame_count]]
        with contextlib.suppress(InputError, OSError), _written(self._image, None) as path:
            found = run_tool(path.parent, "addr2line", "-e", str(path), *offsets) if offsets else ""
            for name, number in re.findall(r"([^/\n]+):([1-9]\d*)", found):
                if file := self._files.get(name):
                    line = "".join(file.text.split("\n")[int(number) - 1 : int(number)]).strip()
                    return f" ({file.path}, line {number}: {shorten(line, 100)})"
        return ""


class _FileNames:
    """OPEN finds a file of the problem's folder in any letter case, as DOS did."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._made = folder, set[str]()

    def find(self, address: int, length: int, must_be_new: int, answer: int) -> None:
        name = os.fsdecode(ctypes.string_at(address, length).partition(b"\0")[0]).strip()
        found = find_file(name, [self._folder])
        path = os.path.abspath(found or name) if name else name
        if not os.path.lexists(path):
            self._made.add(path)
        elif must_be_new and path in self._made:  # By a former run, which this one starts over.
            os.unlink(path)
        encoded = os.fsencode(path)[: _LONGEST_PATH - 1] + b"\0"
        ctypes.memmove(answer, encoded, len(encoded))

    def remove_if_made_empty(self, path: str) -> bool:
        """OPEN makes a file that is missing, and it would hide the one that the user then adds."""
        with contextlib.suppress(OSError):
            if path in self._made and not os.path.getsize(path):
                os.unlink(path)
                return True
        return False


@functools.cache
def _runtime() -> Any:
    """The users' libraries find it by its name, since it is loaded already."""
    runtime = _load(runtime_image())
    for name, result, count in (
        ("adopt", c_void_p, 1),
        ("reset", None, 1),
        ("release", None, 1),
        ("close_units", None, 1),
        ("save", c_void_p, 1),
        ("load", c_bool, 2),
        ("has_state", c_bool, 2),
        ("discard", None, 1),
    ):
        function = getattr(runtime, f"sqgpc_{name}")
        function.restype, function.argtypes = result, [c_void_p] * count
    return runtime


def _load(image: bytes) -> ctypes.CDLL:
    """From a file of its own, as the system loads each file only once."""
    for folder in (None, fortran_cache()):  # The temporary folder may forbid running code.
        try:
            with _written(image, folder) as path:
                return ctypes.CDLL(str(path))
        except OSError as error:
            reason = error
    raise InputError(f"cannot load the compiled Fortran: {reason}")


def _unload(code: int, loaded: ctypes.CDLL) -> None:
    _runtime().sqgpc_release(code)
    _ctypes.dlclose(loaded._handle)


@contextlib.contextmanager
def _written(image: bytes, folder: Path | None) -> Iterator[Path]:
    with tempfile.NamedTemporaryFile(prefix=f"sqgpc-{os.urandom(8).hex()}", dir=folder) as file:
        file.write(image)
        file.flush()
        yield Path(file.name)
