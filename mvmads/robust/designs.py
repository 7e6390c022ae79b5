"""The ordinary run over nominal designs, which asks for one at a time and never hears of scenarios."""

import math
from collections.abc import Generator, Iterable
from dataclasses import replace

import numpy as np

from mvmads.asynchronous.flight import Flight
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.run import Run
from mvmads.engine.settings import Settings
from mvmads.engine.solve import solve
from mvmads.engine.stopping import Gains
from mvmads.engine.view import View
from mvmads.hooks.discovery import BUILTIN
from mvmads.results.evaluation import Evaluation
from mvmads.results.front import balanced, scaled
from mvmads.results.result import Stop
from mvmads.search.surrogate_problem import PartsOf

_OBSERVE = "mvmads_evaluated"


class DesignSearch:
    """The method's own schedule, with the plugins of the `outer` run. It starts from the evaluations that it is given.

    Attributes
    ----------
    last_gain
        By how much the best design beat the one before it.
    verdict
        Why it has ended, if it has.
    """

    def __init__(self, outer: Run, settings: Settings, parts_of: PartsOf) -> None:
        self._outer, self._parts = outer, parts_of(settings)
        self.run = Run(settings, outer.plugins, self._parts.barrier)
        self.run.plugin_rng, self.run.iteration = outer.plugin_rng, outer.iteration
        self.gains, self._next_id = Gains(), 0
        self.last_gain = math.inf
        self.verdict: Stop | None = None
        self._flight = Flight(self.run) if settings.asynchronous else None
        self.run.dispatch = self._flight or self.run.dispatch
        self._designs: Generator[Candidate | None, None, Stop] | None = None

    def give(self, evaluations: Iterable[Evaluation]) -> None:
        for each in evaluations:
            self._take(replace(each, id=self._next_id))
            self._next_id += 1
        self.gains.idle = 0

    def ask(self, left: int | None) -> tuple[int, Candidate] | None:
        """A design with its id, if there is one before the next answer. About so many are `left` in the budget."""
        run, outer, flight = self.run, self._outer, self._flight
        if self.verdict:
            return None
        budget = None if left is None else self._next_id + left
        workers = flight.under_way.workers if flight else 1
        run.settings, run.replaying = replace(run.settings, max_evals=budget, batch_size=workers), outer.replaying
        if self._designs is None:
            steps, outer.state = solve(run, self._parts), View(run)
            self._designs = flight.singly(steps) if flight else self._in_turn(steps)
            if flight:
                flight.under_way.next_id = self._next_id
        try:
            candidate = next(self._designs)
        except StopIteration as end:
            self.verdict, candidate = end.value, None
        outer.iteration, outer.active, outer.neighborhood = run.iteration, run.active, run.neighborhood
        if candidate is None:
            return None
        if flight:
            flight.under_way.begin(self._next_id, candidate.point)
        self._next_id += 1
        return self._next_id - 1, candidate

    def tell(self, id: int, evaluation: Evaluation) -> None:
        evaluation = replace(evaluation, id=id)
        if self._flight:
            self._flight.arrive(evaluation)
        before = self.run.cache.best
        self._take(evaluation)
        if self.run.cache.best is evaluation:
            self.last_gain = before._loss - evaluation._loss if before and before.feasible else math.inf
        if self.verdict is Stop.CONVERGED and not self.gains.idle:  # a late result has refuted it
            self.verdict = self._designs = None
        for observer in self.run.plugins.implementations(_OBSERVE):
            if observer.plugin == BUILTIN:  # the others see each simulation
                observer(evaluation=evaluation, state=self.run.state)

    def answers(self) -> list[Evaluation]:
        """The best design, or the front: the most balanced first, and then each as far as can be from those before."""
        if (best := self.run.cache.best) is None:
            return []
        found = list(self.gains.front) or [best]
        if self._parts.recommender:
            found = self._parts.recommender(self.run, (), best).answers
        places, values = [found.index(balanced(found))], scaled(found)
        distances = np.full(len(found), np.inf)
        while len(places) < len(found):
            distances = np.minimum(distances, np.linalg.norm(values - values[places[-1]], axis=1))
            distances[places] = -1
            places.append(int(distances.argmax()))
        return [found[place] for place in places]

    def has_lost(self, evaluation: Evaluation) -> bool:
        if self.gains.front:
            return not evaluation.feasible or self.gains.front.covers(evaluation._losses)
        return not self.run.cache.is_better(evaluation, self.run.cache.best)

    def rival(self, evaluation: Evaluation) -> Evaluation | None:
        """The best design, or the nearest on the front."""
        if not (front := list(self.gains.front)):
            return self.run.cache.best
        values = scaled([evaluation, *front])
        return front[int(np.linalg.norm(values[1:] - values[0], axis=1).argmin())]

    def _take(self, evaluation: Evaluation) -> None:
        self.run.cache.add(evaluation)
        self.gains.observe(evaluation, is_best=self.run.cache.best is evaluation)

    def _in_turn(self, steps: Step[Stop]) -> Generator[Candidate | None, None, Stop]:
        history, answers = self.run.cache.history, None
        while True:
            try:
                batch = steps.send(answers)  # type: ignore[arg-type]
            except StopIteration as end:
                return Stop(end.value)
            first = len(history)
            yield from batch
            while len(history) < first + len(batch):
                yield None
            answers = history[first:]
