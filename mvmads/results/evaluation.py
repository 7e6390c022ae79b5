"""The record of one evaluation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from mvmads.results.copying import detached
from mvmads.results.goal import DEFAULT_GOALS, Goals, each_value, worst
from mvmads.results.measurements import Measurements
from mvmads.results.outcome import Constraints, Outcome, interpret
from mvmads.space import Design, Point


class Status(StrEnum):
    """How an evaluation ended. Later releases may add members."""

    OK = "ok"
    FAILED = "failed"


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Evaluation:
    """One call of the objective.

    Attributes
    ----------
    id
        Its place in the run, from 0. Evaluations given as ``known=`` have negative ids.
    x
        The design, as a new copy each time.
    fun, constraints, hard_constraints, equalities, info
        What the objective returned. With several goals, `fun` is a tuple in their order. After a failure it has the
        worst possible value: ``inf``, or ``-inf`` for a goal that is maximized.
    measurements
        All that the objective measured, if it returned a mapping. It is read-only, and is kept after a failure.
    standard_error
        That of `fun` if it is known, and a tuple with several goals. Otherwise None.
    scenario
        The name of the scenario that was simulated, or None.
    status, error
        Whether it failed, and the cause.
    feasible
        Whether it succeeded and every constraint and equality holds.
    seconds
        How long it took.
    iteration, step
        Where it was proposed: "start", "poll", "neighbor", "extended_poll", "restart", or the name of a search.
    move
        The name of the `Move` that proposed it, if any.
    frame_size
        The largest poll size at that time, as a share of its first value.
    """

    id: int
    fun: Any
    constraints: Constraints
    hard_constraints: Constraints
    equalities: Constraints
    info: Any
    status: Status
    error: str | None
    feasible: bool
    seconds: float = field(compare=False)
    iteration: int
    step: str
    move: str | None
    frame_size: float
    _point: Point
    _asked: Point | None  # the design that was proposed, if another was made
    _tolerance: float
    _losses: tuple[float, ...]  # a value for each goal, signed so that less is better; inf after a failure
    _loss: float  # the first of them
    measurements: Mapping[str, float] = field(default_factory=Measurements)
    standard_error: Any = None
    scenario: str | None = None
    # The losses and then the constraints, in the order of `engine.violation.limits`, with NaN where one is unknown:
    _partial: tuple[float, ...] | None = field(default=None, compare=False)  # the values, if only some are known
    _errors: tuple[float, ...] | None = field(default=None, compare=False)  # the standard errors, if any is known

    @property
    def x(self) -> Design:
        return self._point.design()

    @property
    def _outcome(self) -> Outcome:
        kinds = {name: getattr(self, name) for name in ("constraints", "hard_constraints", "equalities")}
        return Outcome(None if self.error else self.fun, **kinds, tolerance=self._tolerance, info=self.info)

    def __hash__(self) -> int:
        return hash((self.id, self._point))

    def __repr__(self) -> str:
        outcome = f"error={self.error!r}" if self.error else f"fun={self.fun!r}, feasible={self.feasible}"
        return f"Evaluation(id={self.id}, x={self.x!r}, {outcome}, step={self.step!r})"


def record(
    id: int,
    point: Point,
    answer: object,
    *,
    goals: Goals = DEFAULT_GOALS,
    error: str | None = None,
    seconds: float = 0.0,
    iteration: int = 0,
    step: str = "start",
    move: str | None = None,
    frame_size: float = 1.0,
    asked: Point | None = None,
) -> Evaluation:
    """Record what the objective returned or raised. `error` marks it as failed, with that cause."""
    outcome, cause = interpret(answer, goals)
    error = error or cause
    fun = worst(goals) if error else outcome.fun
    losses = tuple([goal._signed(value) for goal, value in zip(goals, each_value(fun), strict=True)])
    return Evaluation(
        id=id,
        fun=fun,
        constraints=outcome.constraints,
        hard_constraints=outcome.hard_constraints,
        equalities=outcome.equalities,
        info=None if outcome.info is None else detached(outcome.info, _labels(point)),
        status=Status.FAILED if error else Status.OK,
        error=error,
        feasible=not error and max(outcome._values(), default=0.0) <= 0,
        seconds=seconds,
        iteration=iteration,
        step=step,
        move=move,
        frame_size=frame_size,
        _point=point,
        _asked=None if asked is None or asked == point else asked,
        _tolerance=outcome.tolerance,
        _losses=losses,
        _loss=losses[0],
    )


def _labels(point: Point) -> list[object]:
    return [variable.choices[label] for variable, label in zip(point.shape.categoricals, point.labels, strict=True)]
