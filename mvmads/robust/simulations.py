"""The simulations of a run, by nominal design."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from mvmads.engine.settings import Settings
from mvmads.results.evaluation import Evaluation
from mvmads.robust.outputs import Key, Table, outputs_of, with_outputs
from mvmads.space import Point


class Simulation(NamedTuple):
    """An evaluation with the place of its scenario. It has no `outputs` if it has failed."""

    evaluation: Evaluation
    scenario: int
    outputs: dict[Key, float]


@dataclass(eq=False)
class Nominal:
    """A nominal design, and what is known of it.

    Attributes
    ----------
    samples
        Its own simulations, by the place of their scenario. Only a noisy run has several for one. The k-th of each
        scenario make up the k-th replication.
    units
        The simulations of units that were built from it.
    running
        How many of its own are running in each scenario.
    """

    point: Point
    samples: dict[int, list[Simulation]] = field(default_factory=dict)
    units: list[Simulation] = field(default_factory=list)
    running: Counter[int] = field(default_factory=Counter)

    def replication(self, number: int = 0) -> dict[int, Simulation]:
        return {place: each[number] for place, each in self.samples.items() if len(each) > number}

    def failure(self, number: int = 0) -> Evaluation | None:
        return next((each.evaluation for each in self.replication(number).values() if not each.outputs), None)


class Simulations:
    """Sorts evaluations by design. It sets aside those of no scenario that the run has.

    Attributes
    ----------
    complete
        The designs that have a value in every scenario, in the order in which they came to.
    varying
        The outputs that have differed between the scenarios of some design.
    contrasts
        How many designs have a value in two scenarios or more.
    has_partial_failures
        Whether a design has failed in one scenario after it had a value in another.
    firsts
        An evaluation of each design.
    strays
        Those that were set aside, but for built units.
    """

    def __init__(self, settings: Settings) -> None:
        assert settings.robustness is not None
        self.settings, self.robustness = settings, settings.robustness
        self.names = self.robustness._names
        self._places = {name: place for place, name in enumerate(self.names)}
        self.designs: dict[Point, Nominal] = {}
        self.complete: dict[Nominal, Table] = {}
        self.varying: set[Key] = set()
        self.contrasts, self.has_partial_failures = 0, False
        self.firsts: list[Evaluation] = []
        self.strays: list[Evaluation] = []
        self.units: dict[Nominal, list[Simulation]] = {}

    def __len__(self) -> int:
        """The number of scenarios."""
        return len(self.names)

    def of(self, point: Point) -> Nominal:
        return self.designs.get(point) or self.designs.setdefault(point, Nominal(point))

    def add(self, evaluation: Evaluation) -> None:
        if (place := self._places.get(evaluation.scenario)) is None:
            self.strays += [evaluation] * (evaluation._unit is None)
            return
        design = self.of(evaluation._point)
        simulation = Simulation(evaluation, place, {} if evaluation.error else outputs_of(evaluation))
        if evaluation._unit is not None:
            design.units.append(simulation)
            self.units[design] = design.units
            return
        design.running[place] = max(design.running[place] - 1, 0)
        if not design.samples:
            self.firsts.append(evaluation)
        elif not (simulation.outputs and (other := next(iter(design.samples.values()))[0].outputs)):
            self.has_partial_failures = True
        else:
            own, self.contrasts = simulation.outputs, self.contrasts + (len(design.samples) == 1)
            self.varying.update(key for key in own | other if own.get(key) != other.get(key))
        samples = design.samples.setdefault(place, [])
        samples.append(simulation)
        if not self.settings.noisy:  # a value outranks a failure, as in the cache
            samples.sort(key=lambda each: not each.outputs)
        number = self.replications(design) - 1 if self.settings.noisy else 0
        if len(design.samples) == len(self) and design not in self.complete and not design.failure(number):
            self.complete[design] = self.table(design, number)

    def extend(self, evaluations: Iterable[Evaluation]) -> None:
        for evaluation in evaluations:
            self.add(evaluation)

    def replications(self, design: Nominal) -> int:
        """How many are whole."""
        return min(map(len, design.samples.values())) if len(design.samples) == len(self) else 0

    def table(self, design: Nominal, number: int = 0) -> Table:
        """Of a whole replication with no failure."""
        return Table.of([design.samples[place][number].outputs for place in range(len(self))])

    def means(self, design: Nominal) -> Table:
        """Over the replications of a design that has one with no failure."""
        tables = [self.table(design, each) for each in range(self.replications(design)) if not design.failure(each)]
        alike = [each.values for each in tables if each.keys == tables[0].keys]
        return tables[0]._replace(values=np.mean(alike, axis=0)) if self.settings.noisy else tables[0]

    def reduced(self, design: Nominal, table: Table, number: int = 0) -> Evaluation:
        """The evaluation that stands for a replication, whose outputs are in `table`."""
        goals, template = self.settings.goals, latest(design.replication(number).values())
        own = (each.evaluation for each in design.replication(number).values())
        template = replace(template, by_scenario={each.scenario: each for each in own if each.scenario is not None})
        if not self.settings.noisy:
            return with_outputs(template, table.reduced(goals))
        worst = self.means(design).values.argmax(axis=0).tolist() if any(each.worst_case for each in goals) else []
        return with_outputs(template, table.apart(goals, worst))

    def failed(self, failure: Evaluation) -> Evaluation:
        """A design has failed if one of its scenarios has."""
        return replace(failure, scenario=None, _partial=None if len(self) > 1 else failure._partial)


def latest(simulations: Iterable[Simulation]) -> Evaluation:
    return max((each.evaluation for each in simulations), key=attrgetter("id"))


def merged(evaluations: Sequence[Evaluation], settings: Settings) -> tuple[Evaluation, ...]:
    """Rows that only guide the search, with one for each design: reduced over whichever scenarios it has."""
    groups: dict[Point, list[Evaluation]] = defaultdict(list)
    for each in evaluations:
        if each._unit is None:
            groups[each._point].append(each)
    found = []
    for group in groups.values():
        failure = next((each for each in group if each.error), None)
        if failure or len(group) == 1:
            found.append(failure or group[0])
        else:
            found.append(with_outputs(group[-1], Table.of(list(map(outputs_of, group))).reduced(settings.goals)))
    return tuple(found)
