"""The search over scenarios: it hands simulations to the workers, and checks the engine's best designs in full."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.run import Run
from mvmads.results.case import Case
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Stop
from mvmads.robust.designs import DesignSearch
from mvmads.robust.forecast import Forecaster
from mvmads.robust.outputs import Table
from mvmads.robust.response import Neighbors
from mvmads.robust.screening import Rigor, Screening, Standard
from mvmads.robust.simulations import Nominal, Simulations, merged
from mvmads.search.repeats import awaited, spent
from mvmads.search.surrogate_problem import PartsOf
from mvmads.space import Point
from mvmads.surrogate.selection import selected

VERIFY = "verify"
_GAP, _LATEST = 6, 0.4  # times the number of scenarios, and share of the run: after both, a check is overdue
_GROWTH = 0.15  # of the run, between two checks or two reviews
_CALM = 0.015  # of the gain since the last check: a smaller step shows that the search is closing in
_SMALL = 1e-3  # of the values: a gain that can wait
_ENDING = 2.0  # times the number of scenarios: with so few left, each gain is checked at once
_FRONT_SHARE = 0.4  # of the budget, which may go to checking a front at the end
_MATERIAL = 0.25  # of the gain since the last check: an estimate that was off by more has misled the search
_KEPT = 90  # designs from which the engine starts again
_RETRIED = 3  # of those that are in doubt again then
_UNBOUNDED = -1e290


class ScenarioSearch:
    """The engine's designs are screened, so its best ones rest partly on estimates until they are checked.

    If a check shows that the estimates have misled it, the engine starts again from all that is known by then.

    Attributes
    ----------
    shifted
        Adds the margins for tolerances to a design's table. The engine must `restart` when it changes.
    budget
        The number of evaluations by which the search must have ended.
    """

    def __init__(self, run: Run, parts_of: PartsOf) -> None:
        self._run, self._parts_of = run, parts_of
        self.simulations = Simulations(run.settings)
        self.neighbors = Neighbors(self.simulations)
        self._forecaster = Forecaster(self.neighbors)
        self.shifted: Callable[[Point, Table], Table] = lambda _, table: table
        self.budget = run.settings.max_evals or math.inf
        self._rigor, self._read, self._restarts = Rigor.DOUBTFUL, 0, 0
        self._open: dict[int, Screening] = {}
        self._asked = Counter[Nominal]()  # replications
        self._checked_at, self._checked = spent(run), math.inf
        self._next_review = 0.0  # designs
        self._cost = 1.0  # simulations for each design, of late
        self._leading: set[Nominal] = set()
        self._update()
        self.restart()

    def search(self, until: float = math.inf) -> Step[Stop | None]:
        """Go on `until` so many evaluations have begun, or tell why the search has ended."""
        run = self._run
        while spent(run) < min(until, self.budget):
            if stop := self._stop():
                if not (yield from self._check(math.inf)) and not self._seeks_proof(stop):
                    return stop
            elif self._rigor is Rigor.DOUBTFUL and self._is_ending():
                self._rigor = Rigor.ALL
                yield from self._check(self.budget)
            elif self._is_due():
                yield from self._check(spent(run) + (spent(run) - self._checked_at) / 3)
            elif len(self.simulations.firsts) >= self._next_review:
                self._review()
            else:
                yield from self._turn()
        return None

    def completed(self, point: Point, rigor: Rigor = Rigor.REGARDLESS, *, alone: bool = True) -> Step[Screening]:
        """Simulate a design in the scenarios that it lacks. Unless `alone`, other designs fill the idle workers."""
        standard = replace(self._standard(), rigor=rigor, has_lost=lambda each: not each.feasible)
        screening = self._screening(Candidate(point, VERIFY), standard)
        while not screening.is_settled:
            yield from self._turn(screening, alone=alone)
        return screening

    def launch(self, candidates: Iterable[Candidate]) -> Step[None]:
        """Simulate built units, and wait for them."""
        waiting = iter(candidates)
        while batch := list(islice(waiting, self._run.settings.batch_size)):
            yield from self._run.dispatch.launch(batch)
        yield from self.drained()

    def drained(self) -> Step[None]:
        yield from awaited(self._run)
        self._update()

    @np.errstate(all="ignore")
    def restart(self, center: Point | None = None) -> None:
        """Start the engine from the latest estimates. It is told of the other designs when it asks for them."""
        simulations, settings = self.simulations, self._run.settings
        strays = merged(simulations.strays, settings)
        starts = [each._point for each in sorted(strays, key=self._run.cache.violation.rank)[:1] if not each.error]
        is_parallel = settings.asynchronous or settings.batch_size > 1
        inner = replace(
            settings,
            robustness=None,
            seed=settings.seed + self._restarts,
            starts=(*settings.starts, *starts),
            asynchronous=is_parallel,
            batch_size=math.ceil(settings.batch_size / (len(simulations) if settings.noisy else 1)),
            hints=merged(settings.hints, settings),
            related=tuple(merged(each, settings) for each in (*settings.related, strays) if each),
        )
        if not settings.noisy or simulations.robustness.tolerances:  # `_stop` judges them
            inner = replace(inner, target=None, patience=None)
        self.engine, self._open, self._restarts = DesignSearch(self._run, inner, self._parts_of), {}, self._restarts + 1
        self._asked = Counter({each: simulations.replications(each) for each in simulations.designs.values()})
        doubtful = self._inform(center)
        doubtful = doubtful if len(settings.goals) > 1 else doubtful[:_RETRIED]
        self.engine.run.settings = replace(inner, starts=(*doubtful, *inner.starts))

    def _inform(self, center: Point | None) -> list[Point]:
        """Give the engine the designs that are settled, and return the others, the best first."""
        simulations, engine = self.simulations, self.engine
        designs = [each for each in simulations.designs.values() if each.samples]
        if not designs:
            return []
        if center is None:
            rank, rows = self._run.cache.violation.rank, simulations.complete.items()
            best = min(rows, key=lambda row: rank(simulations.reduced(*row)), default=(designs[-1], None))[0]
            center = best.point
        designs = self._thinned(designs, center)
        is_lacking = any(each not in simulations.complete for each in designs) and not simulations.settings.noisy
        response = self._forecaster.fit(center) if is_lacking and len(simulations) > 1 else None
        found: list[tuple[Screening, Evaluation]] = []
        for design in designs:
            for number in range(simulations.replications(design) if simulations.settings.noisy else 1):
                step = next(iter(design.replication(number).values())).evaluation
                candidate = Candidate(design.point, step.step, move=step.move)
                screening = Screening(simulations, self._forecaster, candidate, self._standard(), number, response)
                found.append((screening, screening.evaluation()))
        found.sort(key=lambda pair: pair[1].id)
        is_whole = {each: simulations.settings.noisy or each.design in simulations.complete for each, _ in found}
        engine.give(evaluation for each, evaluation in found if is_whole[each])
        doubtful = []
        for each, evaluation in sorted(found, key=lambda pair: engine.run.cache.violation.rank(pair[1])):
            if not is_whole[each]:
                is_nearby = self._rigor is Rigor.PROVEN and each.design.point.discrete == center.discrete
                if each.is_settled or (is_nearby and center.values and engine.has_lost(evaluation)):
                    engine.give([evaluation])
                else:
                    doubtful.append(each.design.point)
        return doubtful

    def _thinned(self, designs: list[Nominal], center: Point) -> list[Nominal]:
        """Estimates take time. Those that are whole and need no margins take none."""
        simulations = self.simulations
        if len(designs) <= _KEPT or not (self._restarts > 1 or len(simulations) > 1):
            return designs
        features, rank = self.neighbors.features([each.point for each in designs]), self._run.cache.violation.rank
        distances = self.neighbors.distances(features, center)
        merits = [max(rank(each[0].evaluation) for each in design.samples.values()) for design in designs]
        by_merit = np.array(sorted(range(len(designs)), key=merits.__getitem__))
        here = self.neighbors.features([center])
        places = {*selected(features, here, by_merit, _KEPT * 2 // 3, everywhere=True, thin=True).tolist()}
        places.update(np.argsort(distances, kind="stable")[: _KEPT // 3].tolist())
        is_free = not simulations.robustness.tolerances
        return [
            each
            for place, each in enumerate(designs)
            if place in places or each.units or each in self._leading or (is_free and each in simulations.complete)
        ]

    def again(self, center: Point) -> None:
        """`restart`, and keep the engine's answers among what it is given."""
        self._leading = {self.simulations.of(each._point) for each in self.engine.gains.front}
        self.restart(center)

    def _stop(self) -> Stop | None:
        settings, engine = self._run.settings, self.engine
        if engine.verdict:
            return None if self._open else engine.verdict
        if (best := engine.run.cache.best) is None or (settings.noisy and not self.simulations.robustness.tolerances):
            return None
        if best.feasible and settings.target is not None and best._loss <= settings.goals[0]._signed(settings.target):
            return Stop.TARGET
        if best.feasible and best._loss < _UNBOUNDED:
            return Stop.UNBOUNDED
        return Stop.STALLED if settings.patience is not None and engine.gains.idle >= settings.patience else None

    def _seeks_proof(self, stop: Stop) -> bool:
        """A run does not claim that nothing is better on the word of a model. Its neighbors are screened again."""
        simulations, answers = self.simulations, self.engine.answers()
        if stop not in (Stop.CONVERGED, Stop.EXHAUSTED) or self._rigor is Rigor.PROVEN or not answers:
            return False
        if simulations.settings.noisy or all(each in simulations.complete for each in simulations.designs.values()):
            return False
        self._rigor = Rigor.PROVEN
        self.again(answers[0]._point)
        return True

    def _is_due(self) -> bool:
        """A check waits until the search has calmed down, since a design that is soon beaten needs none."""
        engine, now, count = self.engine, spent(self._run), len(self.simulations)
        if (best := engine.run.cache.best) is None or not best.feasible or (gap := now - self._checked_at) < count:
            return False
        if engine.gains.front or gap >= max(_GAP * count, _LATEST * now):
            return gap >= _LATEST * now
        gain = min(self._checked - best._loss, engine.run.cache.spread)
        is_calm = engine.last_gain < _CALM * gain or engine.gains.idle > 2 * (len(best._point.slots()) + 1)
        return is_calm and gain > _SMALL * min(engine.run.cache.spread, abs(best._loss)) and gap >= _GROWTH * now

    def _review(self) -> None:
        """Estimate the best design anew, without a simulation. A lucky estimate would bar the way to better ones."""
        simulations, cache, count = self.simulations, self.engine.run.cache, len(self.simulations.firsts)
        self._next_review = count + max(self._run.space._size + 1, _GROWTH * count)
        if (
            (best := cache.best) is None
            or simulations.settings.noisy
            or len(simulations) == 1
            or self.engine.gains.front
        ):
            return
        fresh = self._screening(Candidate(best._point, best.step), self._standard()).evaluation()
        rivals = sum(cache.is_better(each, fresh) for each in cache.records if each is not best)
        if rivals > 1 and (fresh.feasible != best.feasible or fresh._loss - best._loss > _SMALL * cache.spread):
            self.again(best._point)

    def _is_ending(self) -> bool:
        simulations, left = self.simulations, self.budget - spent(self._run)
        if left > _ENDING * len(simulations) + _FRONT_SHARE * self.budget * bool(self.engine.gains.front):
            return False
        owed = sum(len(simulations) - len(simulations.of(each._point).samples) for each in self.engine.gains.front)
        return left <= _ENDING * len(simulations) + owed

    def _check(self, until: float) -> Step[bool]:
        """Simulate the engine's answers in full, and tell whether it had to start again."""
        run, simulations, misled = self._run, self.simulations, None
        for answer in () if simulations.settings.noisy or len(simulations) == 1 else self.engine.answers():
            if answer.feasible or until == math.inf:
                rigor = Rigor.PROVEN if answer.feasible else Rigor.REGARDLESS
                exact = (yield from self.completed(answer._point, rigor, alone=until >= self.budget)).evaluation()
                if self._has_misled(answer, exact):
                    misled = misled or answer._point
            if spent(run) >= until:
                break
        self._checked_at = spent(run)
        if misled:
            self.again(misled)
        return bool(misled)

    def _has_misled(self, estimate: Evaluation, exact: Evaluation) -> bool:
        rank = self.engine.run.cache.violation.rank
        if not (estimate.feasible and exact.feasible):
            return rank(exact)[:2] != rank(estimate)[:2]
        if front := [each._losses for each in self.engine.gains.front]:
            scales = np.ptp(front, axis=0) / len(front) if len(front) > 1 else 0.0
        else:
            gain, self._checked = self._checked - exact._loss, exact._loss
            scales = gain if 0 < gain < math.inf else 0.0
        target = self._run.settings.target
        if target is not None and estimate._loss <= exact._goals[0]._signed(target) < exact._loss:
            return True
        return bool((np.subtract(exact._losses, estimate._losses) > _MATERIAL * scales).any())

    def _standard(self) -> Standard:
        return Standard(self.engine.has_lost, self.engine.rival, self.shifted, self._rigor)

    def _screening(self, candidate: Candidate, standard: Standard, number: int = 0) -> Screening:
        return Screening(self.simulations, self._forecaster, candidate, standard, number)

    def _turn(self, first: Screening | None = None, *, alone: bool = False) -> Step[None]:
        """Give each free worker a simulation, or wait for one to end."""
        run, batch = self._run, list[Candidate]()
        room = 1 if run.settings.asynchronous else run.settings.batch_size

        def start(screening: Screening, *, spare: bool = False) -> None:
            for place in screening.wanted(spare=spare)[: room - len(batch)] if len(batch) < room else ():
                screening.design.running[place] += 1
                batch.append(replace(screening.candidate, case=Case(self.simulations.names[place])))

        for screening in chain([first] if first else (), () if alone else self._open.values()):
            start(screening)
        while len(batch) < room and not alone and (opened := self._next_design()):
            start(opened)
            if opened.is_settled:  # nothing more had to be simulated, and the search may have ended by it
                self._update()
                if not batch:
                    return
        for screening in () if alone else self._open.values():
            start(screening, spare=True)
        if batch or run.dispatch.running:
            yield from run.dispatch.launch(batch)
        elif not (first or self._open):
            self.engine.verdict = self.engine.verdict or Stop.EXHAUSTED
        self._update()

    def _next_design(self) -> Screening | None:
        simulations, left = self.simulations, self.budget - spent(self._run)
        is_noisy, designs = simulations.settings.noisy, None
        if is_noisy and left < math.inf:
            designs = int(left - sum(len(each.wanted()) for each in self._open.values())) // len(simulations)
            if simulations.robustness.tolerances:  # built units measure the answer, so the engine must not
                designs = 2 * designs + len(self.engine.run.cache.history)
            elif designs < 1:
                self.engine.verdict = Stop.MAX_EVALS
        elif left < math.inf:
            designs = max(int(left / max(self._cost, len(simulations) / 3)), 1)
        if (asked := self.engine.ask(designs)) is None:
            return None
        id, candidate = asked
        design = simulations.of(candidate.point)
        self._open[id] = self._screening(candidate, self._standard(), self._asked[design] * is_noisy)
        self._asked[design] += 1
        return self._open[id]

    def _update(self) -> None:
        """Take the simulations that have ended, and tell the engine of the designs that they settle."""
        records = self._run.cache.records
        self.simulations.extend(records[self._read :])
        self._read = len(records)
        for id, screening in list(self._open.items()):
            if screening.is_settled:
                del self._open[id]
                self.engine.tell(id, screening.evaluation())
                self._cost += (min(len(screening.design.samples), 4) - self._cost) / 20
