"""Drives the generators of a run: hands out their batches, takes the answers, and applies the stop rules."""

import math
import time
from collections.abc import Iterable

from mvmads.engine.candidate import Candidate
from mvmads.engine.run import Run
from mvmads.engine.settings import Settings
from mvmads.engine.solve import solve
from mvmads.engine.summary import result_of
from mvmads.engine.threads import single_threaded
from mvmads.hooks.manager import Plugins
from mvmads.results.evaluation import Evaluation, record
from mvmads.results.result import Result, Stop


class Driver:
    """One batch at a time. Answers count once the batch is whole, in order of id, however they were ordered in time.

    Parameters
    ----------
    earlier
        Evaluations to start from. Those with an id of 0 or more count toward ``max_evals``, and new ids follow theirs.
    """

    def __init__(self, settings: Settings, plugins: Plugins, earlier: Iterable[Evaluation] = ()) -> None:
        self.run = Run(settings, plugins)
        self.stop = Stop.RUNNING
        self._steps = solve(self.run)
        self._batch: dict[int, Candidate] = {}
        self._answers: dict[int, Evaluation] = {}
        self._frame_size = 1.0
        self._deadline = time.monotonic() + (math.inf if settings.max_time is None else settings.max_time)
        for evaluation in earlier:
            self.run.cache.add(evaluation)
        self._next_id = 1 + max((evaluation.id for evaluation in self.run.cache.history), default=-1)

    def unanswered(self) -> dict[int, Candidate]:
        """The designs to evaluate now, by id. It is empty once the run has ended."""
        if self.stop is Stop.RUNNING and len(self._answers) == len(self._batch):
            try:
                self._advance()
            except BaseException as error:  # the generators cannot go on after an exception
                self.abort(Stop.ERROR if isinstance(error, Exception) else Stop.INTERRUPTED)
                raise
        if self.stop is Stop.RUNNING and time.monotonic() >= self._deadline:
            self.finish(Stop.MAX_TIME)
        waiting = self._batch.items() if self.stop is Stop.RUNNING else ()
        return {id: candidate for id, candidate in waiting if id not in self._answers}

    def record(self, id: int, answer: object, *, error: str | None = None, seconds: float = 0.0) -> Evaluation:
        """Make the evaluation of a design in the batch, without changing the run."""
        candidate = self._batch[id]
        where = {"iteration": self.run.iteration, "step": candidate.step, "move": candidate.move}
        where |= {"frame_size": self._frame_size, "goals": self.run.settings.goals}
        return record(id, candidate.point, answer, error=error, seconds=seconds, **where)  # type: ignore[arg-type]

    def answer(self, evaluation: Evaluation) -> None:
        """Take the evaluation of a design in the batch. One that comes after the end still enters the result."""
        self._answers[evaluation.id] = evaluation

    def finish(self, stop: Stop) -> None:
        """End the run, and let the plugins know."""
        if self.stop is Stop.RUNNING:
            self.stop = stop
            self._commit()
            self.run.neighborhood.warn()
            self.run.plugins.notify("mvmads_finished", result=self.result())

    def abort(self, stop: Stop) -> None:
        """End the run without calling any more of the user's code."""
        if self.stop is Stop.RUNNING:
            self.stop = stop

    def result(self) -> Result:
        return result_of(self.run, self.stop, [self._answers[id] for id in sorted(self._answers)])

    def _advance(self) -> None:
        run, evaluations = self.run, self._commit()
        if stop := self._stop_rule():
            self.finish(stop)
            return
        try:
            with single_threaded():
                candidates = self._steps.send(evaluations if self._batch else None)  # type: ignore[arg-type]
        except StopIteration as end:
            self.finish(end.value)
            return
        if run.settings.max_evals is not None:
            candidates = candidates[: run.settings.max_evals - len(run.cache.history)]
        self._batch = dict(enumerate(candidates, self._next_id))
        self._next_id += len(candidates)
        self._frame_size = 2.0**-run.active.mesh.level if run.active else 1.0

    def _commit(self) -> list[Evaluation]:
        evaluations = [self._answers[id] for id in sorted(self._answers)]
        for evaluation in evaluations:
            self.run.cache.add(evaluation)
            del self._answers[evaluation.id]
            self.run.plugins.notify("mvmads_evaluated", evaluation=evaluation, state=self.run.state)
        return evaluations

    def _stop_rule(self) -> Stop | None:
        settings, best, target = self.run.settings, self.run.cache.best, self.run.settings.target
        if best and best.feasible and target is not None and best._loss <= settings.goals[0]._signed(target):
            return Stop.TARGET
        if best and best.feasible and best._loss < -1e290:
            return Stop.UNBOUNDED
        if settings.max_evals is not None and len(self.run.cache.history) >= settings.max_evals:
            return Stop.MAX_EVALS
        return None
