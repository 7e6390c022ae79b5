"""Finding and ending every process that came from one that we started.

A guard runs this file as a script once its owner has died, so it imports nothing of mvmads.
"""

import math
import os
import shutil
import stat
import sys
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

GUARD = "mvmads-guard"  # among the arguments of a guard, since macOS hides the environment of a shell
_PATIENCE = 5.0
_REUSES_PIDS = sys.platform == "win32"  # within seconds, and even while an orphan still names one as its parent


class Older:
    """The processes that exist now. A later sweep passes over them, to save time."""

    def __init__(self) -> None:
        import psutil

        self.pids: set[int] = set() if _REUSES_PIDS else set(psutil.pids())
        self.time = time.time() - 60  # the clock may be set back

    def others(self) -> Iterator[Any]:
        for process in _processes(self.pids):
            if not _REUSES_PIDS or _started(process) >= self.time:
                yield process


def sweep(mark: str, *, known: Iterable[Any] = (), session: int | None = None, older: Older | None = None) -> None:
    """Kill the processes with `mark` in their environment, those `known` or in `session`, and their descendants.

    Guards among them are waited for and not killed, since they have folders to remove.
    """
    import psutil

    known, deadline, second_looks = list(known), time.monotonic() + _PATIENCE, 2
    while time.monotonic() < deadline:
        members = {process for process in known if process.is_running()}
        others = parents_of(older.others() if older else _processes())
        is_unsure = False
        for process in others:
            with suppress(psutil.Error, OSError):
                if (session and os.getsid(process.pid) == session) or mark in (environment := process.environ()):
                    members.add(process)
                elif not environment:  # which is how a process looks in the middle of exec
                    is_unsure |= process.status() in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
        known = _killed(with_descendants(members, others))
        if not known and not (is_unsure and second_looks):
            return
        second_looks -= not known
        time.sleep(0.005)


def session_of(head: int, is_running: bool) -> int | None:
    """The session that the first process may have led, unless its pid now belongs to another."""
    import psutil

    return head if sys.platform != "win32" and (is_running or not psutil.pid_exists(head)) else None


def parents_of(processes: Iterable[Any]) -> dict[Any, int]:
    import psutil

    parents = {}
    for process in processes:
        with suppress(psutil.Error, OSError):
            parents[process] = process.ppid()
    return parents


def with_descendants(members: set[Any], parents: dict[Any, int]) -> set[Any]:
    """A process that is older than its parent is the orphan of another that had the same pid."""
    generation = members
    while by_pid := {process.pid: process for process in generation}:
        children = {process: by_pid[pid] for process, pid in parents.items() if pid in by_pid}
        real = {each for each, parent in children.items() if not _REUSES_PIDS or _started(each) >= _started(parent)}
        generation = real - members
        members = members | generation
    return members


def _processes(passed_over: Collection[int] = ()) -> Iterator[Any]:
    import psutil

    for pid in set(psutil.pids()).difference(passed_over, [os.getpid()]):
        with suppress(psutil.Error, OSError):
            yield psutil.Process(pid)


def _started(process: Any) -> float:
    """When it was created. If that is not known, no comparison holds."""
    import psutil

    with suppress(psutil.Error, OSError):
        return float(process.create_time())
    return math.nan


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

    with suppress(psutil.AccessDenied, OSError):
        arguments = process.cmdline()
        return not arguments or GUARD in arguments  # one in the middle of exec has none, and is left for the next look
    return False


def is_link(path: Path) -> bool:
    """Whether it is a symbolic link, or a junction, which is how a user of Windows links to a folder."""
    with suppress(OSError):
        return path.is_symlink() or getattr(path.lstat(), "st_reparse_tag", None) == 0xA0000003
    return False


def remove(folder: Path) -> None:
    """Remove a scratch folder, also where parts of it are read-only, or on Windows held by a virus scanner."""
    deadline = time.monotonic() + _PATIENCE * (sys.platform == "win32")
    shutil.rmtree(folder, ignore_errors=True)
    while os.path.lexists(folder):
        _make_writable(folder)
        shutil.rmtree(folder, ignore_errors=True)
        if time.monotonic() >= deadline:
            break
        time.sleep(0.05)


def _make_writable(path: Path) -> None:
    with suppress(OSError, RecursionError):
        if not is_link(path) and (path.is_dir() or sys.platform == "win32"):
            path.chmod(stat.S_IRWXU)
            for child in path.iterdir():
                _make_writable(child)


def _clean_up(mark: str, folder: str, head: str | None = None) -> None:
    """`head` is the pid and the start time of the first process. Without it, wait for the owner to die."""
    words = (sys.stdin.read() if head is None else head).split()
    import psutil

    known, session = [], None
    if words:
        with suppress(psutil.Error):
            process = psutil.Process(int(words[0]))
            if abs(process.create_time() - float(words[1])) < (1e-3 if _REUSES_PIDS else 2):  # Linux's can drift
                known = [process]
        session = session_of(int(words[0]), bool(known))
    sweep(mark, known=known, session=session)
    if folder:
        remove(Path(folder))


if __name__ == "__main__":
    _clean_up(*sys.argv[2:])
