"""The journal as a file: reading it, locking it and appending to it."""

import codecs
import gc
import json
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mvmads.checks.files import patiently
from mvmads.errors import JournalError, JournalWriteError, MvmadsWarning
from mvmads.journal.contents import Contents, NewerFormat
from mvmads.journal.entries import FORMAT, SIGNATURE, Entry
from mvmads.journal.lock import locked

_JOINED = re.compile(rb"\}\s*\{")


class Journal:
    """A journal that this run alone may write. The file is not touched until the first `repair` or `append`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._real = Path(os.path.realpath(path))  # the objective may change the working folder
        if not os.path.isdir(self._real.parent):  # noqa: PTH112 (pathlib's tests raise for a name that is too long)
            raise JournalError(f"the journal {path} is in a folder that does not exist")
        if os.path.lexists(self._real):
            _opened(path).close()  # so that no lock is put beside some other file
        self._lock = locked(path)
        self._held: BinaryIO | None = None
        self._is_closed = False
        self._size = 0
        self._lacks_newline = False

    def read(self) -> Contents:
        if not self._real.exists():
            return Contents()
        contents, self._size, self._lacks_newline = read_contents(self.path)
        return contents

    def repair(self) -> None:
        """Drop a torn last line."""
        if self._real.exists() and self._real.stat().st_size > self._size:
            self.append([])
            message = f"the last line of the journal {self.path} was cut short, and has been dropped"
            warnings.warn(message, MvmadsWarning, stacklevel=2)

    def append(self, entries: Sequence[Entry], *, sync: bool = True) -> None:
        """Write whole lines through to the disk, or else nothing. Without `sync`, they get there with the next."""
        if self._is_closed:
            raise JournalError(f"the journal {self.path} has been closed")
        data = ("\n" * self._lacks_newline + "".join(json.dumps(entry) + "\n" for entry in entries)).encode()
        try:
            patiently(lambda: self._write(data, sync or not self._size))
        except OSError as error:
            failure = JournalWriteError(
                f"the journal {self.path} cannot be written: {error.strerror}. "
                "What it holds is intact: remove the cause, and run again to resume"
            )
            failure.errno = error.errno
            raise failure from error
        self._size, self._lacks_newline = self._size + len(data), False

    def close(self) -> None:
        self._is_closed = True
        if self._held is not None:
            self._held.close()
        if self._lock is not None:
            self._lock.release(force=True)

    def _write(self, data: bytes, sync: bool) -> None:
        # Opened anew each time, so that a journal that was moved or deleted is noticed.
        with self._real.open("r+b" if self._size else "a+b", buffering=0) as file:
            if sys.platform == "win32" and self._held is None:  # or a viewer could open it so that no one may write
                self._held = self._real.open("r+b", buffering=0)
            if (size := file.seek(0, os.SEEK_END)) < self._size:
                raise OSError(None, "another program has shortened it")
            if size > self._size and _has_entry_after(file, self._size):  # possible only where locks do not work
                raise OSError(None, "another run is writing to it")
            try:
                if size > self._size:
                    file.truncate(file.seek(self._size))
                while data:
                    data = data[file.write(data) :]
                if sync:
                    _sync(file.fileno())
            except OSError:
                with suppress(OSError):
                    file.truncate(min(self._size, file.seek(0, os.SEEK_END)))
                raise
        if not self._size:
            _sync_folder(self._real.parent)


def read_contents(path: Path) -> tuple[Contents, int, bool]:
    """What a journal holds, its size without a torn last line, and whether a newline is missing at that point."""
    contents, size, last = Contents(), 0, b"\n"
    with _opened(path) as file, _collector_paused():
        for number, line in enumerate(file, 1):
            try:
                if line.strip():
                    contents.add(_entry(line))
            except (json.JSONDecodeError, UnicodeDecodeError) as error:
                if _JOINED.search(line) and getattr(error, "msg", None) == "Extra data":
                    raise _damaged(path, number, "it holds several entries, with no line feed between them") from error
                is_torn = not line.endswith(b"\n") or (number > 1 and not any(rest.strip() for rest in file))
                if is_torn:
                    break
                raise _damaged(path, number, "it is not JSON") from error
            except NewerFormat as error:
                raise JournalError(f"the journal {path} needs a later release of mvmads: it has {error}") from None
            except KeyError as error:
                raise _damaged(path, number, f"{error} is missing") from error
            except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
                raise _damaged(path, number, str(error)) from error
            size, last = size + len(line), line
    return contents, size, not last.endswith(b"\n")


def _has_entry_after(file: BinaryIO, size: int) -> bool:
    """Whether what follows `size` is more than a torn line."""
    file.seek(size)
    with suppress(ValueError, TypeError, RecursionError):
        return bool(_entry(file.read().lstrip().partition(b"\n")[0]))
    return False


def is_journal(path: Path) -> bool:
    with suppress(JournalError), _opened(path) as file:
        return bool(file.read(1))
    return False


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes no cycles, and searching the growing pile for some makes the time grow faster than the file."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _entry(line: bytes) -> Entry:
    entry = json.loads(line.removeprefix(codecs.BOM_UTF8).decode())
    if not isinstance(entry, dict):
        raise TypeError("it is not a JSON object")
    return entry


def _opened(path: Path) -> BinaryIO:
    """The file, if it is a journal, or what a kill during the first write would leave of one."""
    try:
        if not path.is_file():
            raise JournalError(f"the journal {path} {'is not a regular file' if path.exists() else 'does not exist'}")
        file = patiently(lambda: path.open("rb"))
    except OSError as error:
        raise JournalError(f"the journal {path} cannot be read: {error.strerror}") from error
    head = file.read(len(SIGNATURE) + 3).removeprefix(codecs.BOM_UTF8)
    if not (SIGNATURE.startswith(head) or head.startswith(SIGNATURE) or _is_reformatted(head, file)):
        file.close()
        raise JournalError(
            f"{path} is not an mvmads journal in UTF-8, or its line 1 is damaged. It has been left alone"
        )
    file.seek(0)
    return file


def _is_reformatted(head: bytes, file: BinaryIO) -> bool:
    """Whether the first line is ours, though a tool has changed its spacing or the order of its fields."""
    file.seek(0)
    try:
        return head.lstrip().startswith(b"{") and _entry(file.readline(2**26)).get("format") == FORMAT
    except (ValueError, TypeError, RecursionError):
        return False


def _damaged(path: Path, number: int, cause: str) -> JournalError:
    return JournalError(
        f"line {number} of the journal {path} is damaged: {cause}. Mend or delete that line; the file is left alone"
    )


def _sync(descriptor: int) -> None:
    """On macOS, `fsync` leaves the data in the drive's cache. Not every file system there has the stronger call."""
    if sys.platform != "win32":
        import fcntl

        with suppress(AttributeError, OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)  # type: ignore[attr-defined, unused-ignore]
            return
    os.fsync(descriptor)


def _sync_folder(folder: Path) -> None:
    """A new file survives a power cut only once its folder is on the disk. Not every system can do this."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)
