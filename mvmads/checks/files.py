"""Paths that users give, and writing to one without destroying a file of another kind."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from mvmads.checks import expect
from mvmads.errors import UsageError, show

File: TypeAlias = str | os.PathLike[str]
_T = TypeVar("_T")

_PATIENCE = 10.0 if sys.platform == "win32" else 0.0


def path_from(name: str, given: Any) -> Path:
    """`given` with a leading ``~`` expanded, which a shell leaves alone in ``--option=~/file``."""
    expect(name, given, str | os.PathLike, "the path of a file")
    text = os.fsdecode(given)
    if not text or "\0" in text:
        raise UsageError(f"{name} must be the path of a file, not {show(text)}")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (pathlib's raises for a name such as ~draft.csv)


def folded(name: str) -> str:
    """Equal for two names of one file, in the file systems that Windows and macOS have by default."""
    return os.path.normcase(name).lower() if sys.platform in ("win32", "darwin") else name


def patiently(action: Callable[[], _T]) -> _T:
    """Wait for a file that a virus scanner or a backup tool has open. Windows reports that as a lack of permission."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        try:
            return action()
        except PermissionError as error:
            if time.monotonic() >= deadline:
                if _PATIENCE:
                    error.strerror = f"{error.strerror}, or another program has it open"
                raise
        time.sleep(0.05)


@dataclass(frozen=True)
class Output:
    """A kind of file that mvmads writes, known by its suffix or by how it starts, in lower case."""

    kind: str
    suffixes: tuple[str, ...]
    starts: tuple[bytes, ...]

    def target(self, given: File) -> Path:
        """The path to write. A slip of the hand must not replace a journal or a script."""
        path = path_from("path", given)
        with _writing(path):
            if path.is_dir() or not path.parent.is_dir():
                raise UsageError(f"{path} cannot be written: it must name a file in a folder that exists")
            if path.is_file() and path.suffix.lower() not in self.suffixes:
                with path.open("rb") as file:
                    start = file.read(200).removeprefix(b"\xef\xbb\xbf").strip().lower()
                if start and not start.startswith(self.starts):
                    raise UsageError(f"{path} exists and is not {self.kind}; give another name")
        return path

    def write(self, given: File, data: bytes) -> Path:
        path = self.target(given)
        with _writing(path):
            patiently(lambda: path.write_bytes(data))
        return path


class _WriteError(UsageError, OSError):
    """The system refuses to write a file."""


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise _WriteError(f"{path} cannot be written: {error.strerror}") from error
