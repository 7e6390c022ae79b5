"""The exceptions and the warning that mvmads raises."""

import difflib
import reprlib
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class MvmadsError(Exception):
    """Base of every error that mvmads raises."""


class SpaceError(MvmadsError, ValueError):
    """A variable, a space or a design is not valid."""


class SpaceTypeError(SpaceError, TypeError):
    """Part of a variable, a space or a design has the wrong type."""


class OutOfBoundsError(SpaceError):
    """A well-formed design has a value or a length that its variable does not allow."""


class MissingValueError(SpaceError):
    """A design lacks an active variable."""


class UsageError(MvmadsError, ValueError):
    """An argument or a call is not valid."""


class UsageTypeError(UsageError, TypeError):
    """An argument, or what the objective returned, has the wrong type."""


class PluginError(MvmadsError, ValueError):
    """A plugin cannot be loaded, or returned something malformed."""


class JournalError(MvmadsError, ValueError):
    """A journal is damaged, in use, or does not belong to this problem."""


class JournalWriteError(JournalError, OSError):
    """A journal cannot be written, as on a full disk."""


class WorkerError(MvmadsError, RuntimeError):
    """The workers cannot evaluate any design."""


class EvaluationFailed(MvmadsError):
    """Raised by an objective to report that this design could not be evaluated."""


class MvmadsWarning(UserWarning):
    """The run goes on, but probably not as intended. `Result.warnings` keeps the message."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)
        if keep := _keep_warning.get():
            keep(str(self))


_keep_warning: ContextVar[Callable[[str], None] | None] = ContextVar("keep_warning", default=None)


@contextmanager
def keeping_warnings(keep: Callable[[str], None] | None) -> Iterator[None]:
    """Pass the message of each `MvmadsWarning` in this thread to `keep`, whether or not the filters show it.

    `warnings.catch_warnings` would change the filters of all threads, and miss a warning that Python has shown before.
    """
    token = _keep_warning.set(keep)
    try:
        yield
    finally:
        _keep_warning.reset(token)


_short = reprlib.Repr()
_short.maxstring = _short.maxother = 80


def show(value: object) -> str:
    """A `repr` that is short enough for a message."""
    return _short.repr(value)


def printable(text: str, *, keep: str = "") -> str:
    """`text` with its control codes spelled out, but for those in `keep`, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(repr(each)[1:-1] if _is_control(each) and each not in keep else each for each in text)


def _is_control(character: str) -> bool:
    reverses_text = unicodedata.bidirectional(character) in ("LRE", "RLE", "LRO", "RLO", "LRI", "RLI", "FSI")
    return reverses_text or unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")


def not_one_of(value: object, valid: Iterable[object]) -> str:
    """The end of a message that lists the valid names and points to the nearest."""
    valid = list(valid)
    if not valid:
        return "not known: there are none"
    listed = ", ".join(map(show, valid[:16])) + (", ..." if len(valid) > 16 else "")
    names = {name.lower(): name for name in valid if isinstance(name, str)}
    nearest = difflib.get_close_matches(value.lower(), names, n=1) if isinstance(value, str) else []
    return f"not one of {listed}" + (f". Did you mean {names[nearest[0]]!r}?" if nearest else "")
