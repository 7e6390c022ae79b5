"""Calling the cheap model: each design once, within its share of the time, and never to the harm of the run."""

import math
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from statistics import median_low
from typing import Any

from mvmads.engine.run import Run
from mvmads.engine.violation import limits as limits_of
from mvmads.errors import EvaluationFailed, MvmadsWarning, show
from mvmads.results.evaluation import Evaluation, record
from mvmads.results.outcome import items_of
from mvmads.space import Design, Point

_SHARE = 1 / 3  # of the run's time
_SHORT_RUN = 30.0  # seconds; a shorter run counts as this long, so that the clock does not shape it
_FIRST_CALLS, _CALLS_EACH = 2000, 200  # at the start, and for each true evaluation
_KEPT = 20_000  # samples
_TIMED = 15  # calls whose times predict the next


class CheapModel:
    """The user's function for one run.

    The count of calls is what usually limits it, which keeps a run repeatable. The clock limits a slow one.
    """

    def __init__(self, function: Callable[[Design], object]) -> None:
        self._function = function
        self._samples: dict[Point, Evaluation] = {}
        self._calls, self._seconds, self._started = 0, 0.0, time.monotonic()
        self._latest = deque[float](maxlen=_TIMED)
        self._warned: set[str] = set()

    def sample(self, run: Run, point: Point) -> Evaluation | None:
        """The model at `point`, or None if that would take a call which the run cannot afford."""
        if (sample := self._samples.pop(point, None)) is None:
            if not self.affords(run, 1):
                return None
            sample = self._call(run, point)
        self._samples[point] = sample
        if len(self._samples) > _KEPT:
            del self._samples[next(iter(self._samples))]
        return sample

    def affords(self, run: Run, calls: int) -> bool:
        return self.granted(run, calls) == calls

    def granted(self, run: Run, calls: int) -> int:
        """How many of so many `calls` the run can afford now."""
        calls = min(calls, _FIRST_CALLS + _CALLS_EACH * len(run.cache.history) - self._calls)
        elapsed = time.monotonic() - self._started
        max_time = math.inf if run.settings.max_time is None or run.replaying else run.settings.max_time
        left = _SHARE * max(elapsed, min(_SHORT_RUN, max_time)) - self._seconds
        each = median_low(self._latest) if len(self._latest) > 1 else 0.0  # the first call may load or compile code
        if elapsed >= max_time:
            return 0
        if calls * each <= left:
            return calls
        if not run.replaying and run.settings.max_time is None:
            advice = "so it is held to a third of the run's time, and the seed no longer repeats the run exactly"
            self.warn_once("slow", f"takes {each or self._seconds:.2g} s a call, {advice}")
        return int(left / each) if left > 0 else 0

    @contextmanager
    def working(self, run: Run) -> Iterator[None]:
        """Under ``max_time``, the engine's work on the model counts toward its share, as part of the last call."""
        started = time.monotonic()
        yield
        if run.settings.max_time is not None:
            seconds = time.monotonic() - started
            self._latest[-1], self._seconds = self._latest[-1] + seconds, self._seconds + seconds

    def warn_once(self, topic: str, message: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            warnings.warn(f"cheap_model {message}", MvmadsWarning, stacklevel=2)

    def _call(self, run: Run, point: Point) -> Evaluation:
        started, goals, limits = time.monotonic(), run.settings.goals, run.settings.limits
        try:
            answer = self._function(point.design())
            sample = record(-1, point, answer, goals=goals, limits=limits)
            if sample.error and limits:  # it may leave out what some limits name
                measured = tuple(
                    each for each in limits if not math.isnan(sample.measurements.get(each.name, math.nan))
                )
                sample = record(-1, point, answer, goals=goals, limits=measured)
            return replace(sample, info=None)
        except Exception as error:  # the true evaluations are worth too much to end the run for a stand-in
            failure = record(-1, point, error, goals=goals)
            if not isinstance(error, EvaluationFailed):
                where = f"at {show(point.design())}. The run goes on, and takes such calls as failed"
                self.warn_once("raised", f"raised {failure.error} {where}")
            return failure
        finally:
            self._latest.append(time.monotonic() - started)
            self._calls, self._seconds = self._calls + 1, self._seconds + self._latest[-1]


def matched(cheap: Evaluation | None, like: Evaluation) -> list[float]:
    """The losses and the constraints of `cheap` in the order of those of `like`, with NaN for each that it lacks.

    Constraints of one kind are matched by name if both sides have names, and otherwise by position.
    """
    given = cheap._losses if cheap and not cheap.error else None
    outputs = list(given) if given else [math.nan] * len(like._losses)
    parts: dict[str, Any] = {}
    for kind in ("constraints", "hard_constraints", "equalities"):
        wanted, offered = getattr(like, kind), getattr(cheap, kind) if cheap and given else ()
        if not (isinstance(wanted, dict) and isinstance(offered, dict)):
            offered = dict(zip(dict(items_of(wanted)), (value for _, value in items_of(offered)), strict=False))
        found = {name: offered.get(name, math.nan) for name, _ in items_of(wanted)}
        parts[kind] = found if isinstance(wanted, dict) else tuple(found.values())
    return outputs + [value for _, value in limits_of(replace(like, **parts))] if any(parts.values()) else outputs
