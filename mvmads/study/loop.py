"""The outer loop: keeps the workers busy, and passes each answer to the study."""

import sys
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace

from mvmads.errors import JournalError
from mvmads.results.case import NOMINAL, Case, as_built
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Result, Stop
from mvmads.space import Point
from mvmads.study.idleness import Idleness
from mvmads.study.progress import ProgressBar
from mvmads.study.study import Study
from mvmads.workers.evaluators import Answer, Evaluator
from mvmads.workers.signals import Signals, Terminated

_MAX_NOTE = 2000


@dataclass
class _Job:
    """A design that is being evaluated, with what its failed attempts have used."""

    point: Point
    case: Case
    retries: int
    seconds: float = 0.0


class Loop:
    """One call of `minimize`, which has at most `limit` designs out at once."""

    def __init__(
        self,
        study: Study,
        evaluator: Evaluator,
        signals: Signals,
        *,
        retries: int,
        callback: Callable[[Evaluation], object] | None,
        limit: int | None,
    ) -> None:
        self._study, self._evaluator, self._signals = study, evaluator, signals
        self._retries, self._callback = retries, callback
        self._limit = limit or sys.maxsize
        self._idleness = Idleness()
        self._jobs: dict[int, _Job] = {}
        self._unreported: dict[int, Evaluation] = {}
        self._latest: Evaluation | None = None
        self._culprit: Point | None = None
        self._case = NOMINAL  # of the culprit, or else of the latest
        self._called_off = False

    def run(self, progress: bool | None) -> Result:
        """Evaluate until the run ends. An exception gets a note that names the design, and the result so far."""
        study = self._study
        try:
            study.start()
            earlier = [*study.driver.run.cache.records, *study.driver.answered]
            with closing(ProgressBar(progress, study.settings, earlier)) as bar:
                while self._start_jobs():
                    self._evaluator.wait()
                    with self._signals.held():
                        self._collect(bar)
                        self._withdraw()
                    self._signals.check()
                    self._report()
            study.driver.finish(Stop.CALLBACK if self._called_off else Stop.MAX_EVALS)  # unless it has ended already
            with self._signals.held():
                self._close()
            self._signals.check()
        except BaseException as error:
            with self._signals.held():
                try:
                    self._salvage(error)
                finally:
                    self._close()
            raise
        return self._result()

    def _result(self) -> Result:
        result = self._study.result()
        return replace(result, message=result.message + self._idleness.hint())

    def _close(self) -> None:
        self._evaluator.close()
        self._study.close()

    def _start_jobs(self) -> bool:
        """Give each idle worker a design, and tell whether any is at work."""
        study = self._study
        workers = min(self._evaluator.capacity, self._limit)
        free = max(workers - len(self._jobs), 0)
        if not self._jobs and not study.settings.asynchronous:
            self._idleness.begin_batch(min(workers, study.settings.batch_size))
        if free and not self._called_off and not (self._jobs and study.driver.is_out_of_time):
            points = {id: study.pending[id].candidate.point for id in self._left_over()[:free]}
            for id, point in (points | study.take(free - len(points), record=False)).items():
                job = self._jobs[id] = _Job(point, study.pending[id].candidate.case, self._retries)
                self._evaluator.start(id, point, job.case)
        return bool(self._jobs)

    def _left_over(self) -> list[int]:
        """The trials that an earlier call left pending in the journal, as far as the budget goes."""
        driver, budget = self._study.driver, self._study.settings.max_evals
        ids = [id for id in self._study.pending if id not in self._jobs]
        if not ids or driver.is_out_of_time:
            return []
        spent = len(driver.run.cache.history) + len(driver.answered) + len(self._jobs)
        return ids if budget is None else ids[: max(budget - spent, 0)]

    def _collect(self, bar: ProgressBar) -> None:
        for id, answer in self._evaluator.finished():
            job = self._jobs[id]
            if isinstance(answer, BaseException):
                self._culprit, self._case = job.point, job.case
                raise answer
            if answer.error and job.retries and not (self._called_off or self._study.driver.is_out_of_time):
                job.retries, job.seconds = job.retries - 1, job.seconds + answer.seconds
                self._evaluator.start(id, job.point, job.case)
            else:
                bar.update(self._record(id, answer))

    def _withdraw(self) -> None:
        """Once no evaluation may start, take back those that no worker has begun: a cluster may never get to them."""
        if self._called_off or self._study.driver.is_out_of_time:
            for id in self._evaluator.withdraw():
                del self._jobs[id]

    def _record(self, id: int, answer: Answer) -> Evaluation:
        driver, seconds = self._study.driver, self._jobs.pop(id).seconds + answer.seconds
        for message in answer.warnings:
            self._study.warnings.add(message)
        evaluation = self._latest = driver.record(id, answer.outcome, error=answer.error, seconds=seconds)
        self._case = self._case if self._culprit else evaluation._case
        try:
            self._study.tell(evaluation)
        except JournalError:
            driver.answer(evaluation)  # the result still has it
            raise
        self._unreported[id] = evaluation
        self._idleness.add(seconds)
        return evaluation

    def _report(self) -> None:
        """In batches, call back in order of id, so that what the callback sees does not depend on who was faster."""
        in_batches = not self._study.settings.asynchronous
        for id in sorted(self._unreported) if in_batches else list(self._unreported):
            if in_batches and self._jobs and min(self._jobs) < id:
                break
            evaluation = self._unreported.pop(id)
            self._culprit, self._case = evaluation._point, evaluation._case
            if self._callback is not None and self._callback(evaluation):
                self._called_off = True
            self._culprit = None

    def _salvage(self, error: BaseException) -> None:
        """Keep what has succeeded in the meantime. A failure may be the work of the same signal, so it is not kept."""
        for id, answer in self._evaluator.finished():
            if isinstance(answer, Answer) and not answer.error:
                with suppress(JournalError):
                    self._record(id, answer)
        self._study.driver.stop = Stop.INTERRUPTED if isinstance(error, KeyboardInterrupt | Terminated) else Stop.ERROR
        with suppress(AttributeError, TypeError):  # an exception may be frozen
            error.mvmads_result = self._result()  # type: ignore[attr-defined]
            error.add_note(self._note())

    def _note(self) -> str:
        points = [self._culprit] if self._culprit else [job.point for job in self._jobs.values()]
        where = "At the design" if points else "After the design"
        points = points or ([self._latest._point] if self._latest else [])
        cases = [job.case for job in self._jobs.values()]
        designs = ", ".join(map(_shown, points, [self._case] if self._culprit or not self._jobs else cases))
        shown = designs if len(designs) <= _MAX_NOTE else f"{designs[:_MAX_NOTE]}..."
        return f"{where}{'s' * (len(points) > 1)} {shown}" if points else "Before any new evaluation."


def _shown(point: Point, case: Case) -> str:
    where = "" if case.scenario is None else f" in the scenario {case.scenario!r}"
    return f"{as_built(point.design(), case.built)!r}{where}"
