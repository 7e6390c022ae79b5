"""Owning a process together with all that it starts."""

import os
import signal
import subprocess
import sys
import uuid
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any

from mvmads.workers import killing

# A shell waits at next to no cost, and becomes Python only if it is needed.
_WAIT = ["/bin/sh", "-c", 'read -r head; read -r _; exec "$@" "$head"', "mvmads-guard"] * (sys.platform != "win32")
_families: "weakref.WeakSet[Family]" = weakref.WeakSet()


def new_mark() -> str:
    """The name of an environment variable. Processes inherit it, so it finds also those that leave their parent."""
    return f"MVMADS_{uuid.uuid4().hex.upper()}"


class Family:
    """The processes that have `mark` in their environment, and a scratch folder, which all end at `close`.

    If this process dies first, a guard ends them. It waits on a pipe that closes however that happens.

    Parameters
    ----------
    within
        The mark of a larger family, whose end waits for this one's folder to be removed.
    """

    def __init__(self, mark: str, *, folder: Path | None = None, within: str | None = None) -> None:
        import psutil

        self._mark, self._folder = mark, folder
        self._older = set(psutil.pids())
        self._head: Any = None
        self._noted: set[Any] = set()
        outer = {within: "1"} if within else {}
        self.environment = outer | {mark: "1"}
        self._guard = subprocess.Popen(
            [*_WAIT, sys.executable, "-P", killing.__file__, mark, str(folder or "")],
            env=os.environ | outer | {killing.GUARD: "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )
        self._lifeline: Any = self._guard.stdin
        _families.add(self)

    def adopt(self, pid: int) -> None:
        """Name the first process, through which children with an environment of their own are found."""
        import psutil

        self._older.discard(pid)
        with suppress(psutil.Error, OSError):
            self._head = psutil.Process(pid)
            self._lifeline.write(f"{pid} {self._head.create_time()}\n".encode())

    def note_children(self) -> None:
        """Remember the descendants, as those without the mark cannot be found once their parent has died."""
        import psutil

        with suppress(psutil.Error):
            children = self._head.children(recursive=True) if self._head else []
            self._noted = {child for child in self._noted if child.is_running()} | set(children)

    def kill(self) -> None:
        head = [self._head] if self._head else []
        session = self._head.pid if head and sys.platform != "win32" else None
        killing.sweep(self._mark, known=[*head, *self._noted], session=session, older=self._older)

    def close(self, *, keep_folder: bool = False) -> None:
        with self._lifeline:  # if this is interrupted, the guard finishes the work
            self.kill()
            if self._folder and not keep_folder:
                killing.remove(self._folder)
            self._guard.kill()
            self._guard.wait()


def ending(code: int | None) -> str:
    """An exit code in words."""
    if code is not None and -code in list(signal.Signals):
        return f"signal {signal.Signals(-code).name}"
    return f"exit status {code}"


def _let_go() -> None:
    """A forked child must not hold the pipes open after their owner has died."""
    for family in list(_families):
        family._lifeline.close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_let_go)
