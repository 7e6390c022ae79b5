"""The selective poll of N(x) and extended poll: evaluations go to the neighbors most likely to repay them."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable
from itertools import chain

from mvmads.auto.leads import Lead, Leads, gap
from mvmads.auto.pace import has_joined
from mvmads.engine.branch import Branch
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent
from mvmads.engine.extended_poll import keyed
from mvmads.engine.iteration import iterate
from mvmads.engine.neighbor_step import TRIGGER_FLOOR, NeighborStep
from mvmads.engine.ordering import by_searches
from mvmads.space import Point
from mvmads.space.paths import family

_SHARE = 0.3  # of a descent's evaluations, below which neighbors get a turn even after a small success
_RECENT = 128  # evaluations whose values set the trigger
_LAST_CHANCES = 3
_QUOTA = 1.0  # neighbors evaluated in one turn, for each variable
_ALLOWANCE = 4  # evaluations in one extended poll, for each continuous variable


class Selective:
    """Makes the neighbor step of each descent, and holds what those of one run learn together.

    Attributes
    ----------
    gaps_by_kind
        How far the last neighbors of each kind were behind their centers.
    one_basin
        As for `Leads`.
    """

    def __init__(self) -> None:
        self.gaps_by_kind: dict[Hashable, deque[float]] = defaultdict(lambda: deque(maxlen=8))
        self.one_basin: set[Hashable] = set()

    def __call__(self, descent: Descent) -> NeighborStep:
        return PromisingNeighbors(descent, self)


class PromisingNeighbors(NeighborStep):
    """Remembers, across the iterations of a descent, how each move has fared."""

    def __init__(self, descent: Descent, shared: Selective) -> None:
        self.descent = descent
        self.leads = Leads(descent, shared.one_basin)
        self.spent = 0
        self.gaps_by_kind = shared.gaps_by_kind

    @property
    def floor(self) -> float:
        """In the objective's own units."""
        return TRIGGER_FLOOR * (self.descent.run.cache.spread or 1.0)

    def poll(self) -> Step[None]:
        progress, trail = self.descent.progress, self.descent.trail
        gain_is_small = progress.gain < 0.05 * trail.total_gain
        have_waited_long = self.spent < _SHARE * trail.spent
        if progress.success and not (gain_is_small and have_waited_long):
            return
        if not (yield from self._poll_neighbors()):
            yield from self._extended_poll(self._recent_spread)

    def look_further(self) -> Step[bool]:
        """Open the trigger wide: once a descent has stalled, a far neighbor is a better bet than a random restart."""
        descent, before = self.descent, self.descent.incumbent
        for _ in range(_LAST_CHANCES if len(descent.mesh.dense) else 0):
            if descent.incumbent is before:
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
        moves = dict(keyed(run.neighborhood.of(center._point)))
        self.leads.keep(moves)
        fresh = {key: each for key, each in moves.items() if run.cache.get(each.point) is None}
        quota = int(_QUOTA * descent.size) + 2
        quota += -quota % run.settings.batch_size
        known = [each for key, each in moves.items() if key not in fresh]
        chosen = [*self._ranked(fresh), *fresh.values()] if descent.is_finest else self._ranked(fresh)[:quota]
        success = yield from descent.attempt([*known, *chosen], opportunistic=run.method.opportunistic)
        self.spent += descent.trail.spent - spent
        for key, neighbor in moves.items():
            evaluation = run.cache.get(neighbor.point)
            if evaluation is not None and self.leads.note(key, neighbor, evaluation, center):
                self.gaps_by_kind[_kind(center._point, neighbor)].append(gap(descent, evaluation, center))
        return success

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
                lead.branch.hand_over()
                return

    def _follow(self, lead: Lead) -> Step[int]:
        """Run one iteration from a lead, and return what it cost."""
        descent, run = self.descent, self.descent.run
        branch = lead.branch = lead.branch or Branch(descent, lead.candidate, lead.evaluation, holds=self._is_at_step)
        before, spent = branch.incumbent, branch.trail.spent
        yield from iterate(branch)
        run.activate(descent)
        gained = gap(descent, before, descent.incumbent) - gap(descent, branch.incumbent, descent.incumbent)
        lead.pace = 0.0 if branch.converged else max(gained, 0.0) + lead.pace / 4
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
        by_kind = sorted(untried, key=lambda each: min(self.gaps_by_kind[_kind(center, each)], default=0.0))
        by_turns = chain.from_iterable(zip(by_kind, by_searches(self.descent, untried), strict=True))
        due = [key for key in fresh if key in leads and leads[key].due <= self.descent.trail.iterations]
        again = (fresh[key] for key in sorted(due, key=lambda key: leads[key].gap))
        return list({each.point: each for each in chain(by_turns, again)}.values())


def _kind(center: Point, neighbor: Candidate) -> Hashable:
    """What a move has in common with others that are likely to fare alike: its name, and the labels it brings in."""
    point = neighbor.point
    if point.shape != center.shape:
        return neighbor.move, len(point.values) > len(center.values)
    changed = [place for place, label in enumerate(point.labels) if label != center.labels[place]]
    before, after = (
        Counter((family(point.shape.label_paths[place]), each.labels[place]) for place in changed)
        for each in (center, point)
    )
    return neighbor.move, frozenset(after - before)
