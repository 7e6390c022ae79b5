"""Carrying out the runs of a comparison, in this process or in several."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any

from mvmads.errors import WorkerError
from mvmads.problem import Problem
from mvmads.results.outcome import Outcome
from mvmads.space import Design, Integer, Space
from mvmads.testing.comparing.course import Course, Job, run
from mvmads.testing.comparing.folder import Folder
from mvmads.workers.evaluators import Objective
from mvmads.workers.family import new_mark
from mvmads.workers.signals import Signals
from mvmads.workers.trial import Trials, current_trial


class Runner:
    """Runs each job once, and counts its evaluations on a progress bar.

    Attributes
    ----------
    courses
        The runs that have ended, also those that were read from the folder.
    """

    def __init__(self, problem: Problem, options: Mapping[str, Any], folder: Folder | None, workers: int) -> None:
        self.courses: dict[Job, Course] = {}
        self._problem, self._options, self._folder, self._workers = problem, options, folder, workers

    def left(self, jobs: Sequence[Job]) -> list[Job]:
        """Those of `jobs` that have yet to be run."""
        for job in jobs:
            if job not in self.courses and self._folder and (course := self._folder.read(job)):
                self.courses[job] = course
        return [job for job in jobs if job not in self.courses]

    def finish(self, jobs: Sequence[Job], bar: Any) -> None:
        jobs, counted = self.left(jobs), bar.n
        ended = self._in_turn(jobs, bar) if self._workers == 1 else self._in_parallel(jobs, bar.refresh)
        with closing(ended):  # type: ignore[type-var]
            for job, course in ended:
                self.keep(job, course)
                counted += self._options["max_evals"]
                bar.update(counted - bar.n)

    def keep(self, job: Job, course: Course) -> None:
        self.courses[job] = course
        if self._folder:
            self._folder.keep(job, course)

    def _options_of(self, job: Job) -> dict[str, Any]:
        return {**self._options, "journal": self._folder and self._folder.journal(job)}

    def _in_turn(self, jobs: Sequence[Job], bar: Any) -> Iterator[tuple[Job, Course]]:
        def count(evaluation: object) -> None:
            bar.update()

        for job in jobs:
            yield job, run(self._problem, job, self._options_of(job) | {"callback": count})

    def _in_parallel(self, jobs: Sequence[Job], refresh: Callable[[], None]) -> Iterator[tuple[Job, Course]]:
        """To a worker, a whole run is one evaluation. So it ends with us, and takes its programs along."""
        from mvmads.workers.processes import Processes  # multiprocessing is slow to import

        problem, options, space = (
            self._problem,
            list(map(self._options_of, jobs)),
            Space({"job": Integer(0, len(jobs))}),
        )

        def work(x: Design) -> Outcome:
            return Outcome(0.0, info=run(problem, jobs[x["job"]], options[x["job"]], current_trial().slot))

        started = ended = 0
        pool = Processes(Objective(work, ()), space, self._workers, None, Trials(new_mark(), 0))
        with Signals(), closing(pool):
            while ended < len(jobs):
                while started < min(ended + self._workers, len(jobs)):
                    pool.start(started, space._point({"job": started}))
                    started += 1
                pool.wait()
                refresh()
                for place, answer in pool.finished():
                    if isinstance(answer, BaseException):
                        raise answer
                    if answer.error:
                        job, advice = jobs[place], "With timeout, a crash only fails the one evaluation"
                        raise WorkerError(
                            f"in the run of {job.variant!r} with seed {job.seed}, {answer.error}. {advice}"
                        )
                    ended += 1
                    yield jobs[place], answer.outcome.info
