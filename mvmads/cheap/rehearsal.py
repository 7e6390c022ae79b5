"""Runs of the engine on the corrected cheap model, whose neighbors and extended polls cost no true evaluation."""

from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from typing import TypeAlias

from mvmads.cheap.correction import Attitude, Correction
from mvmads.cheap.model import CheapModel, Sample
from mvmads.engine.axes import Axes
from mvmads.engine.candidate import Step
from mvmads.engine.descent import Descent
from mvmads.engine.iteration import iterate
from mvmads.engine.neighborhood import Neighborhood
from mvmads.engine.run import Run
from mvmads.engine.settings import Settings
from mvmads.engine.solve import Parts
from mvmads.method import Method
from mvmads.results.evaluation import Evaluation, record
from mvmads.space import Point

PartsOf: TypeAlias = Callable[[Settings], Parts]

_ROAMING = Method.named("auto", min_frame_size=1e-3)
_DESCENDING = Method.named("auto", searches=["quadratic"])
_SETTLED = 0.02  # of all that a descent has gained
_IDLE = 2  # iterations in a row with no more gain than that, which end it


class Rehearsal:
    """One such run, on behalf of a `descent` of the true run.

    It has the true run's moves, bounds and ``feasible``. Their hooks see the true run's state, and no observer is told.

    Attributes
    ----------
    samples
        Those that it has used.
    """

    def __init__(
        self, descent: Descent, model: CheapModel, correction: Correction, attitude: Attitude, parts_of: PartsOf
    ) -> None:
        self._descent, self._model, self._parts_of = descent, model, parts_of
        self._correction, self._attitude = correction, attitude
        self.samples: list[Sample] = []

    def roam(self, calls: int, seed: int) -> None:
        """Search the whole space, with restarts."""
        run, parts = self._new_run(_ROAMING, [self._correction.anchor], calls, seed)
        if run.cache.best is not None:
            self._drive(run, parts.schedule(run, parts.neighbors), calls)

    def descend(self, known: Sequence[Sample], calls: int, seed: int) -> Evaluation | None:
        """Move the numbers of the best `known` design until that gains little, and give the prediction at the end."""
        run, _ = self._new_run(_DESCENDING, known, calls, seed)
        if run.cache.best is not None:
            self._drive(run, _settle(_Confined(run, run.cache.best, self._descent)), calls)
        return run.cache.best

    def _new_run(self, method: Method, known: Sequence[Sample], calls: int, seed: int) -> tuple[Run, Parts]:
        true = self._descent.run
        settings = Settings(
            space=true.space,
            method=method,
            starts=(),
            feasible=true.settings.feasible,
            seed=seed,
            batch_size=1,
            max_evals=calls,
            max_time=None,
            target=None,
            goals=true.settings.goals,
        )
        parts = self._parts_of(settings)
        run = Run(settings, true.plugins, parts.barrier)
        run.state, run.subspaces = true.state, true.subspaces
        run.neighborhood = Neighborhood(true.subspaces, run.cache, run.allows)
        self._predict(run, known, id=-1)
        return run, parts

    def _predict(self, run: Run, samples: Sequence[Sample], id: int) -> None:
        goals = run.settings.goals
        for sample, outcome in zip(samples, self._correction.outcomes(samples, self._attitude, goals[0]), strict=True):
            run.cache.add(record(id, sample.point, outcome, goals=goals))
        self.samples += samples

    def _drive(self, run: Run, steps: Step[object], calls: int) -> None:
        history = run.cache.history
        with closing(steps), suppress(StopIteration):
            batch = next(steps)
            while len(history) < calls:
                for candidate in batch:
                    if (sample := self._model.sample(self._descent.run, candidate.point)) is None:
                        return
                    self._predict(run, [sample], id=len(history))
                with self._model.working(self._descent.run):
                    batch = steps.send(history[len(history) - len(batch) :])


class _Confined(Descent):
    """Holds the variables that the `true` descent holds, as an extended poll does."""

    def __init__(self, run: Run, start: Evaluation, true: Descent) -> None:
        self._true = true
        super().__init__(run, start)

    def axes_at(self, point: Point) -> Axes:
        return self._true.axes_at(point)


def _settle(descent: Descent) -> Step[None]:
    descent.take_up()
    start, idle = descent.value, 0
    while idle < _IDLE and not (descent.converged or descent.is_unbounded):
        before = descent.incumbent
        yield from iterate(descent)
        gain = descent.barrier.value(before) - descent.value
        idle = idle + 1 if before.feasible and gain <= _SETTLED * abs(start - descent.value) else 0
