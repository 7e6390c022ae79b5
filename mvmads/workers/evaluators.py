"""Calling the objective: what every evaluator does, and the one that stays in this process."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import cloudpickle

from mvmads.errors import EvaluationFailed, keeping_warnings
from mvmads.results.case import NOMINAL, Case
from mvmads.results.goal import DEFAULT_GOALS, Goals
from mvmads.results.limit import Limits
from mvmads.results.outcome import Outcome, interpret
from mvmads.results.plain import plain
from mvmads.space import Design, Point
from mvmads.workers.signals import Signals
from mvmads.workers.trial import Trial, Trials, evaluating


@dataclass(frozen=True)
class Answer:
    """The end of one attempt at a design: its outcome, the cause if it failed, and the warnings that it gave."""

    outcome: Outcome
    error: str | None
    seconds: float
    warnings: tuple[str, ...] = ()

    @classmethod
    def failure(cls, error: str, seconds: float) -> "Answer":
        return cls(Outcome(None), error, seconds)

    def __reduce__(self) -> tuple[Any, ...]:
        """An `info` that cannot be pickled must not cost the evaluation, so it travels by itself."""
        outcome = self.outcome
        try:
            cloudpickle.loads(info := cloudpickle.dumps(outcome.info))
        except Exception:
            info = cloudpickle.dumps(plain(outcome.info))
        return _arrived, (vars(outcome) | {"info": info}, self.error, self.seconds, self.warnings)


def _arrived(fields: dict[str, Any], error: str, seconds: float, warnings: tuple[str, ...]) -> Answer:
    try:
        info = cloudpickle.loads(fields["info"])
    except Exception as cause:
        info = f"<the worker's info cannot be read here: {cause!r}>"
    return Answer(Outcome(**fields | {"info": info}), error, seconds, warnings)


@dataclass(frozen=True)
class Objective:
    """The user's function, with the exceptions that count as a failed evaluation."""

    function: Callable[[Design], Any]
    catch: tuple[type[Exception], ...]
    goals: Goals = DEFAULT_GOALS
    limits: Limits = ()

    def __call__(self, trial: Trial) -> Answer:
        started = time.perf_counter()
        failures: tuple[type[Exception], ...] = (EvaluationFailed, *self.catch)
        warned: list[str] = []
        try:
            with evaluating(trial), keeping_warnings(warned.append):
                returned = self.function(trial.x)
        except failures as failure:
            returned = failure
        outcome, cause = interpret(returned, self.goals, self.limits)
        return Answer(outcome, cause, time.perf_counter() - started, tuple(dict.fromkeys(warned)))


class Evaluator(Protocol):
    """Evaluates up to `capacity` designs at a time."""

    @property
    def capacity(self) -> int:
        """At least 1. It may change during a run, also to less than the number of evaluations under way."""

    def start(self, id: int, point: Point, case: Case = NOMINAL) -> None: ...

    def wait(self) -> None:
        """Block for a while, at most until an evaluation ends."""

    def finished(self) -> Iterator[tuple[int, Answer | BaseException]]:
        """Give each evaluation that has ended, once, with its answer or the exception that should end the run."""

    def withdraw(self) -> list[int]:
        """Take back the designs that still wait for a worker, and give their ids. They will not be evaluated."""

    def close(self) -> None:
        """Abandon the evaluations that have not ended."""


class InProcess:
    """Evaluates one design at a time, while the run waits."""

    capacity = 1

    def __init__(self, objective: Objective, signals: Signals, trials: Trials) -> None:
        self._trials = trials
        self._objective, self._signals = objective, signals
        self._finished: list[tuple[int, Answer]] = []

    def start(self, id: int, point: Point, case: Case = NOMINAL) -> None:
        self._next = id, point, case

    def wait(self) -> None:
        id, point, case = self._next
        answer = self._objective(self._trials.trial(id, point.design(), 0, case))
        self._signals.check()  # an objective that swallowed an interrupt has not really finished
        self._finished.append((id, answer))

    def finished(self) -> Iterator[tuple[int, Answer]]:
        while self._finished:
            yield self._finished.pop()

    def withdraw(self) -> list[int]:
        return []

    def close(self) -> None:
        pass
