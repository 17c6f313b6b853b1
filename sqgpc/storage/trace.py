"""The trace: a CSV file with each displayed row, in full precision."""

import contextlib
from pathlib import Path
from typing import BinaryIO, Self

from sqgpc.arrays import Floats
from sqgpc.errors import OutputError
from sqgpc.solver.rows import FIELDS, RowLayout


class Trace:
    """The file is opened once an iteration has run. A resumed run continues its own trace."""

    def __init__(self, path: Path, layout: RowLayout, resumed_at: int) -> None:
        self._path, self._resumed_at = path, resumed_at
        required = len(layout.requirements)
        counts = {"x": layout.size, "level": required, "price": required}
        numbered = (f"{kind}{k + 1}" for kind, count in counts.items() for k in range(count))
        self._header = ",".join([*FIELDS, *numbered]).encode() + b"\n"
        self._file: BinaryIO | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._file is not None:
            with contextlib.suppress(OSError):
                self._file.close()

    def write(self, rows: Floats) -> None:
        lines = [f"{int(row[0])},{','.join(map(repr, row[1:]))}\n" for row in rows.tolist()]
        try:
            self._file = self._file or self._open()
            self._file.write("".join(lines).encode())
            self._file.flush()
        except OSError as error:
            raise OutputError(f"cannot write {self._path}: {error.strerror}") from error

    def _open(self) -> BinaryIO:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        kept = self._bytes_to_keep()
        file = self._path.open("r+b" if kept else "wb")
        if kept:
            file.seek(file.truncate(kept))
        else:
            file.write(self._header)
        return file

    def _bytes_to_keep(self) -> int:
        """After a kill, the trace is ahead of the checkpoint, and may end in half a line."""
        if not (self._resumed_at and self._path.is_file()):
            return 0
        with self._path.open("rb") as file:
            if file.readline(len(self._header)) != self._header:
                return 0
            kept = len(self._header)
            for line in file:
                number = line[:20].partition(b",")[0]
                if (
                    not (line.endswith(b"\n") and number.isdigit())
                    or int(number) > self._resumed_at
                ):
                    break
                kept += len(line)
        return kept
