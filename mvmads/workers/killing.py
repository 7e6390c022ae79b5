"""Ending a process that we started, with all that it started, and saying how a process ended."""

import signal
from contextlib import suppress
from typing import Any


def descendants(pid: int) -> list[Any]:
    import psutil

    try:
        return list(psutil.Process(pid).children(recursive=True))
    except psutil.Error:
        return []


def kill(processes: list[Any]) -> None:
    """Kill the processes that `descendants` gave, if they still exist."""
    import psutil

    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def ending(code: int | None) -> str:
    """An exit code in words."""
    if code is not None and -code in list(signal.Signals):
        return f"signal {signal.Signals(-code).name}"
    return f"exit status {code}"
