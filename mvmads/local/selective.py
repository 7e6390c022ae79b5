"""The selective poll of N(x) and extended poll: evaluations go to the neighbors most likely to repay them."""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from itertools import chain

from mvmads.engine.branch import Branch
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent
from mvmads.engine.extended_poll import keyed
from mvmads.engine.iteration import iterate
from mvmads.engine.neighbor_step import TRIGGER_FLOOR, NeighborStep
from mvmads.engine.neighborhood import Survey
from mvmads.engine.ordering import by_searches
from mvmads.local.compound_moves import second_moves, transfers
from mvmads.local.extended_poll_candidates import ExtendedPollCandidate, ExtendedPollCandidates, gap
from mvmads.local.insertion_moves import growing, insertion, splits
from mvmads.local.label_order import undeclared
from mvmads.local.move_statistics import MoveStatistics, is_reordering
from mvmads.local.progress import has_joined, is_notable
from mvmads.results.evaluation import Evaluation

_SHARE = 0.3  # of a descent's evaluations, below which neighbors get a turn even after a small success
_RECENT = 128  # evaluations whose values set the trigger
_LAST_CHANCES = 3
_LOOK = 0.2  # of what a descent has spent, after which it gets no further chance
_INSERTIONS, _MOST_INSERTIONS = 3, 30  # new items drawn in one turn, and kept
_EARLY = 0.3  # the weight of what an extended poll gained in the first half of its turn
_QUOTA = 1.0  # neighbors evaluated in one turn, for each variable
_ALLOWANCE = 4  # evaluations in one extended poll, for each continuous variable


class Selective:
    """Makes the neighbor step of each descent, and holds what those of one run learn together.

    Attributes
    ----------
    one_basin
        As for `ExtendedPollCandidates`.
    """

    def __init__(self) -> None:
        self.statistics = MoveStatistics()
        self.one_basin: set[Hashable] = set()

    def __call__(self, descent: Descent) -> NeighborStep:
        return PromisingNeighbors(descent, self)


class PromisingNeighbors(NeighborStep):
    """Remembers, across the iterations of a descent, how each move has fared."""

    def __init__(self, descent: Descent, shared: Selective) -> None:
        self.descent = descent
        self.leads = ExtendedPollCandidates(descent, shared.one_basin, shared.statistics)
        self.spent = 0
        self.statistics = shared.statistics
        self._rate = math.inf if descent.mesh.center.shape.lengths else 0.0  # the gain for each evaluation, last time
        self._insertions: list[Candidate] = []
        self._looked_from: Evaluation | None = None
        self._has_looked_twice = False

    @property
    def floor(self) -> float:
        """In the objective's own units."""
        return TRIGGER_FLOOR * (self.descent.spread or 1.0)

    def poll(self) -> Step[None]:
        progress, trail = self.descent.progress, self.descent.trail
        rate = progress.gain / max(trail.spent - (trail.stops[-1][0] if trail.stops else 0), 1)
        gain_is_small = progress.gain < 0.05 * trail.total_gain
        have_waited_long = self.spent < _SHARE * trail.spent
        if progress.success and not (gain_is_small and have_waited_long) and rate >= self._rate:
            return
        gain, spent = progress.gain, self.spent
        success = yield from self._poll_neighbors()
        for _ in range(self.descent.size if success and self.descent.mesh.center.shape.lengths else 0):
            if progress.gain - gain <= rate * (self.spent - spent) or not (yield from self._poll_neighbors()):
                break
        if not success and (self.descent.is_finest or not progress.advice.unfinished):
            yield from self._extended_poll(self._recent_spread)
        self._rate = (progress.gain - gain) / max(self.spent - spent, 1)

    def moved(self) -> None:
        self._insertions = []

    def look_further(self) -> Step[bool]:
        """Open the trigger wide: once a descent has stalled, a far neighbor is a better bet than a random restart."""
        descent, before = self.descent, self.descent.incumbent
        if self._looked_from and not is_notable(descent, self._looked_from):
            if self._has_looked_twice:
                return False
            self._has_looked_twice = True
        else:
            self._looked_from, self._has_looked_twice = before, False
        end = self.spent + _LOOK * descent.trail.spent
        for chance in range(_LAST_CHANCES if len(descent.mesh.dense) else 0):
            if descent.incumbent is before and (not chance or self.spent < end):
                descent.run.activate(descent)
                yield from self._extended_poll(lambda: math.inf)
        return descent.incumbent is not before

    def _recent_spread(self) -> float:
        """The usual trigger. Shifting the objective leaves it alone, and it narrows as the run closes in."""
        descent, best = self.descent, self.descent.value
        recent = (each for each in descent.run.cache.records[-_RECENT:] if not each.error)
        distances = sorted(abs(descent.barrier.value(each) - best) for each in recent)
        return distances[3 * len(distances) // 4] if distances else 0.0

    def _poll_neighbors(self) -> Step[bool]:
        """Evaluate a few neighbors or, on the finest mesh, all: convergence needs the whole of N(x)."""
        descent, run = self.descent, self.descent.run
        center, spent = descent.incumbent, descent.trail.spent
        survey = run.neighborhood.survey(center._point)
        neighbors = [*survey.neighbors, *(self._further(survey) if survey.has_builtin else ())]
        if run.settings.has_budget or not descent.is_finest:
            neighbors = [each for each in neighbors if not self.statistics.changes_nothing(center._point, each)]
        moves = dict(keyed(neighbors))
        self.leads.keep(moves)
        fresh = {key: each for key, each in moves.items() if run.cache.get(each.point) is None}
        fresh = undeclared(center._point, fresh, run.rng)
        quota = int(_QUOTA * descent.size) + 2
        quota += -quota % run.settings.batch_size
        known = [each for key, each in moves.items() if key not in fresh]
        chosen = [*self._ranked(fresh), *fresh.values()] if descent.is_finest else self._ranked(fresh)[:quota]
        rest = run.neighborhood.whole(center._point) if descent.is_finest and not survey.is_whole else ()
        success = yield from descent.attempt(chain(known, chosen, rest), opportunistic=run.method.opportunistic)
        self.spent += descent.trail.spent - spent
        for key, neighbor in moves.items():
            evaluation = run.cache.get(neighbor.point)
            if evaluation is not None and self.leads.note(key, neighbor, evaluation, center):
                is_same = _is_same(evaluation, center)
                self.statistics.note(center._point, neighbor, gap(descent, evaluation, center), is_same)
                if is_same and is_reordering(center._point, neighbor.point):
                    self.leads.drop(key)
        return success

    def _further(self, survey: Survey) -> Iterator[Candidate]:
        """The neighbors that only a run can give: drawn at random, or built on how others have fared."""
        descent, run = self.descent, self.descent.run
        center = descent.mesh.center
        base, name = (center, "new_item") if growing(center) else (self.leads.best_shortening(), "relocate_item")
        if base is not None:
            self._insertions += filter(None, (insertion(run, base, name) for _ in range(_INSERTIONS)))
            self._insertions = self._insertions[-_MOST_INSERTIONS:]
            if base is not center:
                yield from splits(run, base, name)
        yield from (each if base is center else replace(each, origin=None) for each in self._insertions)
        if len(survey.rejected) > len(survey.neighbors):
            yield from {each.point: each for each in second_moves(descent, survey.rejected)}.values()
        if run.settings.feasible:
            yield from transfers(descent)

    def _extended_poll(self, default_trigger: Callable[[], float]) -> Step[None]:
        """Give some iterations to the descents that are closest to overtaking the incumbent."""
        descent, run = self.descent, self.descent.run
        self.leads.add_search_results()
        if not self.leads or not (trigger := run.trigger(descent.value, default_trigger, self.floor)):
            return
        allowance = _ALLOWANCE * (descent.mesh.axes.continuous.sum() + 1)
        while lead := self.leads.most_promising(trigger):
            is_tie = descent.is_finest and lead.gap < self.floor  # the convergence theory needs these
            if allowance <= 0 and not is_tie:
                return
            spent = yield from self._follow(lead)
            allowance -= max(spent, 0.5)
            if lead.branch and lead.branch.has_overtaken:
                self.statistics.win(lead.candidate.move)
                lead.branch.hand_over()
                lead.improvement_rate = 0.0
                return

    def _follow(self, lead: ExtendedPollCandidate) -> Step[int]:
        """Run one iteration from a lead, and return what it cost."""
        descent, run = self.descent, self.descent.run
        if lead.branch is None:
            self.statistics.follow(lead.candidate.move)
        branch = lead.branch = lead.branch or Branch(descent, lead.candidate, lead.evaluation, holds=self._is_at_step)
        before, spent, first = branch.incumbent, branch.trail.spent, len(run.cache.records)
        yield from iterate(branch)
        run.activate(descent)
        gained = gap(descent, before, descent.incumbent) - gap(descent, branch.incumbent, descent.incumbent)
        first_half = run.cache.records[first : (first + len(run.cache.records) + 1) // 2]
        midway = min(gap(descent, each, descent.incumbent) for each in (before, *first_half))
        lately = midway - gap(descent, branch.incumbent, descent.incumbent)
        lead.improvement_rate = (
            0.0 if branch.converged else max(lately, _EARLY * gained, 0.0) + lead.improvement_rate / 4
        )
        if has_joined(branch, descent.incumbent):
            self.leads.one_basin.add(branch.mesh.center.discrete)
        self.spent += branch.trail.spent - spent
        descent.trail.spend(branch.trail.spent - spent)
        return branch.trail.spent - spent

    def _is_at_step(self, column: int, value: float) -> bool:
        """An extended poll leaves single steps out: the neighbors of the center take them."""
        return bool(self.descent.mesh.at_step[column])

    def _ranked(self, fresh: dict[Hashable, Candidate]) -> list[Candidate]:
        """Untried moves first, by turns as their kind has fared and as the model expects; then those due again."""
        center, leads = self.descent.mesh.center, self.leads.of_moves
        untried = [each for key, each in fresh.items() if key not in leads]
        by_kind = sorted(untried, key=lambda each: self.statistics.expected_gap(center, each))
        by_turns = chain.from_iterable(zip(by_kind, by_searches(self.descent, untried), strict=True))
        due = [key for key in fresh if key in leads and leads[key].due <= self.descent.trail.iterations]
        again = (fresh[key] for key in sorted(due, key=lambda key: leads[key].gap))
        return list({each.point: each for each in chain(by_turns, again)}.values())


def _is_same(evaluation: Evaluation, other: Evaluation) -> bool:
    """Whether their values differ by no more than rounding, and one is as feasible as the other."""
    pairs = zip(evaluation._losses, other._losses, strict=True)
    return evaluation.feasible == other.feasible and all(math.isclose(*pair, rel_tol=1e-12) for pair in pairs)
