"""What can go wrong, and how the user hears of it."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad usage, spec or data. The message gives the value and the remedy.

    `key` is the dotted spec key at fault, where there is one; the command line adds its file
    and line.
    """

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class RunError(RuntimeError):
    """The input was sound, but the run could not finish."""


class CdsimWarning(UserWarning):
    """A result stands, but its reader should know something about it."""


class Doubt(CdsimWarning):
    """A result may be wrong or misleading, so nobody should use it before reading this."""


def warn(message: str) -> None:
    """Give a note on the data. Call it outside `map_chunks`: a worker's warnings are lost."""
    warnings.warn(message, CdsimWarning, stacklevel=2)


def doubt(message: str) -> None:
    """Put the result in doubt: such a warning is shown first, and fails a `--strict` run."""
    warnings.warn(message, Doubt, stacklevel=2)


@contextmanager
def blame(key: str) -> Iterator[None]:
    """Attribute input errors to a spec key; an inner key is taken as relative to this one."""
    try:
        yield
    except InputError as error:
        error.key = key if error.key is None else f"{key}.{error.key}"
        raise


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, with its leading space; empty if none is near."""
    nearest = get_close_matches(word, list(choices), n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def some_of(names: Sequence[str], limit: int = 5) -> str:
    """The first few names, and a count of the rest."""
    shown = ", ".join(repr(str(name)) for name in names[:limit])
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit:,} more"
