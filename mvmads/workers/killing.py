"""Finding and ending every process that came from one that we started.

A guard runs this file as a script once its owner has died, so it imports nothing of mvmads.
"""

import os
import shutil
import stat
import sys
import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

GUARD = "MVMADS_GUARD"
_PATIENCE = 5.0


def sweep(mark: str, *, known: Iterable[Any] = (), session: int | None = None, older: Collection[int] = ()) -> None:
    """Kill the processes with `mark` in their environment, those `known` or in `session`, and their descendants.

    Guards among them are waited for and not killed, since they have folders to remove. The pids in `older` were there
    before any of these processes, and are passed over to save time.
    """
    import psutil

    known, deadline, second_looks = list(known), time.monotonic() + _PATIENCE, 2
    while time.monotonic() < deadline:
        members = {process for process in known if process.is_running()}
        others = {}
        is_unsure = False
        for pid in set(psutil.pids()).difference(older, [os.getpid()]):
            with suppress(psutil.Error, OSError):
                process = psutil.Process(pid)
                others[process] = process.ppid()
                if (session and os.getsid(pid) == session) or mark in (environment := process.environ()):
                    members.add(process)
                elif not environment:  # which is how a process looks in the middle of exec
                    is_unsure |= process.status() in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
        known = _killed(_with_descendants(members, others))
        if not known and not (is_unsure and second_looks):
            return
        second_looks -= not known
        time.sleep(0.005)


def _with_descendants(members: set[Any], parents: dict[Any, int]) -> set[Any]:
    generation = members
    while pids := {process.pid for process in generation}:
        generation = {process for process, parent in parents.items() if parent in pids} - members
        members = members | generation
    return members


def _killed(processes: set[Any]) -> list[Any]:
    """Kill those that are not guards, and give all that may take a moment to end."""
    import psutil

    ending = []
    for process in processes:
        with suppress(psutil.Error):
            if process.status() != psutil.STATUS_ZOMBIE:
                if not _is_guard(process):
                    process.kill()
                ending.append(process)
    return ending


def _is_guard(process: Any) -> bool:
    import psutil

    with suppress(psutil.AccessDenied):
        is_unreadable = not process.cmdline()  # in the middle of exec, so it is left for the next look
        return is_unreadable or GUARD in process.environ()
    return False


def remove(folder: Path) -> None:
    """Remove a scratch folder, also where a copy or the program has made parts of it read-only."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():
        with suppress(OSError):
            folder.chmod(stat.S_IRWXU)
        for parent, folders, files in os.walk(folder):
            for path in (Path(parent, name) for name in folders + files * (sys.platform == "win32")):
                with suppress(OSError):
                    if not path.is_symlink():
                        path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder, ignore_errors=True)


def _clean_up(mark: str, folder: str, head: str | None = None) -> None:
    """`head` is the pid and the start time of the first process. Without it, wait for the owner to die."""
    import psutil

    known, session = [], None
    if words := (sys.stdin.read() if head is None else head).split():
        with suppress(psutil.Error):
            process = psutil.Process(int(words[0]))
            if abs(process.create_time() - float(words[1])) < 2:  # or else the pid has been used again
                known, session = [process], process.pid if sys.platform != "win32" else None
    sweep(mark, known=known, session=session)
    if folder:
        remove(Path(folder))


if __name__ == "__main__":
    _clean_up(*sys.argv[1:])
