"""The search and the ordering that a cheap model gives, for as long as it pays."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice
from typing import TypeAlias

import numpy as np

from mvmads.arrays import Ints
from mvmads.cheap.correction import Attitude
from mvmads.cheap.evidence import Evidence
from mvmads.cheap.model import CheapModel
from mvmads.cheap.rehearsal import PartsOf
from mvmads.cheap.scout import Scout
from mvmads.engine.descent import Descent
from mvmads.hooks.search import Search, Turn
from mvmads.hooks.state import State
from mvmads.results.evaluation import Evaluation
from mvmads.searches.base import descent_of, points_of
from mvmads.space import Design, Point

_NOTABLE = 5e-4  # of a typical difference between values
_LESS_VIOLATION = 0.02  # the share that is notable until a design is feasible
_FAR_MISSES = 4  # in a row, after which a turn tries no more basins
_FIRST_ROAMS = 2  # searches of the whole space
_GROWTH = 3  # the factor by which the run must grow before each further one
_DOUBT = 4  # and that by which a rest grows
_IN_A_BATCH = 4  # designs; the other searches fill a larger one
_LEAST_CALLS = 4  # for each variable; a turn waits until the run can afford these
_CATCH_UP = 0.3  # of its distance behind the best design, which another descent must be expected to make up
_MOST_RANKED = 1000

_Tries: TypeAlias = Generator[list[Point], list[Evaluation | None], bool]
"""Part of a turn, which tells whether it has paid."""


@dataclass
class _Payoff:
    """After each turn in a row that has not paid, the search rests longer and its next turn is shorter."""

    doubt: int = 1
    due: int = 0

    def note(self, descent: Descent, paid: bool) -> None:
        self.doubt = 1 if paid else _DOUBT * self.doubt
        self.due = len(descent.run.cache.records) + (self.doubt - 1) * (descent.size + 1)


@dataclass
class _Misses:
    """The proposals of one kind that have failed in a row. Finding nothing to propose counts twice."""

    allowed: int
    count: int = 0

    @property
    def are_spent(self) -> bool:
        return self.count >= self.allowed


class CheapSearch(Search):
    """Proposes the designs that are best on the corrected cheap model. All descents of a run share one.

    It does nothing while the model puts the true evaluations in the wrong order, and it draws on none of the run's
    random numbers. So a misleading model leaves the run as it would be without one.
    """

    local = True

    def __init__(self, function: Callable[[Design], object], parts_of: PartsOf) -> None:
        self._model = CheapModel(function)
        self._evidence = Evidence(self._model)
        self._scout = Scout(self._model, self._evidence, parts_of)
        self._leading, self._following = _Payoff(), _Payoff()
        self._roams, self._roamed_at = 0, 0
        self._margin = 0.0

    def propose(self, state: State) -> Turn:
        descent = descent_of(state)
        run = descent.run
        is_leader = descent.is_main and descent.incumbent is run.cache.best
        payoff, tries = (self._leading, self._lead) if is_leader else (self._following, self._follow)
        is_due = len(run.cache.records) >= payoff.due and (is_leader or not descent.trail.iterations)
        if is_due and self._evidence.agrees(run) and self._can_afford(descent):
            paid = yield from tries(descent)
            if paid or self._can_afford(descent):  # a turn that was cut short says nothing of the model
                payoff.note(descent, paid)
        return None

    def rank(self, state: State, designs: Sequence[Design]) -> Ints | None:
        """Ranks for neighbors, and for poll points too while its own proposals pay."""
        descent, points = descent_of(state), points_of(designs)
        run, center = descent.run, descent.mesh.center
        is_poll = all(point.structure == center.structure for point in points)
        if (is_poll and self._leading.doubt > 1) or len(points) > _MOST_RANKED or not self._evidence.agrees(run):
            return None
        if not self._model.affords(run, len(points)):
            return None
        correction = self._evidence.near(descent) if is_poll else self._evidence.far(descent)
        samples = [sample for point in points if (sample := self._model.sample(run, point))]
        return np.argsort(correction.order(samples, Attitude())) if correction and len(samples) == len(points) else None

    def _lead(self, descent: Descent) -> _Tries:
        """Improve the best design of the run, by turns in other basins and in its own."""
        doubt, paid = self._leading.doubt, False
        far, near = _Misses(max(_FAR_MISSES // doubt, 1)), _Misses(max((descent.size + 3) // doubt, 2))
        proposals = self._proposals(descent, far, near)
        while batch := dict(islice(proposals, min(descent.run.settings.batch_size, _IN_A_BATCH))):
            if (yield from self._tried(descent, list(batch))):
                paid, near.count = True, 0
                if batch.get(descent.incumbent._point) is far:
                    far.count = 0
        return paid

    def _proposals(self, descent: Descent, far: _Misses, near: _Misses) -> Iterator[tuple[Point, _Misses]]:
        """Each counts as a miss, until `_lead` finds otherwise.

        Steps in the incumbent's basin alternate between the best guess and an optimistic one, which goes where the
        correction is least certain and so teaches it the slopes that it lacks.
        """
        records = descent.run.cache.records
        for step in count():
            is_stuck = far.are_spent and near.are_spent
            may_roam = self._roams < _FIRST_ROAMS or len(records) >= _GROWTH * self._roamed_at
            if (is_stuck and not may_roam) or not (self._can_afford(descent) and self._evidence.agrees(descent.run)):
                return
            if is_stuck or not self._roams:
                self._scout.roam(descent, Attitude(optimism=float(self._roams > 0)))
                self._roams, self._roamed_at, far.count = self._roams + 1, len(records), 0
            is_far = near.are_spent or (step % 3 == 0 and not far.are_spent)
            attitude = Attitude(optimism=float(step > 0 if is_far else step % 2 == 0), margin=self._margin)
            misses = far if is_far else near
            point = self._scout.far(descent, attitude) if is_far else self._scout.near(descent, attitude)
            misses.count += 1 if point else 2
            if point:
                yield point, misses

    def _follow(self, descent: Descent) -> _Tries:
        """Take a restart or an extended poll to the bottom of its basin, in a few long steps."""
        cache, paid = descent.run.cache, False
        while cache.best and cache.best is not descent.incumbent:
            behind = descent.value - cache.best._loss
            point = self._scout.near(descent, Attitude(margin=self._margin), _CATCH_UP * behind)
            if point is None or not (yield from self._tried(descent, [point])):
                break
            paid = descent.value - cache.best._loss < (1 - _CATCH_UP) * behind or paid
        return paid

    def _tried(self, descent: Descent, points: list[Point]) -> _Tries:
        """Evaluate `points`. If they all break a constraint, the next keep clear by one standard deviation."""
        before = descent.incumbent
        evaluations = yield points
        self._margin = float(not any(each.feasible for each in evaluations if each))
        if not before.feasible:
            old, new = (sum(descent.barrier.rank(each)[:2]) for each in (before, descent.incumbent))
            return new < (1 - _LESS_VIOLATION) * old
        return descent.barrier.value(before) - descent.value > _NOTABLE * self._evidence.scale

    def _can_afford(self, descent: Descent) -> bool:
        return self._model.affords(descent.run, _LEAST_CALLS * (descent.size + 1))
