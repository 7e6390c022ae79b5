"""A regression of the outputs over designs as built and over scenarios."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, cast

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.checks import is_number
from mvmads.engine.violation import Violation
from mvmads.results.case import number_at
from mvmads.robust.outputs import GOAL, Key, Table
from mvmads.robust.simulations import Nominal, Simulation, Simulations
from mvmads.robust.tolerances import Units
from mvmads.space import Path, Point
from mvmads.surrogate.dataset import Dataset
from mvmads.surrogate.gaussian_process import Features
from mvmads.surrogate.model import Memories
from mvmads.surrogate.regression import Memory, Regression, Samples
from mvmads.surrogate.surrogate import Surrogate

_LARGEST = 1e100
_SPREAD = 0.3  # the standard deviation of a feature whose range is 1
_MOST_INPUTS = 8
_BEYOND = 2.0  # root mean squares of the warped data


class Neighbors:
    """Finds the designs near one, and turns designs and scenarios into numbers.

    Attributes
    ----------
    inputs
        A row for each scenario, with those of its inputs that are numbers.
    """

    def __init__(self, simulations: Simulations) -> None:
        self.simulations, self.surrogate = simulations, Surrogate(Dataset())
        scenarios = list((simulations.robustness.scenarios or {"": {}}).values())
        columns = ([each.get(name) for each in scenarios] for name in simulations.robustness._inputs)
        numbers = (_scaled(np.array(each, dtype=float)) for each in columns if all(map(is_number, each)))
        self.inputs = np.array([each for each in numbers if each.any()][:_MOST_INPUTS]).reshape(-1, len(scenarios)).T

    def nearest(self, point: Point) -> Iterator[Nominal]:
        dataset = self.surrogate.dataset.read(self.simulations.firsts, Violation(scaled=False))
        dataset.encoding.admit(point)
        rows = self.surrogate.features(dataset.designs(np.arange(len(dataset.evaluations))))
        for row in np.argsort(self.distances(rows, point), kind="stable").tolist():
            yield self.simulations.designs[dataset.evaluations[row]._point]

    def features(self, points: Sequence[Point]) -> Features:
        encoding = self.surrogate.dataset.encoding
        for point in points:
            encoding.admit(point)
        return self.surrogate.features(encoding.encode(points))

    def reach(self, units: Units) -> float:
        """About how far a unit is from its nominal design, in the features."""
        encoding, columns = self.surrogate.dataset.encoding, units.point.shape.columns
        designs = encoding.encode([units.point] * len(units.values))
        for path, values in zip(units.paths, units.values.T, strict=True):
            if path in columns:
                designs.values[:, encoding.numbers[path]] = values
        return float(np.sqrt(self.surrogate.features(designs).numbers.var(axis=0).max(initial=0))) + 1e-4

    def distances(self, rows: Features, point: Point) -> Floats:
        """Squared. Another label counts as much as the mean distance between two values of a number."""
        center = self.features([point])
        return np.asarray(
            ((rows.numbers - center.numbers) ** 2).sum(axis=1) + (rows.labels != center.labels).sum(1) / 6
        )


class Group(NamedTuple):
    """Outputs that share a kernel, as `columns` of the baseline, and the features of each scenario for them."""

    columns: Any
    regression: Regression
    scenarios: Floats


class Response:
    """Models how far the outputs are from a `baseline`, which is one design's table.

    So a scenario starts from its own level. That level is also a feature, for outputs that grow in proportion. A goal
    that has one sign throughout is modelled by its logarithm.

    Parameters
    ----------
    keys
        Those to model. The goals and the `kernels` constraints that are nearest to 0 get a kernel of their own.
    steps
        Toward the best parameters, from those in `memories`.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        neighbors: Neighbors,
        rows: Sequence[Simulation],
        baseline: Table,
        keys: set[Key],
        memories: Memories | None = None,
        *,
        kernels: int,
        steps: int,
    ) -> None:
        memories = defaultdict(Memory) if memories is None else memories
        self.baseline = baseline._replace(values=baseline.values.clip(-_LARGEST, _LARGEST))
        units = [Units.of(each.evaluation._point, each.evaluation._built) for each in rows]
        self.features = _BuiltFeatures(neighbors, units)
        features, scenarios = self.features(units), np.array([each.scenario for each in rows])
        values = np.array([[each.outputs.get(key, np.nan) for key in baseline.keys] for each in rows])
        signs = np.sign(np.vstack([values, baseline.values]))
        self._is_log = (np.abs(signs.mean(axis=0)) == 1) & [kind == GOAL for kind, _ in baseline.keys]
        offsets = np.nan_to_num(self.offsets(values, scenarios))
        self.groups: list[Group] = []
        for columns in self._grouped(offsets, keys, kernels):
            levels = _scaled(np.nan_to_num(self.baseline.values[:, columns[0]]))
            of_scenarios = np.column_stack([neighbors.inputs, levels])
            samples = Samples(offsets[:, columns], np.arange(len(rows)), np.zeros(len(columns)))
            with suppress(np.linalg.LinAlgError):
                memory = memories[baseline.keys[columns[0]]]
                regression = Regression(placed(features, of_scenarios, scenarios), samples, memory, steps=steps)
                self.groups.append(Group(np.array(columns), regression, of_scenarios))

    def offsets(self, values: Floats, scenarios: Any) -> Floats:
        """Rows of all the outputs, as the regressions take them."""
        values, levels = values.clip(-_LARGEST, _LARGEST), self.baseline.values[scenarios]
        return np.asarray(np.where(self._is_log, np.log(values / levels), values - levels))

    def values(self, group: Group, warped: Floats, scenarios: Any) -> Floats:
        """A group's outputs, from its regression's. They stay near the range of the data, as the warp is steep."""
        seen, every = group.regression.process.data.means, cast("int", np.arange(len(group.columns)))
        warped = warped.clip(seen.min(axis=0) - _BEYOND, seen.max(axis=0) + _BEYOND)
        offsets, levels = group.regression.unwarped(warped, every), self.baseline.values[scenarios][..., group.columns]
        is_log = self._is_log[group.columns]
        return np.asarray(np.where(is_log, levels * np.exp(offsets.clip(-50, 50)), levels + offsets))

    def _grouped(self, offsets: Floats, keys: set[Key], kernels: int) -> list[list[int]]:
        """Outputs that have not moved are left out."""
        names, sizes = self.baseline.keys, np.abs(offsets).mean(axis=0)
        columns = [column for column, key in enumerate(names) if key in keys and sizes[column] > 0]
        goals = [column for column in columns if names[column][0] == GOAL]
        nearness = np.fmax.reduce(self.baseline.values, axis=0) / sizes
        limits = sorted(columns[len(goals) :], key=lambda column: -nearness[column])
        return [[column] for column in goals + limits[:kernels]] + [limits[kernels:]] * (len(limits) > kernels)


def placed(features: Features, of_scenarios: Floats, scenarios: Ints) -> Features:
    """`features` with each row in its one of `scenarios`."""
    if len(of_scenarios) == 1:
        return features
    numbers, labels = features.sizes
    return Features(
        np.hstack([features.numbers, of_scenarios[scenarios]]),
        np.column_stack([features.labels, scenarios]),
        np.append(features.number_groups, numbers + np.arange(of_scenarios.shape[1])),
        np.append(features.label_groups, labels),
        features.trends,
    )


class _BuiltFeatures:
    """The features of the nominal design, with its numbers as built.

    A label that is a number, or an attribute of a label, gets a column of its own once it has scattered.
    """

    def __init__(self, neighbors: Neighbors, fitted: Sequence[Units]) -> None:
        self._encoding, self._map = neighbors.surrogate.dataset.encoding, neighbors.surrogate.features
        paths = (path for each in fitted for path in each.paths if path not in each.point.shape.columns)
        self._extras = {path: column for column, path in enumerate(dict.fromkeys(paths))}
        self._is_log, self._middle, self._width = np.zeros(len(self._extras), dtype=bool), 0.0, 1.0
        if self._extras:
            self._is_log = np.fmin.reduce(self._extra(fitted), axis=0) > 0
            extra = self._extra(fitted)
            self._middle, self._width = np.nanmean(extra, axis=0), np.nanstd(extra, axis=0) / _SPREAD + 1e-300
        self._zoom = 1.0
        if spread := float(self(fitted).numbers[:, : -len(self._extras) or None].std(axis=0).max(initial=0)):
            self._zoom = _SPREAD / max(spread, 1e-12)  # the parameters of the last fit then suit a smaller region too

    def __call__(self, units: Sequence[Units]) -> Features:
        encoding, counts = self._encoding, [len(each.values) for each in units]
        designs = encoding.encode([each.point for each in units]).at(np.repeat(np.arange(len(units)), counts))
        for each, end in zip(units, np.cumsum(counts).tolist(), strict=True):
            for path, values in zip(each.paths, each.values.T, strict=True) if each.paths else ():
                if path in each.point.shape.columns and path in encoding.numbers:
                    designs.values[end - len(values) : end, encoding.numbers[path]] = values
        for column in (encoding.labels[path] for path in self._extras if path in encoding.labels):
            designs.labels[:, column] = np.minimum(designs.labels[:, column], 0)  # its number says it all
        features = self._map(designs)
        numbers = features.numbers * self._zoom
        if not self._extras:
            return features._replace(numbers=numbers)
        extra = np.nan_to_num((self._extra(units) - self._middle) / self._width, posinf=0, neginf=0)
        groups = np.append(features.number_groups, features.sizes[0] + np.arange(len(self._extras)))
        return features._replace(numbers=np.hstack([numbers, extra]), number_groups=groups)

    def _extra(self, units: Sequence[Units]) -> Floats:
        blocks = []
        for each in units:
            x = each.point.design()
            block = np.tile([_number(x, path) for path in self._extras], (len(each.values), 1))
            for path, values in zip(each.paths, each.values.T, strict=True):
                if path in self._extras:
                    block[:, self._extras[path]] = values
            blocks.append(block)
        table = np.vstack(blocks)
        return np.where(self._is_log, np.log(table), table)


def _number(x: Any, path: Path) -> float:
    with suppress(LookupError):
        return float(value) if is_number(value := number_at(x, path)) else np.nan
    return np.nan


def _scaled(values: Floats) -> Floats:
    values = np.nan_to_num(values).clip(-_LARGEST, _LARGEST)
    return np.asarray((values - values.mean()) * _SPREAD / values.std()) if np.ptp(values) else np.zeros(len(values))
