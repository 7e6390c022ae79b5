"""The selective poll of N(x) and extended poll: evaluations go to the neighbors most likely to repay them."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import chain

from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent
from mvmads.engine.extended_poll import Iterate, keyed
from mvmads.engine.ordering import by_model
from mvmads.record import Evaluation
from mvmads.space import Point
from mvmads.space.paths import family

_OPTIMISM = 4.0
_QUOTA = 1.0
_ALLOWANCE = 4
_SHARE = 0.3


@dataclass
class Lead:
    """What is known of one move: its last neighbor, and the descent from there."""

    neighbor: Candidate
    evaluation: Evaluation
    gap: float
    due: int
    tries: int = 1
    branch: Descent | None = None
    pace: float = math.inf  # what the branch gained in its last iteration


class Agenda:
    """Remembers, across the iterations of a descent, how each move has fared."""

    def __init__(self, descent: Descent) -> None:
        self.descent = descent
        self.leads: dict[Hashable, Lead] = {}
        self.spent = 0
        self.gaps_by_kind: dict[Hashable, deque[float]] = descent.run.memory.setdefault(
            Agenda, defaultdict(lambda: deque(maxlen=8))
        )

    def is_due(self) -> bool:
        """Whether small successes of the other steps have kept the neighbors waiting for too long."""
        descent = self.descent
        return self.spent < _SHARE * descent.spent and descent.progress.gain < 0.05 * descent.total_gain

    def poll(self, neighbors: list[Candidate]) -> Step[None]:
        """Evaluate a few neighbors: those that were never tried first, and the hopeless ones ever more rarely."""
        descent, run = self.descent, self.descent.run
        center, before, spent = descent.mesh.center, descent.incumbent, descent.spent
        moves = dict(keyed(neighbors))
        self.leads = {key: lead for key, lead in self.leads.items() if key in moves}
        fresh = {key: each for key, each in moves.items() if run.cache.get(each.point) is None}
        untried = [each for key, each in fresh.items() if key not in self.leads]
        by_kind = sorted(untried, key=lambda each: min(self.gaps_by_kind[_kind(center, each)], default=0.0))
        waiting = [key for key in fresh if key in self.leads and self.leads[key].due <= descent.iterations]
        waiting.sort(key=lambda key: self.leads[key].gap)
        interleaved = chain.from_iterable(zip(by_kind, by_model(descent, untried), strict=True))
        ranked = list({each.point: each for each in chain(interleaved, map(fresh.__getitem__, waiting))}.values())
        quota = int(_QUOTA * (len(center.values) + len(center.labels))) + 2
        if descent.mesh.is_finer_than(run.method.min_frame_size):  # convergence needs all of N(x)
            ranked, quota = [*ranked, *fresh.values()], 2 * len(fresh)
        known = [each for key, each in moves.items() if key not in fresh]
        descent.progress.success = False
        yield from descent.attempt([*known, *ranked[:quota]], opportunistic=run.method.opportunistic)
        self.spent += descent.spent - spent
        for key, neighbor in moves.items():
            evaluation = run.cache.get(neighbor.point)
            if evaluation is not None and (key not in self.leads or self.leads[key].evaluation is not evaluation):
                self._note(key, neighbor, evaluation, before)

    def extend(self, iterate: Iterate) -> Step[None]:
        """Give some iterations to the descents that are closest to overtaking the incumbent."""
        descent, run = self.descent, self.descent.run
        trigger = run.trigger(descent.incumbent.fun) if self.leads else 0
        allowance = _ALLOWANCE * (int(descent.mesh.axes.continuous.sum()) + 1) if trigger else 0
        while allowance > 0 and (lead := self._most_promising(trigger)):
            branch = lead.branch = lead.branch or Descent(run, lead.evaluation, descent, lead.neighbor)
            before, spent = self._gap(branch.incumbent), branch.spent
            converged = yield from iterate(branch)
            run.active = descent
            lead.pace = (
                0.0
                if converged
                else max(before - self._gap(branch.incumbent), 0) + (lead.pace / 4 if lead.pace < math.inf else 0)
            )
            if not branch.incumbent.feasible and branch.progress.moved:
                lead.pace = max(lead.pace, 1e-300)
            allowance -= branch.spent - spent
            self.spent += branch.spent - spent
            descent.spent += branch.spent - spent
            if branch.has_overtaken:
                descent.adopt(branch)
                return

    def _most_promising(self, trigger: float) -> Lead | None:
        def shortfall(lead: Lead) -> float:
            if lead.branch is None:
                return lead.gap if lead.gap < trigger else math.inf
            gap = self._gap(lead.branch.incumbent)
            return gap - _OPTIMISM * lead.pace if lead.pace and gap < _OPTIMISM * lead.pace else math.inf

        lead = min(self.leads.values(), key=shortfall, default=None)
        return lead if lead and shortfall(lead) < math.inf else None

    def _note(self, key: Hashable, neighbor: Candidate, evaluation: Evaluation, center: Evaluation) -> None:
        gap = self._gap(evaluation, center)
        self.gaps_by_kind[_kind(center._point, neighbor)].append(gap)
        old = self.leads.get(key)
        tries = old.tries + 1 if old else 1
        lead = self.leads[key] = Lead(neighbor, evaluation, gap, self.descent.iterations + 3**tries, tries)
        if old and old.branch and not self.descent.run.cache.is_better(evaluation, old.branch.incumbent):
            lead.branch, lead.pace = old.branch, old.pace

    def _gap(self, evaluation: Evaluation, center: Evaluation | None = None) -> float:
        """How far `evaluation` is behind the incumbent, with its violation priced in."""
        center = center or self.descent.incumbent
        if evaluation.error:
            return math.inf
        cache = self.descent.run.cache
        violation = sum(cache.violation.rank(evaluation)[:2]) - sum(cache.violation.rank(center)[:2])
        return (evaluation.fun - center.fun if center.feasible else 0.0) + violation * (cache.spread or 1.0)


def _kind(center: Point, neighbor: Candidate) -> Hashable:
    """What a move has in common with others that are likely to fare alike: its name, and the labels it brings in."""
    point = neighbor.point
    before, after = (
        Counter(zip(map(family, each.shape.label_paths), each.labels, strict=True)) for each in (center, point)
    )
    return neighbor.move, frozenset(after - before) if point.shape == center.shape else len(point.values) > len(
        center.values
    )
