"""Designs from which a descent might overtake the incumbent."""

import math
from collections.abc import Container, Hashable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from mvmads.engine.branch import Branch
from mvmads.engine.candidate import Candidate
from mvmads.engine.descent import Descent
from mvmads.local.move_statistics import MoveStatistics
from mvmads.local.progress import has_joined
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point

_OPTIMISM = 4.0  # a descent goes on while this many more iterations like its last would close the gap
_FOUND = 3  # leads taken from the searches in one turn
_KEPT = 64
_CELL = 0.5  # in first poll sizes


@dataclass
class ExtendedPollCandidate:
    """A design that is behind the incumbent by `gap`, and the descent from it once that has begun.

    Attributes
    ----------
    due, tries
        The iteration at which its move is worth evaluating again, which comes later with each try.
    improvement_rate
        What the descent has lately gained in an iteration.
    """

    candidate: Candidate
    evaluation: Evaluation
    gap: float
    due: int = 0
    tries: int = 1
    branch: Branch | None = None
    improvement_rate: float = 0.0


class ExtendedPollCandidates:
    """The last neighbor that each move gave, and the best designs that the searches found away from the incumbent.

    Attributes
    ----------
    one_basin
        The discrete values at which a descent has led back to the incumbent. Other leads there would do so too.
    """

    def __init__(self, descent: Descent, one_basin: set[Hashable], statistics: MoveStatistics) -> None:
        self.statistics = statistics
        self.descent = descent
        self.of_moves: dict[Hashable, ExtendedPollCandidate] = {}
        self.of_searches: dict[Hashable, ExtendedPollCandidate] = {}
        self.one_basin = one_basin
        self._scanned = len(descent.run.cache.records)

    def __bool__(self) -> bool:
        return bool(self.of_moves or self.of_searches)

    def keep(self, moves: Container[Hashable]) -> None:
        self.of_moves = {key: lead for key, lead in self.of_moves.items() if key in moves}

    def note(self, key: Hashable, neighbor: Candidate, evaluation: Evaluation, center: Evaluation) -> bool:
        """Record a move's neighbor, and tell whether it is news. A descent that is ahead of it is kept."""
        old = self.of_moves.get(key)
        if old and old.evaluation is evaluation:
            return False
        tries = old.tries + 1 if old else 1
        lead = ExtendedPollCandidate(
            neighbor, evaluation, gap(self.descent, evaluation, center), self.descent.trail.iterations + 3**tries, tries
        )
        if old and old.branch and not self.descent.barrier.is_better(evaluation, old.branch.incumbent):
            lead.branch, lead.improvement_rate = old.branch, old.improvement_rate
        self.of_moves[key] = lead
        return True

    def drop(self, key: Hashable) -> None:
        """Keep a move on record, but never follow it."""
        self.of_moves[key].gap = math.inf

    def best_shortening(self) -> Point | None:
        """The best design that is known with one item less than the center, which has lost its least useful one."""
        size = len(self.descent.mesh.center.values)
        found = (lead.branch.incumbent if lead.branch else lead.evaluation for lead in self.of_moves.values())
        shorter = [each for each in found if len(each._point.values) < size and not each.error]
        return min(shorter, key=self._behind)._point if shorter else None

    def add_search_results(self) -> None:
        descent, run = self.descent, self.descent.run
        far_reaching = {name for name, search in run.searches.items() if not search.local}
        found = [each for each in run.cache.records[self._scanned :] if each.step in far_reaching and not each.error]
        self._scanned = len(run.cache.records)
        for evaluation in sorted(found, key=self._behind)[:_FOUND]:
            lead = ExtendedPollCandidate(Candidate(evaluation._point, evaluation.step), evaluation, math.inf)
            self.of_searches.setdefault(self._cell(evaluation._point), lead)
        self.of_searches.pop(self._cell(descent.mesh.center), None)
        for lead in self.of_searches.values():
            lead.gap = self._behind(lead.evaluation)
        self.of_searches = dict(sorted(self.of_searches.items(), key=lambda item: item[1].gap)[:_KEPT])

    def most_promising(self, trigger: float) -> ExtendedPollCandidate | None:
        """The lead that is expected to end lowest, among those within the trigger and those that are catching up."""

        def outlook(lead: ExtendedPollCandidate) -> float:
            if lead.branch is None:
                is_futile = lead.candidate.step != "neighbor" and lead.evaluation._point.discrete in self.one_basin
                is_worth_it = lead.gap < trigger and not is_futile
                return lead.gap * self.statistics.handicap(lead.candidate.move) if is_worth_it else math.inf
            if has_joined(lead.branch, self.descent.incumbent):
                return math.inf
            behind = self._behind(lead.branch.incumbent)
            if lead.improvement_rate and behind < _OPTIMISM * lead.improvement_rate:
                return behind - _OPTIMISM * lead.improvement_rate
            is_tie = lead.candidate.step == "neighbor" and behind < self.descent.neighbors.floor
            unfinished = not lead.branch.converged and lead.branch.mesh.level <= self.descent.mesh.level
            return behind if is_tie and unfinished and self.descent.is_finest else math.inf

        outlooks = ((outlook(lead), lead) for lead in chain(self.of_moves.values(), self.of_searches.values()))
        value, lead = min(outlooks, key=lambda pair: pair[0], default=(math.inf, None))
        return lead if value < math.inf else None

    def _behind(self, evaluation: Evaluation) -> float:
        return gap(self.descent, evaluation, self.descent.incumbent)

    def _cell(self, point: Point) -> Hashable:
        """Designs in one cell would lead to the same place."""
        axes = self.descent.run.subspaces.declared(point)
        cells = np.rint(axes.coordinates(point.values) / (_CELL * axes.first_size))
        return point.structure, tuple(np.where(axes.step > 0, point.values, cells).tolist())


def gap(descent: Descent, evaluation: Evaluation, incumbent: Evaluation) -> float:
    """How far `evaluation` is behind `incumbent`, with its violation priced at the spread of the values."""
    hard, violation, value = descent.barrier.rank(evaluation)
    allowed, own_violation, best = descent.barrier.rank(incumbent)
    if evaluation.error or (hard and not allowed):
        return math.inf
    excess = hard + violation - allowed - own_violation
    return (value - best if incumbent.feasible else 0.0) + excess * (descent.spread or 1.0)
