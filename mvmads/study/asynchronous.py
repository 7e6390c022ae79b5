"""The driver of an asynchronous run, and how it takes up a journal."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from mvmads.asynchronous.flight import Flight
from mvmads.builtin import parts_of
from mvmads.engine.candidate import Candidate
from mvmads.engine.driver import Driver
from mvmads.engine.settings import Settings
from mvmads.engine.solve import solve
from mvmads.engine.stopping import OutOfTime, stop_rule
from mvmads.engine.threads import single_threaded
from mvmads.hooks.manager import Plugins
from mvmads.journal.recorded import Recorded
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Stop
from mvmads.study.replay import ResumableDriver


class AsynchronousDriver(ResumableDriver):
    """Proposes a design whenever one is wanted, and takes each answer as it comes.

    The engine moves only when a design is wanted. So its state follows from the order of the proposals, the arrivals,
    and the requests that found no design. A request with nothing running needs no record, as no arrival can pass it.
    """

    def __init__(self, settings: Settings, plugins: Plugins, known: Sequence[Evaluation]) -> None:
        super().__init__(settings, plugins, known)
        self._flight = self.run.dispatch = Flight(self.run)
        self._designs = self._flight.singly(self._steps)
        self._origins: dict[int, tuple[int, float]] = {}
        self._verdict: Stop | None = None
        self._gained_since_verdict = False
        self.first_id = 0

    def unanswered(self, wanted: int = 1) -> dict[int, Candidate]:
        """The designs that are running, with new ones until there are `wanted`. It is empty once the run has ended."""
        try:
            if self.stop is Stop.RUNNING:
                self._commit()
                if stop := stop_rule(self.run.settings, self.run.cache, self.gains):
                    self.finish(stop)
            while self.stop is Stop.RUNNING and not self.is_out_of_time and len(self._batch) < wanted:
                if not self._launch():
                    break
        except BaseException as error:  # the generators cannot go on after an exception
            self.abort(Stop.ERROR if isinstance(error, Exception) else Stop.INTERRUPTED)
            raise
        if self.is_out_of_time:
            self.finish(Stop.MAX_TIME)
        return self._batch if self.stop is Stop.RUNNING else {}

    def answer(self, evaluation: Evaluation) -> None:
        super().answer(evaluation)
        del self._batch[evaluation.id], self._origins[evaluation.id]
        self.is_waiting = False

    def replay(self, recorded: Recorded) -> bool:
        """Repeat the proposals and the arrivals in their order, and tell whether the designs came out the same."""
        if (first := recorded.first_id) is None:
            return not (recorded.ids or recorded.next_id)
        given, later = recorded.ids[: recorded.earlier], recorded.ids[recorded.earlier :]
        if not all(id in recorded.evaluations and id in recorded.arrivals for id in later):
            return False
        asked = {id: each.candidate for id, each in recorded.asked.items()}
        for each in map(recorded.evaluations.__getitem__, later):
            asked[each.id] = Candidate(each._asked or each._point, each.step, move=each.move, case=each._case)
        self._take_as_given(recorded, given)
        self._take_over({id: candidate for id, candidate in asked.items() if id < first}, first)
        self._unmatched = {id for id in asked if id >= first}
        self._deadline, self.run.replaying = math.inf, True
        for id in later:
            proposals, waited = recorded.arrivals[id]
            if not self._proposes(asked, proposals) or id not in self._batch or (waited and self._launch()):
                return False
            self.answer(recorded.evaluations[id])
            self._commit()
        is_same = self._proposes(asked, recorded.next_id)
        max_time = self.run.settings.max_time
        self._deadline, self.run.replaying = math.inf if max_time is None else time.monotonic() + max_time, False
        return is_same

    def restart(self, recorded: Recorded, failed: Driver | None = None) -> None:
        self._take_as_given(recorded, recorded.ids, failed)
        asked = {id: each.candidate for id, each in recorded.asked.items()}
        self._take_over(asked, 1 + max([recorded.next_id - 1, *recorded.ids, *asked]))

    def _commit(self) -> list[Evaluation]:
        evaluations = self.answered
        for evaluation in evaluations:
            self._flight.arrive(evaluation)
            self._take(self._answers.pop(evaluation.id))
            self._gained_since_verdict |= not self.gains.idle
            self.run.plugins.notify("mvmads_evaluated", evaluation=evaluation, state=self.run.state)
        return evaluations

    def _take_over(self, running: dict[int, Candidate], first_id: int) -> None:
        self._next_id = self.first_id = self._flight.under_way.next_id = first_id
        for id in sorted(running):
            self._begin(id, running[id])

    def _proposes(self, asked: dict[int, Candidate], until: int) -> bool:
        """Whether the designs that it now proposes, up to the id `until`, are those that were `asked`."""
        while (id := self._next_id) < until:
            if id not in asked or not self._launch():
                return False
            if (self._batch[id].point, self._batch[id].case) != (asked[id].point, asked[id].case):
                return False
            self._unmatched.discard(id)
        return True

    def _launch(self) -> bool:
        """Propose one more design, and tell whether there was one."""
        run = self.run
        if self.is_waiting or len(run.cache.history) + len(self._batch) >= (run.settings.max_evals or math.inf):
            return False
        if candidate := None if self._verdict else self._next_design():
            self._begin(self._next_id, candidate)
            self._next_id += 1
            return True
        if (
            self._verdict in (Stop.CONVERGED, Stop.NO_START) and self._gained_since_verdict
        ):  # a late result has refuted it
            self._verdict, self._designs = None, self._flight.singly(solve(run, parts_of(run.settings)))
            return self._launch()
        self.is_waiting = bool(self._batch)
        if not self._batch or self._verdict is Stop.UNBOUNDED:
            self.finish(self._verdict or Stop.EXHAUSTED)
        return False

    def _next_design(self) -> Candidate | None:
        run, self._is_proposing = self.run, True
        if run.settings.batch_size != (workers := self._flight.under_way.workers):
            run.settings = replace(run.settings, batch_size=workers)
        try:
            with single_threaded():
                return next(self._designs)
        except StopIteration as end:
            self._verdict, self._gained_since_verdict = end.value, False
        except OutOfTime:
            self.finish(Stop.MAX_TIME)
        finally:
            self._is_proposing = False
        return None

    def _begin(self, id: int, candidate: Candidate) -> None:
        run = self.run
        self._batch[id] = candidate
        self._origins[id] = run.iteration, self._active_frame_size()
        self._flight.under_way.begin(id, candidate.point)

    def _origin(self, id: int) -> tuple[int, float]:
        return self._origins[id]
