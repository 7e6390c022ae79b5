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
from mvmads.workers.signals import CONTROL_C_EXIT

# A shell waits at next to no cost, and becomes Python only if it is needed.
_WAIT = ["/bin/sh", "-c", 'read -r head; read -r _; exec "$@" "$head"', "sh"] * (sys.platform != "win32")
_WINDOWS_STATUSES = {
    0xC0000005: "an access violation",
    0xC00000FD: "a stack overflow",
    0xC0000135: "a DLL was not found",
    CONTROL_C_EXIT: "Ctrl-C, or its console was closed",
}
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
        self._mark, self._folder = mark, folder
        self._older = killing.Older()
        self._head: Any = None
        self._noted: set[Any] = set()
        outer = {within: "1"} if within else {}
        self.environment = outer | {mark: "1"}
        self._guard = subprocess.Popen(
            [*_WAIT, sys.executable, "-P", killing.__file__, killing.GUARD, mark, str(folder or "")],
            env=os.environ | outer,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # a console of its own, which no one closes
        )
        self._lifeline: Any = self._guard.stdin
        _families.add(self)

    def adopt(self, pid: int) -> None:
        """Name the first process, through which children with an environment of their own are found."""
        import psutil

        self._older.pids.discard(pid)
        with suppress(psutil.Error, OSError):
            self._head = psutil.Process(pid)
            self._lifeline.write(f"{pid} {self._head.create_time()}\n".encode())

    def note_children(self) -> None:
        """Remember the descendants, as those without the mark cannot be found once their parent has died."""
        import psutil

        with suppress(psutil.Error):
            children = self._head.children(recursive=True) if self._head else []
            found = killing.with_descendants({self._head}, killing.parents_of(children)) if children else set()
            self._noted = {child for child in self._noted if child.is_running()} | found

    def kill(self) -> None:
        head = [self._head] if self._head else []
        session = killing.session_of(self._head.pid, self._head.is_running()) if head else None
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
    if code is not None and code >= 0xC0000000:
        return f"exit status 0x{code:X}" + (f" ({_WINDOWS_STATUSES[code]})" if code in _WINDOWS_STATUSES else "")
    return f"exit status {code}"


def _let_go() -> None:
    """A forked child must not hold the pipes open after their owner has died."""
    for family in list(_families):
        family._lifeline.close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_let_go)
