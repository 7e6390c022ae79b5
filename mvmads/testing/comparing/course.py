"""One run of a comparison, and the little that is kept of it."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any, NamedTuple

from mvmads.errors import MvmadsWarning
from mvmads.hooks.restricted import Sieve
from mvmads.problem import Problem
from mvmads.results.evaluation import Evaluation
from mvmads.results.front import Front
from mvmads.results.goal import each_value
from mvmads.results.result import Result, Stop
from mvmads.space import Design, Point
from mvmads.testing.bench import objective_of
from mvmads.workers.trial import current_trial, evaluating

ALL, BUILT_IN, WITHOUT = "all moves", "built-in moves", "without "


class Job(NamedTuple):
    """A variant, by its name, with one seed."""

    variant: str
    seed: int


@dataclass(frozen=True, kw_only=True)
class Course:
    """How a run went, as plain data.

    Attributes
    ----------
    fun
        A value for each goal, or None if no design was feasible.
    gains
        For each feasible design that was better than those before it: the evaluations so far, and then its losses.
    offered
        The names of its own searches, and of its moves that gave a neighbor. None stands for moves without a name.
    spent
        The number of evaluations of each move's neighbors, and of each other step.
    digest
        Equal for runs that evaluated the same designs in the same order.
    is_void
        Whether it broke off because evaluations kept failing, which says nothing about its moves.
    """

    fun: list[float] | None
    gains: list[list[float]]
    nfev: int
    offered: list[str | None]
    spent: dict[str, int]
    digest: str
    is_void: bool
    warnings: list[str]


def run(problem: Problem, job: Job, options: Mapping[str, Any], slot: int = 0) -> Course:
    """Run a variant of `problem`. Its evaluations get `slot`, which no other run in progress has."""
    sieve = Sieve([job.variant.removeprefix(WITHOUT)] if job.variant.startswith(WITHOUT) else [])
    variant = problem.with_builtin_moves() if job.variant == BUILT_IN else problem._sifted(sieve)
    variant = replace(variant, objective=_in_slot(problem, slot)) if slot else variant
    own: dict[str, None] = {}
    with warnings.catch_warnings():  # a variant that lacks a move would warn of that, for every seed
        show_others = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *where: Any) -> None:
            if issubclass(category, MvmadsWarning):
                own[str(message)] = None
            else:
                show_others(message, category, *where)

        warnings.simplefilter("always", MvmadsWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        try:
            result = variant.minimize(**options, seed=job.seed, progress=False)
        except Exception as error:
            error.add_note(f"In the run of {job.variant!r} with seed {job.seed}.")
            raise
    return Course(
        fun=list(each_value(result.fun)) if result.success else None,
        gains=_estimate(result) if problem.noisy or problem.robustness else _gains(result),
        nfev=result.nfev,
        offered=list(sieve.offered),
        spent=dict(
            Counter(filter(None, (each.move if each.step == "neighbor" else each.step for each in result.history)))
        ),
        digest=digest(each._point for each in result.history),
        is_void=result.stop is Stop.FAILING,
        warnings=list(own),
    )


def digest(points: Iterable[Point]) -> str:
    """Numbers count to ten digits, since the last ones may differ between machines."""
    texts = (repr((each.shape.trace, each.labels, [f"{value:.10g}" for value in each.values])) for each in points)
    return sha256("".join(texts).encode()).hexdigest()[:16]


def _gains(result: Result) -> list[list[float]]:
    front = Front()
    counted: list[tuple[int, Evaluation]] = [*((0, each) for each in result._known), *enumerate(result.history, 1)]
    return [[count, *each._losses] for count, each in counted if each.feasible and front.add(each)]


def _estimate(result: Result) -> list[list[float]]:
    """Under noise or scenarios no single value judges a design, so only the final answer counts."""
    return [[result.nfev, *each._losses] for each in result.front]


def _in_slot(problem: Problem, slot: int) -> Callable[[Design], Any]:
    objective = objective_of(problem)

    def in_slot(x: Design) -> Any:
        with evaluating(replace(current_trial(), slot=slot)):
            return objective(x)

    return in_slot
