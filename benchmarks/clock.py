"""Workers on a simulated clock, on which evaluations take log-normal times (σ = 1) and proposing takes none."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Sequence
from typing import Any

from numpy.random import Generator

from benchmarks.recorder import Recorder


def simulate(
    ask: Callable[[int], Sequence[Any]],
    finish: Callable[[Any], object],
    recorder: Recorder,
    workers: int,
    budget: int,
    rng: Generator,
    *,
    batches: bool = False,
) -> None:
    """Ask for a trial for each free worker, or with ``batches`` once all are free, and finish each when it is due.

    The workers' busy share is measured up to the last start. After that any solver leaves them idle.
    """
    running: list[tuple[float, int, Any]] = []
    now, worked, started = 0.0, 0.0, 0
    while True:
        if (free := min(workers - len(running), budget - started)) and not (batches and running):
            for trial in ask(free):
                heapq.heappush(running, (now + rng.lognormal(0, 1), started, trial))
                started += 1
                recorder.note(busy=worked / (workers * now) if now else len(running) / workers)
        if not running:
            return
        worked += len(running) * (running[0][0] - now)
        now, _, trial = heapq.heappop(running)
        recorder.note(time=now)
        finish(trial)
