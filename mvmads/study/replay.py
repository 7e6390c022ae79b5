"""Bringing the engine back to where a journal left it.

The engine is deterministic, so it is run again, and answered from the journal. If it proposes anything other than what
was recorded, a new engine starts from all the recorded evaluations instead.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from mvmads.builtin import parts_of
from mvmads.engine.candidate import Candidate
from mvmads.engine.driver import Driver
from mvmads.engine.settings import Settings
from mvmads.hooks.discovery import BUILTIN
from mvmads.hooks.manager import Plugins
from mvmads.journal.entries import Asked
from mvmads.journal.recorded import Recorded
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Stop

_OBSERVE = "mvmads_evaluated"


class ResumableDriver(Driver):
    """A driver that can take up the evaluations and the pending trials of a journal.

    Attributes
    ----------
    earlier
        How many of the journal's evaluations, from the top, it takes as given.
    inherited
        The pending trials that it did not propose itself. They come first, as a batch of their own.
    retried
        The ids of the failures that it counts but does not remember, so that it may propose their designs again.
    first_id, is_waiting
        For the journal of an asynchronous run: the id of the first design that this engine proposed, and whether one
        has been wanted in vain since the last arrival.
    """

    def __init__(self, settings: Settings, plugins: Plugins, known: Sequence[Evaluation]) -> None:
        self.retried: set[int] = set()
        super().__init__(settings, plugins, parts_of(settings), known)
        self.earlier = 0
        self.inherited: set[int] = set()
        self.first_id: int | None = None
        self.is_waiting = False
        self._unmatched: set[int] = set()

    @property
    def answered(self) -> list[Evaluation]:
        """The answers to the batch that is not yet whole."""
        return list(self._answers.values())

    def replay(self, recorded: Recorded) -> bool:
        """Repeat the run since the journal's last start, and tell whether it came out the same."""
        if recorded.first_id is not None:  # an asynchronous run wrote it
            return False
        self._take_as_given(recorded, recorded.ids[: recorded.earlier])
        self._unmatched = {*recorded.ids[recorded.earlier :], *recorded.asked}
        self._deadline, self.run.replaying = math.inf, bool(self._unmatched)
        whole = self.run.replaying
        while whole and (batch := self.unanswered()):
            for id in sorted(batch.keys() & self._unmatched):
                evaluation, asked = recorded.evaluations.get(id), recorded.asked.get(id)
                proposed = evaluation._asked or evaluation._point if evaluation else asked and asked.candidate.point
                case = evaluation._case if evaluation else asked and asked.candidate.case
                if (batch[id].point, batch[id].case) != (proposed, case):
                    return False
                if evaluation:
                    self.answer(evaluation)
                self._unmatched.remove(id)
            whole = batch.keys() <= self._answers.keys()
        max_time = self.run.settings.max_time
        self._deadline, self.run.replaying = math.inf if max_time is None else time.monotonic() + max_time, False
        return not self._unmatched

    def restart(self, recorded: Recorded, failed: Driver | None = None) -> None:
        """Start from everything in the journal, after the replay by `failed`, if there was one."""
        first = min(recorded.asked, default=math.inf)
        self._take_as_given(recorded, [id for id in recorded.ids if id < first], failed)
        self._answers = {each.id: each for each in recorded.evaluations.values() if each.id > first}
        self._batch = {id: Candidate(each._point, each.step, case=each._case) for id, each in self._answers.items()}
        self._batch |= {id: asked.candidate for id, asked in recorded.asked.items()}
        self._next_id = 1 + max([*recorded.ids, *recorded.asked], default=-1)
        self.run.iteration = max((each.iteration for each in recorded.evaluations.values()), default=0)
        self.earlier = len(recorded.ids) + len(recorded.asked)
        self.inherited = set(recorded.asked)

    def handed_over(
        self, successor: "ResumableDriver", history: list[Evaluation], ids: list[int], asked: dict[int, Asked]
    ) -> "ResumableDriver":
        """`successor`, going on from these evaluations and pending trials, in the time that is left."""
        evaluations = {each.id: each for each in history}
        successor.restart(Recorded(evaluations=evaluations, asked=asked, ids=ids, retried=self.retried), failed=self)
        successor._deadline, successor.stop = self._deadline, self.stop
        return successor

    def finish(self, stop: Stop) -> None:
        """A replay that ends too soon has failed, so the plugins are not told of that end."""
        if self._unmatched:
            self.abort(stop)
        else:
            super().finish(stop)

    def _advance(self) -> None:
        if self.inherited:  # the generators did not ask for this batch, and must not be sent it
            self._commit()
            self._batch, self.inherited = {}, set()
        super()._advance()

    def _take(self, evaluation: Evaluation) -> None:
        if evaluation.error and evaluation.id in self.retried:
            self.run.cache.history.append(evaluation)
        else:
            super()._take(evaluation)

    def _take_as_given(self, recorded: Recorded, ids: list[int], failed: Driver | None = None) -> None:
        """Show each evaluation to each observer once, also to one that outlived the failed replay."""
        run = self.run
        survivors = [each.function for each in failed.run.plugins.implementations(_OBSERVE)] if failed else []
        seen = {each.id for each in failed.run.cache.history} if failed else set()
        run.replaying, self.retried = True, recorded.retried
        for evaluation in recorded.among(ids, as_listed=run.settings.asynchronous):
            self._take(evaluation)
            run.iteration = max(run.iteration, evaluation.iteration)
            for observer in run.plugins.implementations(_OBSERVE):
                if evaluation.id not in seen or observer.function not in survivors:
                    observer(evaluation=evaluation, state=run.state)
        run.replaying = False
        self.earlier, self._next_id = len(ids), 1 + max(ids, default=-1)


def resumed(
    driver: ResumableDriver, new_driver: Callable[[], ResumableDriver], recorded: Recorded, *, retry_failed: bool
) -> ResumableDriver:
    """`driver`, or else a new one, ready to go on after `recorded`."""
    budget = driver.run.settings.max_evals or math.inf
    spent = len(recorded.evaluations) + len(recorded.asked)
    if spent > budget or (spent == budget and recorded.end and not recorded.asked):  # there is nothing left to propose
        driver.restart(recorded)
        if recorded.end:
            driver.run.iteration = recorded.end.nit
            driver.run.neighborhood.skipped[BUILTIN] = recorded.end.skipped_neighbors
        return driver
    if retry_failed and (failed := {id for id, each in recorded.evaluations.items() if each.error}) - recorded.retried:
        driver.restart(replace(recorded, retried=failed))  # a replay would bring back what the failures taught
        return driver
    if driver.replay(recorded):
        return driver
    successor = new_driver()
    successor.restart(recorded, failed=driver)
    return successor
