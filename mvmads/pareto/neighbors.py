"""The neighbors of the designs on the front (Pareto local search, after Paquete, Chiarandini and Stützle)."""

from collections import Counter
from collections.abc import Hashable

import numpy as np

from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent
from mvmads.engine.run import Run
from mvmads.pareto.archive import Archive
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point

_AT_ONCE = 6  # neighbors of one member in one turn
_PICKS = 8  # members without a new neighbor, after which there is nothing to do
_REST = 1.1  # it then waits until the run is this many times as long
_REMEMBERED = 64  # members whose untried neighbors are kept
_BRED = "change_label", "step_ordered"  # moves that the search on models of the goals makes itself
_WORN = 0.7  # on the weight of some discrete values, at each turn there


class FrontNeighbors:
    """A descent takes only the moves that suit its aim. This takes any that add to the front, such as a new layer."""

    def __init__(self, run: Run, archive: Archive) -> None:
        self._run, self._archive = run, archive
        self._visits = Counter[Hashable]()
        self._tries, self._wins = Counter[str | None](), Counter[str | None]()
        self._awaited: list[Candidate] = []
        self._untried: dict[Point, list[Candidate]] = {}
        self._due = 0.0

    def turn(self) -> Step[bool]:
        """Evaluate a few neighbors of a member that has much room, and tell whether there were any."""
        run, archive = self._run, self._archive
        if len(run.cache.records) < self._due:
            return False
        self._learn()
        draws = archive.room * run.rng.exponential(size=len(archive))
        members = {place: archive[place] for place in np.argsort(-draws, kind="stable")[: 4 * _PICKS].tolist()}
        weights = {place: draws[place] * _WORN ** self._visits[each._point.discrete] for place, each in members.items()}
        for place in sorted(weights, key=weights.__getitem__, reverse=True)[:_PICKS]:
            self._visits[members[place]._point.discrete] += 1
            if chosen := self._likeliest(self._new_neighbors(members[place])):
                self._awaited += chosen
                yield from run.dispatch.evaluate(chosen)
                return True
        self._due = _REST * len(run.cache.records)
        return False

    def _new_neighbors(self, member: Evaluation) -> list[Candidate]:
        run, point = self._run, member._point
        if (neighbors := self._untried.pop(point, None)) is None:
            run.activate(Descent(run, member))  # plugins see it as the center
            left_out = _BRED if "surrogate" in run.method.searches else ()
            neighbors = [each for each in run.neighborhood.of(point) if each.move not in left_out]
        run.activate(None)
        self._untried[point] = [each for each in neighbors if run.is_new(each.point)]
        if len(self._untried) > _REMEMBERED:
            del self._untried[next(iter(self._untried))]
        return self._untried[point]

    def _likeliest(self, new: list[Candidate]) -> list[Candidate]:
        """Some of `new`, by a draw of how often each kind of move adds to the front (Thompson sampling)."""
        run = self._run
        kinds = Counter(each.move for each in new)
        chances = [
            run.rng.beta(1 + self._wins[each.move], 1 + self._tries[each.move] - self._wins[each.move])
            * run.rng.random() ** (kinds[each.move] ** 0.5)  # so that a large kind does not crowd out the rest
            for each in new
        ]
        count = _AT_ONCE + -_AT_ONCE % run.settings.batch_size
        return [new[place] for place in np.argsort(chances, kind="stable")[::-1][:count]]

    def _learn(self) -> None:
        awaited, self._awaited = self._awaited, []
        for candidate in awaited:
            if evaluation := self._run.cache.get(candidate.point):
                self._tries[candidate.move] += 1
                self._wins[candidate.move] += self._archive.gain_of(evaluation) > 0
            elif self._run.dispatch.is_running(candidate.point):
                self._awaited.append(candidate)
