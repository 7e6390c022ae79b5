"""The descents along the front, and the choice of the one that iterates next (after DMulti-MADS)."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from mvmads.engine.candidate import Step
from mvmads.engine.descent import NewNeighborStep
from mvmads.engine.run import Run
from mvmads.front.aim import Aim
from mvmads.front.archive import Archive, losses_of
from mvmads.front.pay import Pay, watched
from mvmads.front.pursuit import Pursuit
from mvmads.results.evaluation import Evaluation

_MOST_LIVE = 32
_MEMORY = 3  # evaluations for each variable, over which a descent's pay is judged
_REMEMBERED = 128  # ends of earlier descents, from which a new one keeps away
_SHORTLIST = 48  # members with the most room, among which a new center is chosen
_MOST_TRIES = 3  # descents that may begin at one member
_END_BONUS = 20
_FAIR_EVERY = 4  # one turn in so many goes to whatever has waited longest, and another to an end
_RESOLUTION = 0.1  # without a budget, the spacing of the descents along a front of two goals
_DISCRETE = 0.1  # of that spacing, between designs that differ in more than continuous values


@dataclass(eq=False)
class _Seat:
    """A descent in the pool or, with none, the next to be begun."""

    pursuit: Pursuit | None
    pay: Pay
    is_end: bool = False
    last_turn: int = 0

    def worth(self) -> float:
        """A gain at an end adds little hypervolume, but opens up more of the front."""
        return self.pay.rate() * (_END_BONUS if self.is_end else 1)


class Pool:
    """Gives each turn to the descent that has lately added most hypervolume for each evaluation, or to a new one.

    There is one for the best design in each goal. The others begin where the front is farthest from all so far.
    """

    def __init__(self, run: Run, neighbors: NewNeighborStep, archive: Archive, size: int) -> None:
        self._run, self._neighbors, self._archive = run, neighbors, archive
        self._unopened = list(range(len(run.settings.goals)))
        self._seats: list[_Seat] = []
        self._newcomer = _Seat(None, Pay(run, archive, _MEMORY * (size + 1)))
        self._running: _Seat | None = None
        self._ends: deque[Evaluation] = deque(maxlen=_REMEMBERED if run.settings.has_budget else None)
        self._turns = 0
        self._has_tried_neighbors = self.is_unbounded = False

    def turn(self) -> Step[bool]:
        """Run one iteration of one descent, and tell whether there was any."""
        if (seat := self._next()) is None:
            return False
        self._running = seat
        if (yield from self._catch_up(seat)):
            yield from self._iterate(seat)
        return True

    def admit(self, pursuit: Pursuit, *, is_end: bool = False) -> _Seat:
        """Take in a descent, if need be in place of the one that pays least."""
        idle = [seat for seat in self._seats if not (seat is self._running or seat.is_end)]
        if len(idle) >= _MOST_LIVE:
            self._retire(min(idle, key=lambda seat: seat.pay.rate()))
        pay = Pay(self._run, self._archive, _MEMORY * (pursuit.size + 1))
        self._seats.append(seat := _Seat(pursuit, pay, is_end))
        return seat

    def _next(self) -> _Seat | None:
        archive, self._turns = self._archive, self._turns + 1
        if self._unopened:
            aim = Aim.at_end(archive, self._unopened.pop(0))
            start = archive.best_for(aim)
            return self.admit(Pursuit(self._run, start, self._neighbors, aim), is_end=True)
        seats = sorted([self._newcomer, *self._seats], key=lambda seat: seat.last_turn)
        if self._turns % _FAIR_EVERY == _FAIR_EVERY // 2:
            seats.sort(key=lambda seat: not seat.is_end)
        elif self._turns % _FAIR_EVERY:
            seats.sort(key=lambda seat: -seat.worth() if seat.last_turn else -math.inf)
        for seat in seats:
            if seat.pursuit:
                return seat
            seat.last_turn = self._turns
            if pursuit := self._begin():
                return self.admit(pursuit)
        return None

    def _begin(self) -> Pursuit | None:
        """A descent from the member that is farthest from the others' incumbents, among those with much room."""
        archive = self._archive
        taken = [*self._ends, *(seat.pursuit.incumbent for seat in self._seats if seat.pursuit)]
        there = archive.scaled(np.array([losses_of(each) for each in taken]))
        is_open = archive.tries < _MOST_TRIES
        while len(places := np.flatnonzero(is_open)):
            if len(places) > _SHORTLIST:
                places = places[np.argpartition(-archive.room[places], _SHORTLIST)[:_SHORTLIST]]
            distances = np.abs(archive.scaled(archive.losses[:, places].T)[:, None] - there).max(axis=2)
            for row in np.argsort(-distances.min(axis=1) / 2 ** archive.tries[places], kind="stable"):
                place, nearest = int(places[row]), int(distances[row].argmin())
                if distances[row, nearest] > self._spacing(archive[place], taken[nearest]):
                    aim = Aim.around(archive, place, distances[row, nearest])
                    archive.tries[place] += 1
                    pursuit = Pursuit(self._run, archive[place], self._neighbors, aim)
                    pursuit.fit_mesh(archive)
                    return pursuit
            is_open[places] = False
        return None

    def _spacing(self, one: Evaluation, other: Evaluation) -> float:
        """How far apart two descents must be. A continuous front has no end, so a run with no budget needs a limit."""
        if self._run.settings.has_budget:
            return 0.0
        spacing: float = _RESOLUTION ** (1 / (len(one._losses) - 1))
        return spacing if one._point.discrete == other._point.discrete else _DISCRETE * spacing

    def _catch_up(self, seat: _Seat) -> Step[bool]:
        """Move a descent to the member that suits its aim best, and tell whether it is still of use."""
        archive, pursuit = self._archive, seat.pursuit
        assert pursuit is not None
        best = archive.best_for(pursuit.aim)
        if not (pursuit.trail.iterations and pursuit.barrier.is_better(best, pursuit.incumbent)):
            return True
        if not seat.is_end and any(other.pursuit and other.pursuit.incumbent is best for other in self._seats):
            self._seats.remove(seat)
            return False
        if best._point.structure == pursuit.mesh.center.structure:
            yield from pursuit.move_to(best)
        else:
            seat.pursuit = Pursuit(self._run, best, self._neighbors, pursuit.aim)
        return True

    def _iterate(self, seat: _Seat) -> Step[None]:
        archive, pursuit = self._archive, seat.pursuit
        assert pursuit is not None
        pays = [seat.pay] if seat.last_turn or seat.is_end else [seat.pay, self._newcomer.pay]
        if not self._has_tried_neighbors:  # descents may get few evaluations, and nothing else tries a user's moves
            self._has_tried_neighbors = True
            yield from watched(pursuit.try_neighbors(), seat.pay.charge)
        seat.last_turn = self._turns
        yield from watched(pursuit.advance(), *(pay.charge for pay in pays))
        self.is_unbounded |= pursuit.is_unbounded
        if pursuit.converged:
            archive.tries[archive.place_of(pursuit.incumbent)] = math.inf
            self._retire(seat)

    def _retire(self, seat: _Seat) -> None:
        assert seat.pursuit is not None
        self._seats.remove(seat)
        self._ends.append(seat.pursuit.incumbent)
