"""Ctrl-C, Ctrl-Break, SIGTERM and SIGHUP as exceptions, held back while an answer is being recorded."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_DEFAULTS: dict[int, Any] = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
if sys.platform == "win32":
    _DEFAULTS[signal.SIGBREAK] = signal.SIG_DFL  # which a console also sends as it is closed
else:
    _DEFAULTS[signal.SIGHUP] = signal.SIG_DFL

CONTROL_C_EXIT = 0xC000013A  # how a Windows program ends on Ctrl-C, on Ctrl-Break, and when its console is closed
STOPPING_EXIT_CODES = {CONTROL_C_EXIT, *(code for number in _DEFAULTS for code in (-number, 128 + number))}
GRACE = 6.0 if sys.platform == "win32" else 1.0  # a console gives each of its processes 5 s to end, one after another


def wait_for_own_signal() -> None:
    """A scheduler or a console stops all the processes of a job. One that ends so has not failed if we are next."""
    deadline = time.monotonic() + GRACE
    while time.monotonic() < deadline:
        time.sleep(0.05)  # Ctrl-Break does not cut a sleep short


class Terminated(SystemExit):
    """SIGTERM, SIGHUP or Ctrl-Break arrived. If nobody catches this, the process ends quietly with the usual status."""


class Signals:
    """Handles these signals while it is entered, unless the program has handlers of its own."""

    def __init__(self) -> None:
        self._replaced: list[int] = []
        self._received: int | None = None
        self._holding = False

    def __enter__(self) -> "Signals":
        if threading.current_thread() is threading.main_thread():
            self._replaced = [number for number, default in _DEFAULTS.items() if signal.getsignal(number) == default]
        for number in self._replaced:
            signal.signal(number, self._handle)
        return self

    def __exit__(self, *exception: object) -> None:
        for number in self._replaced:
            if signal.getsignal(number) == self._handle:
                signal.signal(number, _DEFAULTS[number])

    def check(self) -> None:
        """Raise again for a signal whose exception was swallowed, as by a bare ``except`` in the objective."""
        if self._received == signal.SIGINT:
            raise KeyboardInterrupt
        if self._received is not None:
            raise Terminated(128 + self._received)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Let the block finish, whatever arrives. Call `check` after it."""
        self._holding = True
        try:
            yield
        finally:
            self._holding = False

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self._received = number
        if not self._holding:
            self.check()


def _restore_defaults() -> None:
    """A child that the objective forks is no part of the run, and its pool must be able to end it by SIGTERM."""
    for number, default in _DEFAULTS.items():
        if isinstance(getattr(signal.getsignal(number), "__self__", None), Signals):
            signal.signal(number, default)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_restore_defaults)
