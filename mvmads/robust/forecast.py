"""Estimates of a design's outputs in the scenarios in which it has not been simulated."""

from collections import Counter, defaultdict
from itertools import islice

import numpy as np

from mvmads.arrays import Floats
from mvmads.robust.outputs import Key, Table
from mvmads.robust.response import Neighbors, Response, placed
from mvmads.robust.simulations import Nominal, Simulation
from mvmads.robust.tolerances import Units
from mvmads.space import Point
from mvmads.surrogate.model import Memories
from mvmads.surrogate.regression import Memory

_ROWS = 100  # simulations in a fit
_EACH = 12  # of them, from one design
_KERNELS = 2
_LEARNS_EVERY = 3  # fits
_MOST_CONDITIONS = 24  # simulations of the design itself that correct its estimates
_WITNESSES = 40  # designs near one, whose failures make a scenario suspect


class Forecaster:
    """Fits a response to the simulations near a design."""

    def __init__(self, neighbors: Neighbors) -> None:
        self._neighbors, self.simulations = neighbors, neighbors.simulations
        self._memories: Memories = defaultdict(Memory)
        self._fits = 0

    def fit(self, point: Point) -> Response | None:
        """None until some design has a value in every scenario."""
        simulations = self.simulations
        if not simulations.complete:
            return None
        near = list(islice(self._neighbors.nearest(point), 4 * _ROWS))
        base = next((each for each in near if each in simulations.complete), next(reversed(simulations.complete)))
        uses = Counter(place for each in near[:_ROWS] if each not in simulations.complete for place in each.samples)
        rows = _most_used(base, uses, 2 * _EACH)
        for design in near:
            if len(rows) >= _ROWS:
                break
            rows += _most_used(design, uses, _EACH) if design is not base else []
        self._fits += 1
        steps = int(self._fits % _LEARNS_EVERY == 0)
        baseline, keys = simulations.complete[base], simulations.varying
        return Response(self._neighbors, rows, baseline, keys, self._memories, kernels=_KERNELS, steps=steps)

    def failure_rates(self, point: Point) -> Floats:
        """How often each scenario has failed nearby, at designs for which another one had not."""
        failures, trials = np.zeros((2, len(self.simulations)))
        if self.simulations.has_partial_failures:
            for design in islice(self._neighbors.nearest(point), _WITNESSES):
                for place, each in design.replication().items():
                    failures[place] += not each.outputs
                    trials[place] += 1
        return np.asarray(failures / (trials + 1))


def _most_used(design: Nominal, uses: Counter[int], count: int) -> list[Simulation]:
    """Half of them are in the scenarios that are simulated most, and the others are spread over the rest."""
    found = [each[0] for each in design.samples.values() if each[0].outputs]
    if len(found) <= count:
        return found
    found.sort(key=lambda each: -uses[each.scenario])
    others = np.linspace(count // 2, len(found) - 1, count - count // 2).astype(int)
    return found[: count // 2] + [found[place] for place in others]


class Forecast:
    """What a `response` expects of one design, corrected by each simulation of it."""

    @np.errstate(all="ignore")
    def __init__(self, response: Response, design: Nominal, varying: set[Key]) -> None:
        self._response, self._design, self._varying = response, design, varying
        scenarios = np.arange(len(response.baseline.values))
        features = response.features([Units.of(design.point)]).at(scenarios * 0)
        self._posteriors = [
            each.regression.posterior(placed(features, each.scenarios, scenarios)) for each in response.groups
        ]
        self._seen: set[int] = set()

    @np.errstate(all="ignore")
    def table(self) -> Table:
        baseline, own = self._response.baseline, self._design.replication()
        for place in [place for place in own if place not in self._seen][: _MOST_CONDITIONS - len(self._seen)]:
            self._condition(own[place])
        values, errors = baseline.values.copy(), np.zeros(baseline.values.shape)
        for group, posterior in zip(self._response.groups, self._posteriors, strict=True):
            deviation = np.hypot(posterior.deviation, group.regression.nugget * group.regression.process.scales)
            warped = posterior.mean + np.multiply.outer([-1, 0, 1], deviation)
            low, values[:, group.columns], high = self._response.values(group, warped, slice(None))
            errors[:, group.columns] = np.abs(high - low) / 2
        return self._with_own(Table(baseline.keys, values, np.where(np.isnan(values), 0, errors)), own)

    def _with_own(self, table: Table, own: dict[int, Simulation]) -> Table:
        """With the simulated values, also for the outputs that no scenario has yet changed."""
        if not own:
            return table
        known = Table.of([each.outputs for each in own.values()])
        keys = known.keys + [
            key for key in table.keys if key in self._varying and key not in known.keys and self._is_like
        ]
        columns = {key: column for column, key in enumerate(table.keys)}
        values, errors = np.full((len(table.values), len(keys)), np.nan), np.zeros((len(table.values), len(keys)))
        for place, key in enumerate(keys):
            if key in self._varying and key in columns:
                values[:, place], errors[:, place] = table.values[:, columns[key]], table.errors[:, columns[key]]
            else:
                values[:, place] = np.fmax.reduce(known.values[:, place])
        values[list(own)], errors[list(own)] = np.nan, 0
        values[list(own), : len(known.keys)] = known.values
        return Table(keys, values, errors)

    @property
    def _is_like(self) -> bool:
        """Whether the design may have the outputs of the baseline that its own simulations lack."""
        return bool(np.isnan(self._response.baseline.values).any())

    def _condition(self, simulation: Simulation) -> None:
        baseline, place = self._response.baseline, simulation.scenario
        self._seen.add(place)
        offsets = self._response.offsets(
            np.array([simulation.outputs.get(key, np.nan) for key in baseline.keys]), place
        )
        for (columns, regression, _), posterior in zip(self._response.groups, self._posteriors, strict=True):
            covariance = posterior.covariance(np.array([place]))
            misses = np.nan_to_num(regression.warped(offsets[columns]) - posterior.mean[place])
            posterior.mean += covariance / (max(covariance[place, 0], 1e-14) + regression.nugget**2) * misses
            posterior.condition(place)
