"""The objective as a solver sees it: counted, timed and logged."""

from __future__ import annotations

import math
import mmap
import time

import numpy as np

from benchmarks.problem import Point, Problem, Values, is_feasible

_ROW = np.dtype([("value", float), ("round", int)])
_TOTALS = np.dtype([("evaluations", int), ("rounds", int), ("seconds", float)])


class Recorder:
    """Evaluates a problem, and logs to memory that is shared across a fork so that the log survives a crash.

    Every call costs one evaluation, also at a point seen before. Calls beyond the budget are answered and not logged.
    """

    def __init__(self, problem: Problem, budget: int) -> None:
        self._problem = problem
        self._budget = budget
        self._rows = np.frombuffer(mmap.mmap(-1, budget * _ROW.itemsize), _ROW)
        self._totals = np.frombuffer(mmap.mmap(-1, _TOTALS.itemsize), _TOTALS)[0]
        self._resumed = 0.0

    def __call__(self, point: Point) -> Values | None:
        """Return the values at a point, or None if the evaluation fails."""
        self.pause_clock()
        values = self._problem.evaluate(point)
        count = self.evaluations
        if count < self._budget:
            self._rows[count] = (values[0] if values and is_feasible(values) else math.inf, self.rounds)
            self._totals["evaluations"] = count + 1
        self.resume_clock()
        return values

    def begin_round(self) -> None:
        """Note that the evaluations that follow form a new batch."""
        self._totals["rounds"] += 1

    def resume_clock(self) -> None:
        """Start charging CPU time to the solver."""
        self._resumed = time.process_time()

    def pause_clock(self) -> None:
        """Stop charging CPU time to the solver."""
        self._totals["seconds"] += time.process_time() - self._resumed

    @property
    def evaluations(self) -> int:
        """How many evaluations have been logged."""
        return int(self._totals["evaluations"])

    @property
    def rounds(self) -> int:
        """How many batches have begun."""
        return int(self._totals["rounds"])

    @property
    def seconds(self) -> float:
        """The solver's own CPU time."""
        return float(self._totals["seconds"])

    def improvements(self) -> list[tuple[int, float, int]]:
        """List the count of evaluations, the value and the round of each new best feasible value."""
        found, best = [], math.inf
        for count, (value, batch) in enumerate(self._rows[: self.evaluations].tolist(), start=1):
            if value < best:
                best = value
                found.append((count, value, batch))
        return found
