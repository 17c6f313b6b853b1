"""The errors that a user is meant to read. Each names its cause and its place."""


class SqgpcError(Exception):
    """Base of our errors. `title` heads a dialog; `exit_status` ends a command."""

    title = "Error"
    exit_status = 1


class InputError(SqgpcError, ValueError):
    """A file, a parameter or an argument cannot be used."""

    title = "Bad input"
    exit_status = 2

    def __init__(self, *arguments: object, key: str | None = None) -> None:
        super().__init__(*arguments)
        self.key = key  # The parameter to mend, where there is just one.


class RunError(SqgpcError):
    """The problem's own code failed, or the numbers overflowed. The run is intact."""

    title = "The run failed"


class OutputError(SqgpcError):
    """An output could not be written. The former file is intact."""

    title = "Cannot write"


class SqgpcWarning(UserWarning):
    """A notice from `minimize` or `solve`."""


def shorten(text: str, limit: int = 60) -> str:
    """Users' text made fit for a message: one line, no control characters, not too long."""
    shown = "".join(c if c.isprintable() else "?" for c in text[:limit])
    return shown + "…" if len(text) > limit else shown
