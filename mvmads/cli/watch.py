"""Writing the report again and again while a run goes on. It only reads the journal, and rests most of the time."""

import os
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from mvmads.errors import JournalError, MvmadsError, printable
from mvmads.journal.lock import is_locked
from mvmads.journal.running import running_file
from mvmads.report.document import PAGE
from mvmads.report.markup import Html
from mvmads.report.page import Following, body, page
from mvmads.results.result import Result, Stop
from mvmads.study.snapshot import read_journal

_TICK = 0.5  # seconds between looks at the files
_HEARTBEAT = 20.0  # seconds after which a quiet run gets a page with new times
_REST = 3  # times as long as the last page took
_UNFINISHED = (Stop.RUNNING, Stop.INTERRUPTED, Stop.ERROR, Stop.FAILING)


def watch(journal: Path, output: Path, title: str, pictures: Callable[[Result], Result]) -> None:
    """Go on until the run has ended by itself, or until Ctrl-C. A run that was killed may be resumed."""
    watcher = Watcher(journal, PAGE.target(output), title, pictures)
    try:
        while not watcher.look():
            time.sleep(_TICK)
    except KeyboardInterrupt:
        watcher.leave()


class Watcher:
    """Keeps one page in step with one journal."""

    def __init__(self, journal: Path, output: Path, title: str, pictures: Callable[[Result], Result]) -> None:
        self._journal, self._output, self._title, self._pictures = journal, output, title, pictures
        self._result: Result | None = None
        self._main, self._token = Html(), ""
        self._files: list[tuple[int, int] | None] = []
        self._cost, self._read_at, self._written_at = 0.0, -float("inf"), -float("inf")
        self._is_announced = False
        self._said: set[str] = set()

    def look(self) -> bool:
        """Write the page if that is due, and tell whether it is the last."""
        try:
            with warnings.catch_warnings(record=True) as raised:
                warnings.simplefilter("always")
                is_last = self._update()
        except MvmadsError as error:
            if not self._is_announced:
                raise
            self._say(f"{error}. The page stays as it is, and the watch goes on")
            self._read_at = time.monotonic()
            return False
        for each in raised:
            self._say(f"warning: {each.message}")
        return is_last

    def leave(self) -> None:
        """Write a page that expects no other."""
        if self._result:
            self._write(self._result, is_last=True)

    def _update(self) -> bool:
        files = [_state(self._journal), _state(running_file(self._journal))]
        if not self._result and _is_to_come(self._journal):
            self._say(f"waiting for the journal {self._journal} to appear")
            return False
        now, result = time.monotonic(), self._result
        if (files != self._files or not result) and now >= self._read_at + _REST * self._cost:
            result = self._read()
            self._files, self._read_at = files, time.monotonic()
            self._cost = self._read_at - now
        elif result and result._activity:
            is_alive = is_locked(self._journal)
            is_due = now >= self._written_at + max(_HEARTBEAT, self._cost)
            if files != self._files or not (is_due or is_alive != result._activity.is_alive):
                return False
            result = replace(result, _activity=result._activity._replace(is_alive=is_alive, seen=time.time()))
        else:
            return False
        is_alive = result._activity and result._activity.is_alive
        is_last = result.stop not in _UNFINISHED and not is_alive
        self._write(result, is_last=is_last)
        if is_alive is False and not is_last:
            self._say("the run is not running. Waiting for it to be resumed; Ctrl-C stops the watch")
        return is_last

    def _read(self) -> Result:
        result = read_journal(self._journal)
        try:
            with self._journal.open("rb") as file:
                self._token = sha256(file.readline()).hexdigest()[:32]  # that line has the run's random identity
        except OSError as error:
            raise JournalError(f"the journal {self._journal} cannot be read: {error.strerror}") from error
        self._main = body(result, self._pictures(result))
        return result

    def _write(self, result: Result, *, is_last: bool) -> None:
        patience = None if is_last else 3 * _HEARTBEAT + 2 * (_REST + 1) * self._cost
        self._result = result  # so that a write that fails is tried again
        _replace(self._output, page(result, self._title, self._main, Following(self._token, time.time(), patience)))
        self._written_at = time.monotonic()
        if not self._is_announced:
            print(self._output, flush=True)
        self._is_announced = True

    def _say(self, message: str) -> None:
        if message not in self._said:
            print(printable(f"mvmads: {message}", keep="\n\t"), file=sys.stderr, flush=True)
        self._said.add(message)


def _is_to_come(journal: Path) -> bool:
    """Whether its run has yet to start, or to finish the first line."""
    with suppress(OSError):
        if not journal.exists():
            return journal.parent.is_dir()
        if journal.is_file() and is_locked(journal):
            with journal.open("rb") as file:
                return not file.readline().endswith(b"\n")
    return False


def _state(path: Path) -> tuple[int, int] | None:
    """What changes when a file is written."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:  # opening makes a network file system look again
                status = os.fstat(file.fileno())
            return status.st_size, status.st_mtime_ns
    return None


def _replace(path: Path, data: bytes) -> None:
    """Write in one step, so that a browser never loads half a page."""
    real = Path(os.path.realpath(path))
    draft = real.with_name(f".mvmads-{os.getpid()}.html")
    try:
        PAGE.write(draft, data).replace(real)
    except OSError:  # Windows will not replace a file that a reader has open
        PAGE.write(path, data)
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
