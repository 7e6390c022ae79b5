"""Many new designs at once, bred from known ones, as rows of a `Dataset`."""

from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.auto.posterior import Encoding
from mvmads.engine.axes import Axes
from mvmads.engine.run import Run
from mvmads.space import Numeric, Path, Point, Real
from mvmads.surrogate.dataset import Dataset

_BETWEEN = 0.4  # the share of designs on the line through two others
_DIFFERENCE = 0.2  # and of those that move by the difference of two others
_CROSSED = 0.1  # and of those that take some variables from another


class Designs(NamedTuple):
    """Rows of numbers and labels, each with the row of the dataset from which it descends, and whose shape it has."""

    values: Floats
    labels: Ints
    origins: Ints

    def at(self, rows: Ints) -> "Designs":
        return Designs(self.values[rows], self.labels[rows], self.origins[rows])


def joined(parts: list[Designs]) -> Designs:
    return Designs(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


class Breeder:
    """Varies designs of any shapes together. A variable that is inactive in a design stays so."""

    def __init__(self, run: Run, dataset: Dataset, encoding: Encoding) -> None:
        self._run, self._dataset, self._encoding = run, dataset, encoding
        self._axes = Axes.of([], [])

    def offspring(self, parents: Designs, count: int, reach: tuple[float, float]) -> Designs:
        """`count` variations. Random steps are between the two shares of a variable's range in `reach`."""
        rng, axes, encoding = self._run.rng, self._all_axes(), self._encoding
        picks = rng.integers(len(parents.origins), size=(3, count))
        beside = np.clip(picks[0] + rng.choice([-2, -1, -1, 1, 1, 2], count), 0, len(parents.origins) - 1)
        picks[1] = np.where(rng.random(count) < 0.5, beside, picks[1])
        (values, labels, origins), mate, third = (parents.at(rows) for rows in picks)
        kind, size = rng.random((count, 1)), values.shape[1] + labels.shape[1]
        is_between, is_moved = kind < _BETWEEN, (kind >= _BETWEEN) & (kind < _BETWEEN + _DIFFERENCE)
        is_crossed = (kind > 1 - _CROSSED) & (rng.random((count, size)) < 0.5)
        is_mutant = (kind > _BETWEEN + _DIFFERENCE) & (kind < 1 - _CROSSED) | (rng.random((count, 1)) < 0.2)

        share = is_between * rng.uniform(-0.7, 1.0, (count, 1)) + is_crossed[:, : values.shape[1]]
        change = share * np.nan_to_num(axes.apart(mate.values, values))
        change += is_moved * rng.uniform(0, 0.7, (count, 1)) * np.nan_to_num(axes.apart(mate.values, third.values))
        labels = np.where(is_crossed[:, values.shape[1] :] & (labels >= 0) & (mate.labels >= 0), mate.labels, labels)

        draws = np.where(np.hstack([np.isnan(values), labels < 0]), np.inf, rng.random((count, size)))
        active = np.maximum(np.isfinite(draws).sum(axis=1, keepdims=True), 1)
        mutated = draws <= np.maximum(rng.exponential(1.5 / active), np.minimum(draws.min(axis=1, keepdims=True), 1))
        mutated &= is_mutant
        lengths = reach[0] * (reach[1] / reach[0]) ** rng.random((count, 1))
        steps, gaps = rng.standard_normal(values.shape) * lengths * encoding.span, axes.gaps(values)
        change += mutated[:, : values.shape[1]] * np.where(np.abs(steps) < gaps, np.sign(steps) * gaps, steps)

        moved = np.clip(axes.displaced(values, change), axes.low, axes.high)
        whole = values + np.rint((moved - values) / np.where(axes.step > 0, axes.step, 1)) * axes.step
        labels = np.where(mutated[:, values.shape[1] :], self._other_labels(labels, lengths), labels)
        return Designs(np.where(axes.step > 0, whole, moved), labels, origins)

    def point(self, designs: Designs, row: int) -> Point | None:
        """A row as a design of the space, within its declared structure and the plugins' bounds."""
        run, base = self._run, self._dataset.evaluations[designs.origins[row]]._point
        numbers, labels = self._dataset.columns(base.shape)
        point = run.subspaces.declared(base).point(base, designs.values[row, numbers])
        settled = run.neighborhood.settled(base, point._replace(labels=tuple(designs.labels[row, labels].tolist())))
        return settled and run.subspaces.confined(settled, base)

    def _other_labels(self, labels: Ints, lengths: Floats) -> Ints:
        """Any other label or, where they are ordered, one nearby."""
        rng, levels = self._run.rng, self._encoding.levels
        other = (labels + 1 + (rng.random(labels.shape) * (levels - 1)).astype(int)) % levels
        leaps = rng.standard_normal(labels.shape) * lengths * levels
        beside = np.clip(labels + (np.sign(leaps) * np.ceil(np.abs(leaps))).astype(int), 0, levels - 1)
        chosen: Ints = np.where(self._encoding.ordered, beside, other)
        return chosen

    def _all_axes(self) -> Axes:
        """The bounds and steps of every column of the dataset."""
        dataset = self._dataset
        if len(self._axes.variables) != len(dataset.numeric_columns):
            variables: dict[Path, Numeric] = dict.fromkeys(dataset.numeric_columns, Real(0, 1))
            for shape in dict.fromkeys(each._point.shape for each in dataset.evaluations):
                variables.update(zip(shape.numeric_paths, shape.numerics, strict=True))
            self._axes = Axes.of(list(variables.values()), np.nan_to_num(np.fmax.reduce(dataset.values)).tolist())
        return self._axes
