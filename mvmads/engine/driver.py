"""Drives the generators of a run: hands out their batches, takes the answers, and applies the stop rules."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace

from mvmads.engine.candidate import Candidate
from mvmads.engine.run import Run
from mvmads.engine.settings import Settings
from mvmads.engine.solve import Parts, solve
from mvmads.engine.stopping import Gains, OutOfTime, judged, stop_rule
from mvmads.engine.summary import result_of
from mvmads.engine.threads import single_threaded
from mvmads.hooks.manager import Plugins
from mvmads.results.evaluation import Evaluation, record
from mvmads.results.result import Result, Stop
from mvmads.space import Design, Point

_LARGE_BATCH = 1024


class Driver:
    """One batch at a time. Answers count once the batch is whole, in order of id, however they were ordered in time.

    Parameters
    ----------
    earlier
        Evaluations to start from. Those with an id of 0 or more count toward ``max_evals``, and new ids follow theirs.
    """

    def __init__(self, settings: Settings, plugins: Plugins, parts: Parts, earlier: Iterable[Evaluation] = ()) -> None:
        self._is_proposing = False
        self.run = Run(self._timed(_within_budget(settings)), plugins, parts.barrier)
        self.gains, self._recommender = Gains(), parts.recommender
        self.stop = Stop.RUNNING
        self._steps = solve(self.run, parts)
        self._batch: dict[int, Candidate] = {}
        self._answers: dict[int, Evaluation] = {}
        self._frame_size = 1.0
        self._deadline = time.monotonic() + (math.inf if settings.max_time is None else settings.max_time)
        for evaluation in earlier:
            self._take(evaluation)
        self._next_id = 1 + max((evaluation.id for evaluation in self.run.cache.history), default=-1)

    @property
    def is_out_of_time(self) -> bool:
        return time.monotonic() >= self._deadline

    def unanswered(self, wanted: int = 1) -> dict[int, Candidate]:
        """The designs to evaluate now, by id, however many are `wanted`. It is empty once the run has ended."""
        if self.stop is Stop.RUNNING and len(self._answers) == len(self._batch):
            try:
                self._advance()
            except BaseException as error:  # the generators cannot go on after an exception
                self.abort(Stop.ERROR if isinstance(error, Exception) else Stop.INTERRUPTED)
                raise
        if self.stop is Stop.RUNNING and self.is_out_of_time:
            self.finish(Stop.MAX_TIME)
        waiting = self._batch.items() if self.stop is Stop.RUNNING else ()
        return {id: candidate for id, candidate in waiting if id not in self._answers}

    def record(
        self, id: int, answer: object, *, error: str | None = None, seconds: float = 0.0, made: Point | None = None
    ) -> Evaluation:
        """Make the evaluation of a design in the batch, or of the one `made` for it, without changing the run."""
        candidate, (iteration, frame_size) = self._batch[id], self._origin(id)
        where = {"iteration": iteration, "step": candidate.step, "move": candidate.move}
        where |= {"frame_size": frame_size, "asked": made and candidate.point, **candidate.case._asdict()}
        where |= {"goals": self.run.settings.goals, "limits": self.run.settings.limits}
        return record(id, made or candidate.point, answer, error=error, seconds=seconds, **where)  # type: ignore[arg-type]

    def answer(self, evaluation: Evaluation) -> None:
        """Take the evaluation of a design in the batch. One that comes after the end still enters the result."""
        self._answers[evaluation.id] = evaluation

    def finish(self, stop: Stop) -> None:
        """End the run, and let the plugins know."""
        if self.stop is Stop.RUNNING:
            self.stop = judged(stop, self.run.cache, self.gains)
            self._commit()
            self.run.warn()
            self.run.plugins.notify("mvmads_finished", result=self.result())

    def abort(self, stop: Stop) -> None:
        """End the run without calling any more of the user's code."""
        if self.stop is Stop.RUNNING:
            self.stop = stop

    def result(self) -> Result:
        uncommitted = [self._answers[id] for id in sorted(self._answers)]
        return result_of(self.run, self.gains.front, self.stop, uncommitted, self._recommender)

    def _advance(self) -> None:
        run, evaluations = self.run, self._commit()
        if stop := stop_rule(run.settings, run.cache, self.gains):
            self.finish(stop)
            return
        try:
            candidates = self._propose(evaluations)
        except (StopIteration, OutOfTime) as end:
            self.finish(end.value if isinstance(end, StopIteration) else Stop.MAX_TIME)
            return
        if run.settings.max_evals is not None:
            candidates = candidates[: run.settings.max_evals - len(run.cache.history)]
        self._batch = dict(enumerate(candidates, self._next_id))
        self._next_id += len(candidates)
        self._frame_size = self._active_frame_size()

    def _active_frame_size(self) -> float:
        return 2.0**-self.run.active.mesh.level if self.run.active else 1.0

    def _origin(self, id: int) -> tuple[int, float]:
        """The iteration and the frame size at which a design was proposed."""
        return self.run.iteration, self._frame_size

    def _propose(self, evaluations: list[Evaluation]) -> list[Candidate]:
        self._is_proposing = True
        try:
            with single_threaded():
                return self._steps.send(evaluations if self._batch else None)  # type: ignore[arg-type]
        finally:
            self._is_proposing = False

    def _commit(self) -> list[Evaluation]:
        evaluations = [self._answers[id] for id in sorted(self._answers)]
        for evaluation in evaluations:
            self._take(evaluation)
            del self._answers[evaluation.id]
            self.run.plugins.notify("mvmads_evaluated", evaluation=evaluation, state=self.run.state)
        return evaluations

    def _take(self, evaluation: Evaluation) -> None:
        cache = self.run.cache
        cache.add(evaluation)
        self.gains.observe(evaluation, is_best=cache.best is evaluation)

    def _timed(self, settings: Settings) -> Settings:
        """The search for a design that ``feasible`` accepts may be long, so that test also watches the clock."""
        if (feasible := settings.feasible) is None or settings.max_time is None:
            return settings

        def timed(x: Design) -> object:
            if self._is_proposing and self.is_out_of_time:
                raise OutOfTime
            return feasible(x)

        return replace(settings, feasible=timed)


def _within_budget(settings: Settings) -> Settings:
    """Proposing a huge batch is slow, and the budget would cut it. A usual one stays, so that a longer run replays."""
    if settings.max_evals is None:
        return settings
    return replace(settings, batch_size=min(settings.batch_size, max(settings.max_evals, _LARGE_BATCH)))
