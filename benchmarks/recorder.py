"""The objective as a solver sees it: counted, timed and logged."""

from __future__ import annotations

import math
import mmap
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from benchmarks.problem import Point, Problem, Values, generator, is_feasible

_ROW = np.dtype([("value", float), ("round", int), ("time", float), ("seconds", float)])
_TOTALS = [
    ("evaluations", int),
    ("rounds", int),
    *((name, float) for name in ("seconds", "time", "busy", "fun", "error")),
]
_DRAWS = 1000  # to measure the noise at a recommended design


class Solved(BaseException):
    """Ends a run that has reached a value which is good enough, or its cap."""


class Recorder:
    """Evaluates a problem, and logs to memory that is shared across a fork so that the log survives a crash.

    Every call costs one evaluation, also at a point seen before. Calls beyond the budget are answered and not logged.
    With several goals, the value that is logged is the share of the hypervolume that is still missing.
    """

    def __init__(self, problem: Problem, budget: int, seed: int = 0, enough: float = -math.inf, cap: int = 0) -> None:
        self._problem = problem
        self._budget, self._enough, self._cap = budget, enough, cap
        self._rows = np.frombuffer(mmap.mmap(-1, budget * _ROW.itemsize), _ROW)
        totals = np.dtype([*_TOTALS, ("point", float, (problem.dimension,))])
        self._totals = np.frombuffer(mmap.mmap(-1, totals.itemsize), totals)[0]
        self._score = float
        if problem.front:  # A noisy front is scored only by what is recommended.
            self._score = (lambda goals: math.inf) if problem.draw else problem.front.scorer()
        self._noise = generator("noise", problem.name, seed)
        self._resumed = 0.0
        self.note(fun=math.inf)

    def __call__(self, point: Point) -> Values | None:
        """Return the values at a point, or None if the evaluation fails."""
        self.pause_clock()
        values = draw(point, self._noise) if (draw := self._problem.draw) else self._problem.evaluate(point)
        count = self.evaluations
        if count < self._budget:
            value = self._score(values[0]) if values and is_feasible(values) else math.inf
            self._rows[count] = (value, self.rounds, self._totals["time"], self._totals["seconds"])
            self.note(evaluations=count + 1)
            if draw and value < self._totals["fun"]:
                self.recommend(point, value)
            if value <= self._enough or count + 1 == self._cap:
                raise Solved
        self.resume_clock()
        return values

    def note(self, **totals: Any) -> None:
        """Set some of the totals, such as the simulated ``time`` and the share of it that workers were ``busy``."""
        for name, value in totals.items():
            self._totals[name] = value

    def recommend(self, point: Point, fun: float, standard_error: float | None = None) -> None:
        """Give the answer to a noisy problem. Until a solver does, that is its lowest draw."""
        self.note(point=point, fun=fun, error=standard_error or 0.0)

    def recommend_front(self, points: Iterable[Point]) -> None:
        """Give the answer to a noisy problem with several goals. It is scored by the true means of its designs."""
        self.pause_clock()
        means = [values[0] for values in map(self._problem.evaluate, points) if is_feasible(values)]
        self.note(fun=self._problem.front.missing(means) if means else 1.0)
        self.resume_clock()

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

    def findings(self, budget: float = math.inf) -> dict[str, Any]:
        """Return what was logged, as fields of a ``Trace``. With a budget, that is as if the run had ended there."""
        count = min(self.evaluations, budget)
        seconds = (self._rows[count - 1] if count < self.evaluations else self._totals)["seconds"]
        found = {"evaluations": count, "seconds": round(float(seconds), 4)}
        if self._problem.draw:
            return found | self._answer()
        rows = self._rows[:count]
        gains = np.flatnonzero(rows["value"] < np.minimum.accumulate([math.inf, *rows["value"]])[:-1])
        found["improvements"] = list(zip((gains + 1).tolist(), rows["value"][gains].tolist(), strict=True))
        if self.rounds:
            found |= {"rounds": self.rounds, "improvement_rounds": rows["round"][gains].tolist()}
        if self._totals["time"]:
            found |= {"busy": float(self._totals["busy"]), "improvement_times": rows["time"][gains].round(3).tolist()}
        return found

    def _answer(self) -> dict[str, Any]:
        """Score a noisy run. An answer that is infeasible in truth is no improvement."""
        point, fun, error = self._totals["point"].tolist(), float(self._totals["fun"]), float(self._totals["error"])
        if fun == math.inf or self._problem.front:
            return {"improvements": [(self.evaluations, fun)] * (fun < math.inf)}
        deviation = float(np.std([self._problem.draw(point, self._noise)[0] for _ in range(_DRAWS)]))
        truth = self._problem.evaluate(point)
        return {
            "improvements": [(self.evaluations, truth[0])] * is_feasible(truth),
            "estimate": (fun, error, deviation),
        }
