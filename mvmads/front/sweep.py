"""The schedule for several goals: evaluations go to the kind of work that adds most hypervolume."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from mvmads.engine.candidate import Step
from mvmads.engine.descent import NewNeighborStep
from mvmads.engine.run import Run
from mvmads.engine.view import Centered
from mvmads.front.archive import Archive
from mvmads.front.neighbors import FrontNeighbors
from mvmads.front.pay import Pay
from mvmads.front.pool import Pool
from mvmads.results.result import Stop

_OPENING = 1.5  # evaluations for each variable before the goals are told apart
_LEAST_SHARES = {"descents": 0.08, "surrogate": 0.05, "neighbors": 0.05, "restarts": 0.02}
_TRUST = {"surrogate": 3}  # its gains are steady, where a descent's often come from one lucky design


@dataclass(eq=False)
class _Work:
    """One kind of work. Each of its turns tells whether it found anything to do.

    Attributes
    ----------
    owed
        By how many evaluations it is behind its share.
    turn, answers, active
        The turn that is paused between two batches, what that is to be told, and the descent that it was running.
    """

    new_turn: Callable[[], Step[bool]]
    pay: Pay
    owed: float = 0.0
    turn: Step[bool] | None = None
    answers: Any = None
    active: Centered | None = None


class Sweep:
    """Shares the evaluations, a batch at a time, among descents, restarts, neighbors and models of the goals.

    Descents always keep a share, so what holds for the convergence of one holds for each that the pool keeps.
    """

    def __init__(self, run: Run, neighbors: NewNeighborStep) -> None:
        self._run, self._archive = run, Archive(run.cache, len(run.settings.goals))
        assert run.cache.best is not None
        self._size = len(run.cache.best._point.values) + len(run.cache.best._point.labels)
        self._pool = Pool(run, neighbors, self._archive, self._size)
        turns: dict[str, Callable[[], Step[bool]]] = {}
        if "surrogate" in run.method.searches:
            from mvmads.front.surrogate import Surrogate

            turns["surrogate"] = Surrogate(run, self._archive).turn
        turns["descents"] = self._pool.turn
        if run.settings.has_budget:
            turns["neighbors"] = FrontNeighbors(run, self._archive).turn
        if run.method.restarts and run.settings.has_budget:
            from mvmads.front.rivals import challenge

            turns["restarts"] = partial(challenge, run, neighbors, self._archive, self._pool)
        self._works = {name: _Work(turn, Pay(run, self._archive)) for name, turn in turns.items()}

    def open(self, opening: Step[Stop]) -> Step[Stop | None]:
        """Follow `opening` until there is a front and a first sample of the goals. If it finds no front, tell why."""
        run, evaluations = self._run, None
        wanted = min(int(_OPENING * self._size) + 3, (run.settings.max_evals or 1000) // 8)
        try:
            while not (run.cache.best and run.cache.best.feasible and len(run.cache.records) >= wanted):
                evaluations = yield opening.send(evaluations)  # type: ignore[arg-type]
        except StopIteration as end:
            stop: Stop = end.value
            return None if stop is Stop.CONVERGED and run.cache.best and run.cache.best.feasible else stop
        opening.close()
        return None

    def run(self) -> Step[Stop]:
        """Work until neither a descent nor a restart is left to run."""
        idle: set[str] = set()
        while not self._works.keys() <= {*idle, "surrogate"}:
            self._archive.update()
            shares = self._shares([name for name in self._works if name not in idle])
            name = max(shares, key=lambda name: self._works[name].owed + shares[name])
            if (spent := (yield from self._one_batch(self._works[name]))) is None:
                idle.add(name)
            elif spent:
                idle.clear()
                for each, share in shares.items():
                    self._works[each].owed += (share - (each == name)) * spent
            if self._pool.is_unbounded:
                return Stop.UNBOUNDED
        return Stop.CONVERGED

    def _shares(self, names: list[str]) -> dict[str, float]:
        """Nearly all for the work that pays best. The others keep enough to show when that has changed."""
        rates = {name: self._works[name].pay.rate() * _TRUST.get(name, 1) for name in names}
        best = max(rates.values())
        weights = {name: max((rate / best) ** 2, _LEAST_SHARES[name]) if best else 1.0 for name, rate in rates.items()}
        if not self._run.settings.has_budget:  # only the descents bring such a run to its end
            weights["descents"] = 1.0
        return {name: weights[name] / sum(weights.values()) for name in names}

    def _one_batch(self, work: _Work) -> Step[int | None]:
        """Go on with a turn of `work`, and return how many designs that took, or None if it has nothing to do."""
        run = self._run
        if work.turn is None:
            work.turn, work.answers = work.new_turn(), None
        run.activate(work.active)
        try:
            batch = work.turn.send(work.answers)
        except StopIteration as end:
            work.turn = None
            return 0 if end.value else None
        work.active = run.active
        work.pay.charge(batch)
        work.answers = yield batch
        return len(batch)
