"""Runs of the engine on a model, whose neighbors and extended polls cost no true evaluation (after Booker et al.)."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import replace
from typing import TypeAlias

from mvmads.engine.candidate import Step
from mvmads.engine.descent import Descent
from mvmads.engine.iteration import iterate
from mvmads.engine.neighborhood import Neighborhood
from mvmads.engine.run import Run
from mvmads.engine.settings import Settings
from mvmads.engine.solve import Parts
from mvmads.method import Method
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point

PartsOf: TypeAlias = Callable[[Settings], Parts]
Predictor: TypeAlias = Callable[[Point], Evaluation | None]
"""What a model gives at a design, or None if it may not be called any more."""

_GLOBAL = Method.named("auto", min_frame_size=1e-3)
_LOCAL = Method.named("auto", searches=["quadratic"])
_SETTLED = 0.02  # of all that a descent has gained
_IDLE = 2  # iterations in a row with no more gain than that, which end it


class SurrogateProblem:
    """It has the `true` run's moves, bounds and ``feasible``. Their hooks see that run's state; no observer is told.

    Parameters
    ----------
    timed
        Is entered around the engine's own work.
    """

    def __init__(self, true: Run, parts_of: PartsOf, timed: Callable[[], AbstractContextManager[None]]) -> None:
        self._true, self._parts_of, self._timed = true, parts_of, timed
        self._runs = 0

    def solve(self, predict: Predictor, starts: Sequence[Point], calls: int, *, everywhere: bool) -> Run:
        """Search `everywhere`, or else move the numbers of the best of `starts` until that gains little."""
        true, self._runs = self._true, self._runs + 1
        settings = Settings(
            space=true.space,
            method=_GLOBAL if everywhere else _LOCAL,
            starts=(),
            feasible=true.settings.feasible,
            seed=true.settings.seed + self._runs,  # the true run's generators are left alone
            batch_size=1,
            max_evals=calls,
            max_time=None,
            target=None,
            goals=true.settings.goals,
            is_cheap=True,
        )
        parts = self._parts_of(settings)
        run = Run(settings, true.plugins, parts.barrier)
        run.state, run.subspaces = true.state, true.subspaces
        run.neighborhood = Neighborhood(true.subspaces, run.cache, run.allows)
        for evaluation in filter(None, map(predict, starts)):
            run.cache.add(replace(evaluation, id=-1))
        if run.cache.best is not None:
            steps = parts.schedule(run, parts.neighbors) if everywhere else _settle(Descent(run, run.cache.best))
            self._drive(run, steps, predict, calls)
        return run

    def _drive(self, run: Run, steps: Step[object], predict: Predictor, calls: int) -> None:
        history = run.cache.history
        with closing(steps), suppress(StopIteration):
            batch = next(steps)
            while len(history) < calls:
                for candidate in batch:
                    if (evaluation := predict(candidate.point)) is None:
                        return
                    run.cache.add(replace(evaluation, id=len(history)))
                with self._timed():
                    batch = steps.send(history[len(history) - len(batch) :])


def _settle(descent: Descent) -> Step[None]:
    descent.take_up()
    start, idle = descent.value, 0
    while idle < _IDLE and not (descent.converged or descent.is_unbounded):
        before = descent.incumbent
        yield from iterate(descent)
        gain = descent.barrier.value(before) - descent.value
        idle = idle + 1 if before.feasible and gain <= _SETTLED * abs(start - descent.value) else 0
