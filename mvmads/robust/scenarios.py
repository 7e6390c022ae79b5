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
from mvmads.results.result import Stop
from mvmads.robust.checks import GROWTH, Checks, was_lucky
from mvmads.robust.designs import DesignSearch
from mvmads.robust.forecast import Forecaster
from mvmads.robust.outputs import Table
from mvmads.robust.response import Neighbors
from mvmads.robust.restarts import inform, inner_settings, thinned
from mvmads.robust.screening import Rigor, Screening, Standard
from mvmads.robust.simulations import Nominal, Simulations
from mvmads.search.repeats import awaited, spent
from mvmads.search.surrogate_problem import PartsOf
from mvmads.space import Point

VERIFY = "verify"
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

    engine: DesignSearch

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
        self._checks = Checks(self.simulations, spent(run))
        self._has_estimates = len(self.simulations) > 1 and not run.settings.noisy
        self._next_review = 0.0  # designs
        self._cost = 1.0  # simulations for each design, of late
        self._update()
        self.restart()

    def search(self, until: float = math.inf) -> Step[Stop | None]:
        """Go on `until` so many evaluations have begun, or tell why the search has ended."""
        run = self._run
        while spent(run) < min(until, self.budget):
            if stop := self._stop():
                if not (yield from self._check(math.inf)) and not self._seeks_proof(stop):
                    return stop
            elif self._rigor is Rigor.DOUBTFUL and self._checks.is_ending(self.engine, spent(run), self.budget):
                self._rigor = Rigor.ALL
                yield from self._check(self.budget)
            elif self._checks.is_due(self.engine, spent(run)):
                yield from self._check(spent(run) + (spent(run) - self._checks.last) / 3)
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
        """Start the engine from the latest estimates, which are best near `center`."""
        simulations, violation = self.simulations, self._run.cache.violation
        kept = {simulations.of(each._point) for each in self.engine.gains.front} if self._restarts else set()
        if not (simulations.robustness.tolerances and self._restarts):  # they need no estimate
            kept.update(simulations.complete)
        self.engine = DesignSearch(self._run, inner_settings(simulations, violation, self._restarts), self._parts_of)
        self._open, self._restarts = {}, self._restarts + 1
        self._asked = Counter({each: simulations.replications(each) for each in simulations.designs.values()})
        if simulations.firsts:
            whole = (simulations.reduced(design, table) for design, table in simulations.complete.items())
            center = center or min(whole, key=violation.rank, default=simulations.firsts[-1])._point
            designs = thinned(self.neighbors, violation, center, kept)
            inform(self.engine, self._forecaster, self._standard(), designs, center)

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
        if not self._has_estimates or all(each in simulations.complete for each in simulations.designs.values()):
            return False
        self._rigor = Rigor.PROVEN
        self.restart(answers[0]._point)
        return True

    def _review(self) -> None:
        """Estimate the best design anew, which costs no simulation."""
        best, count = self.engine.run.cache.best, len(self.simulations.firsts)
        self._next_review = count + max(self._run.space._size + 1, GROWTH * count)
        if best and self._has_estimates and not self.engine.gains.front:
            fresh = self._screening(Candidate(best._point, best.step), self._standard()).evaluation()
            if was_lucky(self.engine, best, fresh):
                self.restart(best._point)

    def _check(self, until: float) -> Step[bool]:
        """Simulate the engine's answers in full, and tell whether it had to start again."""
        run, misled = self._run, None
        for answer in self.engine.answers() if self._has_estimates else ():
            if answer.feasible or until == math.inf:
                rigor = Rigor.PROVEN if answer.feasible else Rigor.REGARDLESS
                exact = (yield from self.completed(answer._point, rigor, alone=until >= self.budget)).evaluation()
                if self._checks.has_misled(self.engine, answer, exact):
                    misled = misled or answer._point
            if spent(run) >= until:
                break
        self._checks.last = spent(run)
        if misled:
            self.restart(misled)
        return bool(misled)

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
