"""The record of one evaluation."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from mvmads.results.outcome import Constraints, interpret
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
    fun, constraints, hard_constraints, info
        What the objective returned. `fun` is ``inf`` if the evaluation failed.
    status, error
        Whether it failed, and the cause.
    feasible
        Whether it succeeded and every constraint holds.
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
    fun: float
    constraints: Constraints
    hard_constraints: Constraints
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

    @property
    def x(self) -> Design:
        return self._point.design()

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
    error: str | None = None,
    seconds: float = 0.0,
    iteration: int = 0,
    step: str = "start",
    move: str | None = None,
    frame_size: float = 1.0,
) -> Evaluation:
    """Record what the objective returned or raised. `error` marks it as failed, with that cause."""
    outcome, cause = interpret(answer)
    error = error or cause
    return Evaluation(
        id=id,
        fun=float("inf") if error else outcome.fun,
        constraints=outcome.constraints,
        hard_constraints=outcome.hard_constraints,
        info=outcome.info,
        status=Status.FAILED if error else Status.OK,
        error=error,
        feasible=not error and max(outcome._values(), default=0.0) <= 0,
        seconds=seconds,
        iteration=iteration,
        step=step,
        move=move,
        frame_size=frame_size,
        _point=point,
    )
