"""How far inside its limits a design must be for its yield, by a model of how its units scatter."""

import math
from collections import defaultdict
from functools import lru_cache
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from mvmads.arrays import Floats
from mvmads.robust.outputs import GOAL, SOFT, Key, Table
from mvmads.robust.response import Neighbors, Response, placed
from mvmads.robust.simulations import Nominal, Simulation, Simulations
from mvmads.robust.tolerances import Tolerances, Units, base_samples
from mvmads.space import Point
from mvmads.surrogate.model import Memories
from mvmads.surrogate.regression import Memory
from mvmads.surrogate.selection import best_of_cells

FAILS: Key = SOFT, "a failed simulation"
_AIM = 0.85  # of the share of units that may fail, so that a small error of the model costs no answer
_UNIT_ROWS, _NOMINAL_ROWS = 110, 70
_KERNELS = 4
_MOST_SCENARIOS = 6
_FAR = 8.0  # standard deviations, beyond which a limit loses no yield
_NORMAL, _FAILING, _MOST_UNITS = 1024, 100, 16_384  # units in a normal sample; and failing, and all, in a large one
_NEGLIGIBLE = 0.04  # standard deviations
_CHUNK = 1024


class Scatter(NamedTuple):
    """What a model expects of some units.

    `offsets` from the nominal values are by unit, scenario and output. `variances` are those of their errors.
    """

    offsets: Floats
    variances: Floats


def critical(simulations: Simulations, anchor: Nominal) -> list[int]:
    """The scenarios in which its units may fail: the worst for each output, and then the next worst."""
    table, sizes = simulations.means(anchor), _sizes(simulations)
    spread = np.fmax.reduce(table.values, axis=0) - np.fmin.reduce(table.values, axis=0) + 1e-300
    scales = np.array([sizes.get(key, 0.0) for key in table.keys]) if sizes else spread + np.abs(table.values).max(0)
    bars = np.where([kind == GOAL for kind, _ in table.keys], np.fmax.reduce(table.values, axis=0), 0.0)
    nearness = np.nan_to_num((table.values - bars) / (scales + 1e-300), nan=-np.inf)
    nearness[:, table.are_means(simulations.settings.goals) | (scales == 0)] = -np.inf
    failing = [each.scenario for each in anchor.units if not each.evaluation.feasible]
    worst = nearness.argmax(axis=0)[np.argsort(-nearness.max(axis=0), kind="stable")].tolist()
    order = chain(worst, sorted(set(failing), key=failing.count)[::-1], np.argsort(-nearness.max(axis=1)).tolist())
    near = (each for each in dict.fromkeys(order) if nearness[each].max() > -_FAR or each in failing)
    return list(islice(near, _MOST_SCENARIOS)) or worst[:1]


def _sizes(simulations: Simulations) -> dict[Key, float]:
    """The mean distance of the latest units from their nominal designs, in each output that has scattered."""
    distances: dict[Key, list[float]] = defaultdict(list)
    for design, units in simulations.units.items():
        for each in units[-_UNIT_ROWS:]:
            nominal = design.samples[each.scenario][0].outputs if each.scenario in design.samples else {}
            for key in each.outputs.keys() & nominal.keys():
                distances[key].append(abs(each.outputs[key] - nominal[key]))
    return {key: 1.25 * float(np.mean(each[-_UNIT_ROWS:])) for key, each in distances.items() if any(each)}


class Margins:
    """Shifts each limit by the mean of its scatter and some of its standard deviations, as SORA does.

    Their number is the same for all limits, and is found for each design such that it keeps the shifted limits just
    when its yield is enough. That takes the scatter as normal. A large sample at the `anchor` corrects for that.
    """

    @np.errstate(all="ignore")
    def __init__(
        self, neighbors: Neighbors, tolerances: Tolerances, anchor: Nominal, memories: Memories | None = None
    ) -> None:
        simulations = self._simulations = neighbors.simulations
        self._tolerances, self._scenarios = tolerances, critical(simulations, anchor)
        self._failing = 1 - simulations.robustness.min_yield
        rows = _rows(neighbors, anchor, tolerances.few(anchor.point), self._scenarios)
        self._can_fail = any(not each.outputs for each in rows if each.evaluation._unit is not None)
        marked = [each._replace(outputs=each.outputs | {FAILS: -1.0 if each.outputs else 1.0}) for each in rows]
        baseline, keys = simulations.means(anchor), set(_sizes(simulations))
        fit = {"memories": defaultdict(Memory) if memories is None else memories, "kernels": _KERNELS, "steps": 3}
        ran = [each for each in rows if each.outputs] or [each[0] for each in anchor.samples.values()]
        self._responses = [Response(neighbors, ran, baseline, keys, **fit)]  # type: ignore[arg-type]
        if self._can_fail:
            passing = Table([FAILS], -np.ones((len(simulations), 1)), np.zeros((len(simulations), 1)))
            self._responses.append(Response(neighbors, marked, passing, {FAILS}, **fit))  # type: ignore[arg-type]
        self._keys = [each.baseline.keys[at] for each in self._responses for group in each.groups for at in group[0]]
        self._few = lru_cache(64)(lambda point: self._scatter(tolerances.few(point)))
        self._correction = 0.0
        self.calibrate(anchor)

    @np.errstate(all="ignore")
    def __call__(self, point: Point, table: Table) -> Table:
        """`table` with the margins added, and with a limit on failing if units have."""
        table = self._extended(table)
        columns, values, scatter = self._matched(table, self._few(point))
        means, deviations = _moments(scatter)
        sigmas = self._sigmas(values, scatter, self._are_limits(table, columns)) + self._correction
        shifts = means + sigmas * deviations * self._are_limits(table, columns)
        shifted = table.values.copy()
        worst = np.nan_to_num(values + shifts, nan=-np.inf).argmax(axis=0)  # the other scenarios borrow its shift
        shifted[:, columns] += shifts[worst, np.arange(len(columns))]
        shifted[np.ix_(self._scenarios, columns)] = values + shifts
        return table._replace(values=shifted)

    @np.errstate(all="ignore")
    def calibrate(self, design: Nominal) -> bool:
        """Make the margins right at this design, and tell whether its yield is enough."""
        table = self._extended(self._simulations.means(design))
        columns, values, few = self._matched(table, self._few(design.point))
        are_limits, (means, deviations) = self._are_limits(table, columns), _moments(few)
        if not (counted := are_limits & (deviations > 0) & ~np.isnan(values)).any():
            return True
        count = int(min(_FAILING / self._failing, _MOST_UNITS))
        units, worst = self._tolerances.sample(design.point, max(count, _NORMAL)), []
        rng = np.random.default_rng(0)
        for first in range(0, len(units.values), _CHUNK):
            chunk = units._replace(values=units.values[first : first + _CHUNK])
            offsets, variances = self._matched(table, self._scatter(chunk))[2]
            built = values + offsets + np.sqrt(variances) * rng.standard_normal(offsets.shape)
            worst.append((built / deviations)[:, counted].max(axis=1))
        enough, aimed = np.quantile(np.concatenate(worst), [1 - self._failing, 1 - _AIM * self._failing])
        nearest = ((values + means) / deviations)[counted].max()
        self._correction = float(aimed - nearest) - self._sigmas(values, few, are_limits)
        return bool(enough <= 0)

    @np.errstate(all="ignore")
    def agrees(self, other: "Margins", design: Nominal) -> bool:
        """Whether both give this design much the same margins, on the outputs that matter."""
        own, theirs = (each(design.point, self._simulations.means(design)) for each in (self, other))
        if own.keys != theirs.keys:
            return False
        columns, values, few = self._matched(own, self._few(design.point))
        deviations = _moments(few)[1]
        changes = np.abs(values - self._matched(theirs, self._few(design.point))[1]) / deviations
        matter = ~self._are_limits(own, columns) | (values / deviations > -_FAR / 4)
        return not (changes[matter] > _NEGLIGIBLE).any()

    def _sigmas(self, values: Floats, scatter: Scatter, are_limits: Any) -> float:
        """How far the limit with the least margin must be, if the scatter is normal and all limits move alike."""
        means, deviations = _moments(scatter)
        heights = np.where(are_limits & (deviations > 0), (values + means) / deviations, np.nan)
        if not (near := heights > np.fmax.reduce(heights, axis=None, initial=-np.inf) - _FAR / 2).any():
            return 0.0
        centered = (scatter.offsets[:, near] - means[near]) / deviations[near]
        correlation = centered.T @ centered / len(centered)
        np.fill_diagonal(correlation, 1 + 1e-6)  # the errors of the model are independent
        normal = base_samples(_NORMAL, len(correlation)) @ np.linalg.cholesky(correlation).T
        worst = np.sort((normal + heights[near] - heights[near].max()).max(axis=1))
        tail = max(math.ceil(2 * _AIM * self._failing * len(worst)), 2)
        return float(worst[-tail:][tail // 4 : tail - tail // 4].mean())  # about the quantile, but smoother

    def _scatter(self, units: Units) -> Scatter:
        """The outputs that it models, in the scenarios that it does."""
        count = len(units.values)
        offsets, variances = [np.zeros((count, len(self._scenarios), 0))], [np.zeros((count, len(self._scenarios), 0))]
        for response in self._responses:
            features = response.features([Units.of(units.point), units])
            for group in response.groups:
                (_, regression, of_scenarios), found = group, []
                for scenario in self._scenarios:
                    posterior = regression.posterior(placed(features, of_scenarios, np.full(count + 1, scenario)))
                    mean, variance = posterior.mean, posterior.variance
                    apart = variance[1:] + variance[0] - 2 * posterior.covariance(slice(0, 1))[1:, 0]
                    errors = np.sqrt(np.maximum(apart, 0) + regression.nugget**2)[:, None] * regression.process.scales
                    low, middle, high = response.values(
                        group, mean[1:] + np.multiply.outer([-1, 0, 1], errors), scenario
                    )
                    found.append((middle - response.values(group, mean[0], scenario), ((high - low) / 2) ** 2))
                offsets.append(np.stack([each[0] for each in found], axis=1))
                variances.append(np.stack([each[1] for each in found], axis=1))
        is_built = bool(units.paths)
        return Scatter(*(np.nan_to_num(np.concatenate(each, axis=2)) * is_built for each in (offsets, variances)))

    def _extended(self, table: Table) -> Table:
        if not self._can_fail:
            return table
        values, errors = (
            np.pad(each, ((0, 0), (0, 1)), constant_values=k) for each, k in zip(table[1:], (-1, 0), strict=True)
        )
        return Table([*table.keys, FAILS], values, errors)

    def _matched(self, table: Table, scatter: Scatter) -> tuple[list[int], Floats, Scatter]:
        """The columns of `table` that it models, their values in its scenarios, and their part of `scatter`."""
        places = {key: column for column, key in enumerate(table.keys)}
        own = [place for place, key in enumerate(self._keys) if key in places]
        columns = [places[self._keys[place]] for place in own]
        values = table.values[self._scenarios][:, columns]
        return columns, values, Scatter(scatter.offsets[:, :, own], scatter.variances[:, :, own])

    def _are_limits(self, table: Table, columns: list[int]) -> Any:
        return np.array([table.keys[column][0] != GOAL for column in columns], dtype=bool)


def _moments(scatter: Scatter) -> tuple[Floats, Floats]:
    return scatter.offsets.mean(axis=0), np.sqrt(scatter.offsets.var(axis=0) + scatter.variances.mean(axis=0))


def _rows(neighbors: Neighbors, anchor: Nominal, few: Units, scenarios: list[int]) -> list[Simulation]:
    """The units nearest to the `anchor`, and the nominal designs around it that are not too close to tell apart."""
    simulations = neighbors.simulations
    near = list(islice(neighbors.nearest(anchor.point), 20 * _NOMINAL_ROWS))
    built = list(simulations.units)
    distances = neighbors.distances(neighbors.features([each.point for each in built] or [anchor.point]), anchor.point)
    built = [built[place] for place in np.argsort(distances, kind="stable")[: len(built)]]
    units = (each for design in built for each in design.units[::-1] if each.scenario in scenarios)
    cells = math.ceil(1 / neighbors.reach(few))
    places = best_of_cells(neighbors.features([each.point for each in near]), np.arange(len(near)), cells)
    designs = dict.fromkeys([anchor, *built[:3], *(near[place] for place in places)])
    nominal = (each for design in designs for place in scenarios for each in design.samples.get(place, ())[-3:])
    return [*islice(units, _UNIT_ROWS), *islice(nominal, _NOMINAL_ROWS)]
