"""The whole of a robust run. With tolerances it learns the margins in stages, and ends with fresh units."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle, islice

import numpy as np

from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.run import Run
from mvmads.results.case import Case
from mvmads.results.result import Stop
from mvmads.robust.margins import Margins, critical
from mvmads.robust.scenarios import ScenarioSearch
from mvmads.robust.simulations import Nominal
from mvmads.robust.tolerances import Tolerances
from mvmads.robust.yields import Yield, fresh_units
from mvmads.search.repeats import CONFIRM, spent
from mvmads.search.surrogate_problem import PartsOf
from mvmads.space.reading import default
from mvmads.surrogate.model import Memories
from mvmads.surrogate.regression import Memory

SCATTER = "scatter"
_FRESH_SHARE = 1 / 3  # of the budget, for the units that measure the yield
_FAILING, _MOST_FAILING, _MOST_FRESH = 15, 100, 5_000  # of those, expected to fail: without a budget, and with one
_FEW_FAILING = 5
_FIRST, _FIRST_SHARE = 12, 0.2  # evaluations for each variable before the first margins, and their share at most
_GROWTH = 1.5  # of the run, from one stage to the next
_LAST = 0.07  # of the search's budget, for its last stage
_STAGE_SHARE = 0.05  # of the budget, for the units of one stage, at most
_ENDINGS = 4  # times that the search may end, and go on with new margins
_CANDIDATES = 4  # for the answer, which a large sample may reject
_MOST_MEMBERS = 30  # of a front


def robustly(parts_of: PartsOf, run: Run) -> Step[Stop]:
    search = ScenarioSearch(run, parts_of)
    assert run.settings.robustness is not None
    if run.settings.robustness.tolerances:
        stop = yield from _ForYield(run, search).steps()
    else:
        stop = (yield from search.search()) or Stop.MAX_EVALS
    yield from search.drained()
    return stop


class _ForYield:
    """Each stage simulates units of the best design, fits the margins anew, and searches on with those."""

    def __init__(self, run: Run, search: ScenarioSearch) -> None:
        self._run, self._search, self._simulations = run, search, search.simulations
        self._min_yield = self._simulations.robustness.min_yield
        self._tolerances = Tolerances(self._simulations.robustness, run.space)
        self._total = self._left = run.settings.max_evals or math.inf
        self._memories: Memories = defaultdict(Memory)
        self._margins: Margins | None = None
        self._anchor: Nominal | None = None
        self._drawn = sum(map(len, self._simulations.units.values())) + spent(run)

    def steps(self) -> Step[Stop]:
        run, simulations = self._run, self._simulations
        self._tolerances.check(next(iter(run.settings.starts), None) or run.space._point({}, fill=default))
        begun = fresh_units(simulations, run.cache.records, self._tolerances, is_last=True)
        left = self._total - spent(run)
        if begun and left <= _FRESH_SHARE * self._total and not Yield.of(begun[0][1]).refutes(self._min_yield):
            yield from self._confirm(begun[0][0], int(left) // len(simulations))  # a resumed run has come this far
            return Stop.MAX_EVALS
        for may_retry in (True, False):
            self._left = self._total - spent(run)
            stop = yield from self._stages()
            count = self._fresh_count()
            if stop in (Stop.UNBOUNDED, Stop.NO_START) or not (answers := (yield from self._answers())):
                return stop if stop is not Stop.MAX_EVALS else (yield from self._spend())
            if self._total < math.inf:
                left = int(self._total - spent(run)) // len(simulations)
                count = left if stop is Stop.MAX_EVALS else min(count, left)
            if (yield from self._measure(answers, count, may_retry=may_retry)):
                break
        return stop

    def _spend(self) -> Step[Stop]:
        """No design has a value in every scenario, so there is nothing to measure."""
        self._search.budget = self._total
        return (yield from self._search.search()) or Stop.MAX_EVALS

    def _fresh_count(self) -> int:
        """With no limits, only a failed simulation loses yield, and a few units show whether that happens."""
        left, failing, tables = self._left, 1 - self._min_yield, self._simulations.complete.values()
        if tables and all(len(each.keys) == len(self._run.settings.goals) for each in tables):
            left = min(left, 2 * len(self._simulations) * min(_FEW_FAILING / failing, _MOST_FRESH))
        if left == math.inf:
            return min(math.ceil(_FAILING / failing), _MOST_FRESH)
        return int(min(min(_FRESH_SHARE * self._total, left / 2) / len(self._simulations), _MOST_FAILING / failing))

    def _stages(self) -> Step[Stop]:
        run, search = self._run, self._search
        first = _FIRST * (run.space._size + 1) + 2 * len(self._simulations)
        until, endings, measured = min(first, _FIRST_SHARE * (1 - _FRESH_SHARE) * self._total), 0, 0
        while True:
            budget = search.budget = self._total - self._fresh_count() * len(self._simulations)
            last = budget - _LAST * (budget - self._total + self._left) if budget < math.inf else math.inf
            stop = yield from search.search(until)
            if stop in (Stop.UNBOUNDED, Stop.NO_START) or spent(run) >= budget:
                return stop or Stop.MAX_EVALS
            endings, before = endings + bool(stop), self._anchor
            if stop and (endings > _ENDINGS or self._is_anchored()):
                return stop
            yield from self._learn()
            if stop and self._anchor is before is None:
                return stop
            if run.settings.max_time is not None and self._margins:  # the run may end at any time
                count = (spent(run) - measured) // (3 * len(self._simulations))
                if budget - spent(run) > 2 * count * len(self._simulations) > 0:
                    yield from self._measure((yield from self._answers()), count)
                    measured = spent(run)
            now, cost = spent(run), self._stage_count()
            until = max(_GROWTH * now, now + 2 * cost) if self._anchor else _GROWTH * now + 1
            if until > last - 3 * cost:
                until = last - cost if now < last - 2 * cost else budget

    def _is_anchored(self) -> bool:
        """Whether the best design is as good as the one whose units gave the margins."""
        answers, anchor = self._search.engine.answers(), self._anchor
        if not (answers and anchor) or answers[0]._point.discrete != anchor.point.discrete:
            return False
        neighbors = self._search.neighbors
        distance = neighbors.distances(neighbors.features([answers[0]._point]), anchor.point)[0]
        return bool(distance <= neighbors.reach(self._tolerances.few(anchor.point)) ** 2)

    def _stage_count(self) -> int:
        if self._anchor is None:
            return 0
        size = len(self._tolerances.few(self._anchor.point).paths)
        wanted = 2 * (size + 1) * math.sqrt(len(critical(self._simulations, self._anchor)))
        return max(int(min(wanted, _STAGE_SHARE * self._total)), 2) * bool(size)

    def _learn(self) -> Step[None]:
        """With several goals the units are of the balanced design, and of others along the front by turns."""
        search, simulations = self._search, self._simulations
        if not (answers := search.engine.answers()[:4]):
            return
        designs = [simulations.of(each._point) for each in answers]
        for design in designs:
            yield from search.completed(design.point)
        if not (designs := [each for each in designs if each in simulations.complete]):
            search.restart(answers[0]._point)
            return
        anchor = self._anchor = designs[0]
        places = cycle((design, place) for design in designs for place in critical(simulations, anchor))
        count = self._stage_count() * min(len(designs), 2)
        yield from search.launch(next(self._unit(design, [place], SCATTER)) for design, place in islice(places, count))
        self._margins = Margins(search.neighbors, self._tolerances, anchor, self._memories)
        if not (isinstance(search.shifted, Margins) and self._margins.agrees(search.shifted, anchor)):
            self._search_again(anchor)

    def _search_again(self, center: Nominal) -> None:
        self._search.shifted = self._margins or self._search.shifted
        self._search.restart(center.point)

    def _answers(self) -> Step[list[Nominal]]:
        """The designs to measure. A large sample of the model must agree that the first has the yield."""
        search, simulations = self._search, self._simulations
        for _ in range(_CANDIDATES):
            if not (answers := search.engine.answers()):
                return []
            design = (yield from search.completed(answers[0]._point)).design
            if design in simulations.complete and (not self._margins or self._margins.calibrate(design)):
                break
            if design in simulations.complete and not answers[0].feasible:
                break
            self._search_again(design)
        designs = [design, *(simulations.of(each._point) for each in answers[1:])]
        return [each for each in designs if each in simulations.complete]

    def _measure(self, answers: list[Nominal], count: int, *, may_retry: bool = False) -> Step[bool]:
        """Simulate `count` fresh units, at least half of them of the first. Give up early if that falls far short."""
        if not answers:
            return True
        others = answers[1 : 1 + min(_MOST_MEMBERS - 1, count // 4)]
        each = count // (2 * len(others) + 1) if others else 0
        own = count - each * len(others)
        yield from self._confirm(answers[0], own // 3)
        begun = fresh_units(self._simulations, self._run.cache.records, None, is_last=True)
        if may_retry and begun and Yield.of(begun[0][1]).refutes(self._min_yield, sigmas=3):
            return False
        yield from self._confirm(answers[0], own - own // 3)
        for design in others:
            yield from self._confirm(design, each)
        return True

    def _confirm(self, design: Nominal, count: int) -> Step[None]:
        places = list(range(len(self._simulations)))
        yield from self._search.launch(each for _ in range(count) for each in self._unit(design, places, CONFIRM))

    def _unit(self, design: Nominal, places: list[int], step: str) -> Iterator[Candidate]:
        """A new unit, in each of these scenarios."""
        self._drawn += 1
        seed = int(np.random.SeedSequence([self._run.settings.seed, self._drawn]).generate_state(1, np.uint64)[0] >> 16)
        built = self._tolerances.unit(design.point, seed)
        return (Candidate(design.point, step, case=Case(self._simulations.names[at], seed, built)) for at in places)
