"""The record of one evaluation."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, TypeAlias

from mvmads.results.case import Built, Case, as_built
from mvmads.results.copying import detached
from mvmads.results.goal import DEFAULT_GOALS, Goals, each_value, worst
from mvmads.results.limit import Limit, Limits
from mvmads.results.measurements import Measurements
from mvmads.results.outcome import Constraints, Outcome, by_name, interpret, items_of, missing, values_of
from mvmads.space import Design, Point

Side: TypeAlias = tuple[str, float, float]

_NONE = Measurements()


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
        The design, as a new copy each time. Under tolerances it is as built, and `nominal` is the design as drawn.
    fun, constraints, hard_constraints, equalities, info
        What the objective returned. With several goals, `fun` is a tuple in their order. After a failure it has the
        worst possible value: ``inf``, or ``-inf`` for a goal that is maximized. A `Limit` adds a constraint under its
        name, or ``name.low`` and ``name.high`` if it has both bounds.
    measurements
        All that the objective measured, if it returned a mapping. It is read-only, and is kept after a failure.
    standard_error
        That of `fun` if it is known, and a tuple with several goals. Otherwise None.
    scenario
        The name of the scenario that was simulated, or None.
    by_scenario
        If it stands for a design in all scenarios, as those that moves get do: each that has been simulated, by name.
    status, error
        Whether it failed, and the cause.
    feasible
        Whether it succeeded and every limit, constraint and equality holds.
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
    by_scenario: Mapping[str, "Evaluation"] = field(default_factory=dict, compare=False, repr=False)
    _unit: int | None = None
    _built: Built = ()
    # The losses and then the constraints, in the order of `engine.violation.limits`, with NaN where one is unknown:
    _partial: tuple[float, ...] | None = field(default=None, compare=False)  # the values, if only some are known
    _errors: tuple[float, ...] | None = field(default=None, compare=False)  # the standard errors, if any is known
    # What it takes to judge it again:
    _goals: Goals = field(default=DEFAULT_GOALS, compare=False)
    _limits: Limits = field(default=(), compare=False)
    _own: tuple[Constraints, Constraints] | None = field(default=None, compare=False)  # before limits were added
    _uncertainty: Mapping[str, float] = field(default_factory=Measurements, compare=False)  # standard errors by name
    _missing: tuple[str, ...] = field(default=(), compare=False)  # the names for lack of which it failed

    @property
    def x(self) -> Design:
        return as_built(self._point.design(), self._built)

    @property
    def nominal(self) -> Design:
        return self._point.design()

    @property
    def _case(self) -> Case:
        return Case(self.scenario, self._unit, self._built)

    @property
    def _outcome(self) -> Outcome:
        kinds = {name: getattr(self, name) for name in ("constraints", "hard_constraints", "equalities")}
        return Outcome(None if self.error else self.fun, **kinds, tolerance=self._tolerance, info=self.info)

    @property
    def _goal_values(self) -> dict[str, float]:
        return {} if self.error else by_name(self.fun, self._goals)

    @property
    def _values(self) -> Mapping[str, float]:
        """All that was measured, by name, also if the objective returned bare numbers."""
        return self.measurements or self._goal_values

    @property
    def _raw(self) -> Outcome:
        """What the objective returned. `_outcome` is what was concluded from it."""
        constraints, hard = self._own or (self.constraints, self.hard_constraints)
        return Outcome(
            self.measurements or (None if self.error else self.fun),
            constraints=constraints,
            hard_constraints=hard,
            equalities=self.equalities,
            tolerance=self._tolerance,
            info=self.info,
            standard_error=self._uncertainty or None,
        )

    def __hash__(self) -> int:
        return hash((self.id, self._point))

    def __repr__(self) -> str:
        outcome = f"error={self.error!r}" if self.error else f"fun={self.fun!r}, feasible={self.feasible}"
        scenario = "" if self.scenario is None else f"scenario={self.scenario!r}, "
        return f"Evaluation(id={self.id}, x={self.x!r}, {scenario}{outcome}, step={self.step!r})"


def record(
    id: int,
    point: Point,
    answer: object,
    *,
    goals: Goals = DEFAULT_GOALS,
    limits: Limits = (),
    error: str | None = None,
    is_final: bool = False,
    seconds: float = 0.0,
    iteration: int = 0,
    step: str = "start",
    move: str | None = None,
    frame_size: float = 1.0,
    asked: Point | None = None,
    scenario: str | None = None,
    unit: int | None = None,
    built: Built = (),
) -> Evaluation:
    """Record what the objective returned or raised, and judge it by `goals` and `limits`.

    `error` marks it as failed, with that cause. Unless that `is_final`, a failure that lacks a value is put down to
    that lack, and so may be undone by other goals and limits.
    """
    outcome, cause = interpret(answer, goals, limits)
    error = error or cause
    values = by_name(outcome.fun, goals)
    if error and not isinstance(outcome.fun, dict) and not any(map(math.isfinite, values.values())):
        values = {}
    known = outcome.standard_error if isinstance(outcome.standard_error, dict) else {}
    (soft, hard), uncertain = _limited(outcome, values, limits, known)
    found = [values.get(goal.name, math.nan) for goal in goals]
    fun = worst(goals) if error else tuple(found) if len(found) > 1 else found[0]
    losses = tuple([goal._signed(value) for goal, value in zip(goals, each_value(fun), strict=True)])
    bounded = _bounded(soft, hard, outcome) if cause or known else []
    partial = errors = standard_error = None
    if cause and values and (error == cause or not is_final):
        signed = (goal._signed(value) for goal, value in zip(goals, found, strict=True))
        partial = (*(each if each < math.inf else math.nan for each in signed), *(value for _, value in bounded))
    if known:
        of_goals = tuple(known.get(goal.name, math.nan) for goal in goals)
        errors = (*of_goals, *(uncertain.get(name, math.nan) for name, _ in bounded))
        if not (error or all(map(math.isnan, of_goals))):
            standard_error = of_goals if len(goals) > 1 else of_goals[0]
    return Evaluation(
        id=id,
        fun=fun,
        constraints=soft,
        hard_constraints=hard,
        equalities=outcome.equalities,
        info=None if outcome.info is None else detached(outcome.info, _labels(point)),
        status=Status.FAILED if error else Status.OK,
        error=error,
        feasible=not error and max((*outcome._values(), *values_of(soft), *values_of(hard)), default=0.0) <= 0,
        seconds=seconds,
        iteration=iteration,
        step=step,
        move=move,
        frame_size=frame_size,
        measurements=Measurements(values) if error or isinstance(outcome.fun, dict) else _NONE,
        standard_error=standard_error,
        scenario=scenario,
        _unit=unit,
        _built=built,
        _point=point,
        _asked=None if asked is None or asked == point else asked,
        _tolerance=outcome.tolerance,
        _losses=losses,
        _loss=losses[0],
        _partial=partial,
        _errors=errors,
        _goals=goals,
        _limits=limits,
        _own=(outcome.constraints, outcome.hard_constraints) if limits else None,
        _uncertainty=known or _NONE,
        _missing=tuple(missing(values, goals, limits)) if error and values and not is_final else (),
    )


def limit_sides(
    limits: Limits, values: Mapping[str, float], own: tuple[Constraints, Constraints] | None
) -> Iterator[tuple[Limit, str, list[Side]]]:
    """Each limit with each measurement that it bounds, and the key, the sign and the bound of its constraints."""
    taken = [_named(each) for each in own or ((), ())]
    for limit in limits:
        for name in limit._names(values):
            sides = list(limit._sides(name, taken[limit.hard]))
            taken[limit.hard] |= {key: 0.0 for key, _, _ in sides}
            yield limit, name, sides


def _limited(
    outcome: Outcome, values: Mapping[str, float], limits: Limits, errors: Mapping[str, float]
) -> tuple[tuple[Constraints, Constraints], Mapping[str, float]]:
    """The soft and the hard constraints with those of the limits, and the standard errors with theirs."""
    own = outcome.constraints, outcome.hard_constraints
    if not (limits and values):
        return own, errors
    added: tuple[dict[str, float], ...] = {}, {}
    errors = dict(errors)
    for limit, name, sides in limit_sides(limits, values, own):
        for key, sign, bound in sides:
            added[limit.hard][key] = sign * (values.get(name, math.nan) - bound) + 0.0  # never -0.0
            errors[key] = errors.get(name, math.nan)
    soft, hard = (_named(each) | more if more else each for each, more in zip(own, added, strict=True))
    return (soft, hard), errors


def _named(constraints: Constraints) -> dict[str, float]:
    return {str(name): value for name, value in items_of(constraints)}


def _bounded(soft: Constraints, hard: Constraints, outcome: Outcome) -> list[tuple[str, float]]:
    """Each number that must be at most 0, with its name, in the order of `engine.violation.limits`."""

    def ordered(each: Constraints) -> list[tuple[str, float]]:
        return sorted(each.items()) if isinstance(each, dict) else list(_named(each).items())

    misses = [(name, sign * each - outcome.tolerance) for name, each in ordered(outcome.equalities) for sign in (1, -1)]
    return [*ordered(soft), *misses, *ordered(hard)]


def _labels(point: Point) -> list[object]:
    return [variable.choices[label] for variable, label in zip(point.shape.categoricals, point.labels, strict=True)]
