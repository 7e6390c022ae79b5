"""The selective poll of N(x) and extended poll: evaluations go to the neighbors most likely to repay them."""

from collections import Counter, defaultdict, deque
from collections.abc import Hashable
from itertools import chain

from mvmads.auto.leads import Lead, Leads, gap
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent
from mvmads.engine.extended_poll import Iterate, keyed
from mvmads.engine.ordering import by_model
from mvmads.space import Point
from mvmads.space.paths import family

_SHARE = 0.3  # of a descent's evaluations, below which neighbors get a turn even after a small success
_QUOTA = 1.0  # neighbors evaluated in one turn, for each variable
_ALLOWANCE = 4  # evaluations in one extended poll, for each continuous variable


class PromisingNeighbors:
    """Remembers, across the iterations of a descent, how each move has fared."""

    def __init__(self, descent: Descent) -> None:
        self.descent = descent
        self.leads = Leads(descent)
        self.spent = 0
        self.gaps_by_kind: dict[Hashable, deque[float]] = descent.run.memory.setdefault(
            PromisingNeighbors, defaultdict(lambda: deque(maxlen=8))
        )

    def are_due(self) -> bool:
        """After a failure, and when small successes of the other steps have kept the neighbors waiting too long."""
        descent = self.descent
        small = descent.progress.gain < 0.05 * descent.total_gain
        return not descent.progress.success or (small and self.spent < _SHARE * descent.spent)

    def poll(self) -> Step[bool]:
        """Evaluate a few neighbors or, on the finest mesh, all: convergence needs the whole of N(x)."""
        descent, run = self.descent, self.descent.run
        center, spent = descent.incumbent, descent.spent
        moves = dict(keyed(run.neighborhood.of(center._point)))
        self.leads.keep(moves)
        fresh = {key: each for key, each in moves.items() if run.cache.get(each.point) is None}
        quota = int(_QUOTA * descent.size) + 2
        quota += -quota % run.settings.batch_size
        known = [each for key, each in moves.items() if key not in fresh]
        chosen = [*self._ranked(fresh), *fresh.values()] if descent.is_finest else self._ranked(fresh)[:quota]
        success = yield from descent.attempt([*known, *chosen], opportunistic=run.method.opportunistic)
        self.spent += descent.spent - spent
        for key, neighbor in moves.items():
            evaluation = run.cache.get(neighbor.point)
            if evaluation is not None and self.leads.note(key, neighbor, evaluation, center):
                self.gaps_by_kind[_kind(center._point, neighbor)].append(gap(run, evaluation, center))
        return success

    def extended_poll(self, iterate: Iterate) -> Step[None]:
        """Give some iterations to the descents that are closest to overtaking the incumbent."""
        descent, run = self.descent, self.descent.run
        self.leads.add_search_results()
        if not self.leads or not (trigger := run.trigger(descent.incumbent.fun)):
            return
        allowance = _ALLOWANCE * (descent.mesh.axes.continuous.sum() + 1)
        while lead := self.leads.most_promising(trigger):
            is_tie = descent.is_finest and lead.gap < run.trigger_floor  # the convergence theory needs these
            if allowance <= 0 and not is_tie:
                return
            spent = yield from self._follow(lead, iterate)
            allowance -= max(spent, 0.5)
            if lead.branch and lead.branch.has_overtaken:
                descent.adopt(lead.branch)
                return

    def _follow(self, lead: Lead, iterate: Iterate) -> Step[int]:
        """Run one iteration from a lead, and return what it cost."""
        descent, run = self.descent, self.descent.run
        branch = lead.branch = lead.branch or Descent(run, lead.evaluation, descent, lead.candidate)
        before, spent = branch.incumbent, branch.spent
        yield from iterate(branch)
        run.active = descent
        gained = gap(run, before, descent.incumbent) - gap(run, branch.incumbent, descent.incumbent)
        lead.pace = 0.0 if branch.converged else max(gained, 0.0) + lead.pace / 4
        if branch.has_joined(descent.incumbent):
            self.leads.one_basin.add(branch.mesh.center.discrete)
        self.spent += branch.spent - spent
        descent.spent += branch.spent - spent
        return branch.spent - spent

    def _ranked(self, fresh: dict[Hashable, Candidate]) -> list[Candidate]:
        """Untried moves first, by turns as their kind has fared and as the model expects; then those due again."""
        center, leads = self.descent.mesh.center, self.leads.of_moves
        untried = [each for key, each in fresh.items() if key not in leads]
        by_kind = sorted(untried, key=lambda each: min(self.gaps_by_kind[_kind(center, each)], default=0.0))
        by_turns = chain.from_iterable(zip(by_kind, by_model(self.descent, untried), strict=True))
        due = [key for key in fresh if key in leads and leads[key].due <= self.descent.iterations]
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
