"""The neighborhood of one evaluation in which a local model is fitted and used."""

import math

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.engine.cone import null_space
from mvmads.local.models.hyperplanes import beyond_a_jump, separating_hyperplanes
from mvmads.local.models.subproblem import Box
from mvmads.local.region import TrustRegion
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point
from mvmads.surrogate.chart import Chart, kin
from mvmads.surrogate.dataset import Dataset, outputs_of

_POINTS = 2.0  # in a fit, for each coefficient
_MOST_POINTS = 120
_CLUSTER = 0.1  # of the radius
_USABLE = np.array([1e-14, 1e12])  # the range of squared distances, in radii, at which a point tells anything
_WALL_REACH = 3.0  # radii within which a bad design raises a wall
_LEAST_STEPS = 2  # of a stepped variable, which the region holds


class Patch:
    """The evaluations near a center over some `columns` of a chart, in steps that fill the unit ball.

    Parameters
    ----------
    reduce
        If true, every step keeps the declared equalities. If false, each entry of a step still belongs to one column,
        and the equalities are rows of the `box`.

    Attributes
    ----------
    dimension
        The number of entries in a step.
    value
        The outputs at the center.
    steps, changes
        To the points that a model can follow, nearest first, and how their outputs differ from `value`.
    box
        The bounds, the declared rules, and walls against the designs nearby that went wrong.
    """

    def __init__(
        self,
        center: Evaluation,
        chart: Chart,
        dataset: Dataset,
        region: TrustRegion,
        columns: Ints,
        *,
        reduce: bool = True,
    ) -> None:
        self.center, self.chart, self.region, self.columns = center, chart, region, columns
        self.value = value = np.array(outputs_of(center, dataset.aim))
        self._lay_out(reduce)
        rows, steps, lengths = self._nearest(dataset)
        failed = steps[:0]
        if dataset.has_failures:
            ran = dataset.fun[rows] < np.inf
            rows, steps, lengths, failed = rows[ran], steps[ran], lengths[ran], steps[~ran]
        changes = dataset.outputs(rows).reshape(-1, len(value)) - value
        self.steps, self.changes = self._fence(steps, lengths, changes, failed)

    def steps_to(self, vectors: Floats) -> Floats:
        changes = self.chart.axes.apart(vectors, self.chart.vector)
        steps: Floats = (changes if self._is_whole else changes.take(self.columns, -1)).dot(self._to_step)
        return steps

    def step_to(self, point: Point) -> Floats | None:
        """None if `point` is not in the chart."""
        return self.steps_to(self.chart.vector_of(point)) if kin(point) == kin(self.chart.center) else None

    def point(self, step: Floats) -> Point:
        """The design at `step`. One that ends on a bound has the bound's very value."""
        chart, bounds = self.chart, self._bounds
        shares = bounds.rows.dot(step)
        if not (bounds.holds_the_ball() and math.hypot(*step.tolist()) < 1.005):
            shares += (shares >= bounds.high - 1e-9).astype(float) - (shares <= bounds.low + 1e-9)
        change = np.zeros(len(chart.vector))
        change[self.columns] = shares * self._reach
        return chart.point(chart.axes.displaced(chart.vector, change))

    def with_hyperplanes(self, good: Floats, bad: Floats) -> Box:
        """The box with further walls between steps that are `good` and `bad`."""
        box = self.box
        good, bad = (each[np.argsort((each * each).sum(axis=1))] for each in (good, bad))
        for normal, offset in separating_hyperplanes(good, bad):
            box = Box(np.vstack([box.rows, normal]), np.append(box.low, -np.inf), np.append(box.high, offset))
        return box

    def _lay_out(self, reduce: bool) -> None:
        """Find the maps between steps and changes in first poll sizes, and the box."""
        chart, axes, columns = self.chart, self.chart.axes, self.columns
        self._is_whole = len(columns) == len(chart.vector)
        form, inverse = self.region.form(columns)
        unit, widths = axes.first_size[columns], np.hypot.reduce(form, axis=1, initial=0)
        radii = np.maximum(self.region.radius, _LEAST_STEPS * axes.gaps(chart.vector)[columns] / unit / widths)
        lengths = radii * widths
        least = 1e-9 * lengths
        self.outward, self.inward = radii[:, None] * form, inverse / radii
        rules, self._basis = chart.rules(columns), None
        if rules is not None and reduce and len(equalities := rules.equalities):
            tilted = equalities @ self.outward
            self._basis = null_space(tilted / np.linalg.norm(tilted, axis=1, keepdims=True))
            self.outward, self.inward = self.outward @ self._basis, self._basis.T @ self.inward
            lengths = np.maximum(np.linalg.norm(self.outward, axis=1), least)
        self.dimension, self._to_step, self._reach = len(self.inward), (self.inward / unit).T, lengths * unit
        low, high = (axes.ends - axes.coordinates(chart.vector)).take(columns, 1) / self._reach
        self.box = self._bounds = Box(self.outward / lengths[:, None], np.minimum(low, 0), np.maximum(high, 0))
        if rules is not None:
            tilted = rules.rows @ self.outward
            lengths = np.linalg.norm(tilted, axis=1)
            bear = lengths > least.min()
            more = (
                tilted[bear] / lengths[bear, None],
                rules.below[bear] / lengths[bear],
                rules.above[bear] / lengths[bear],
            )
            self.box = Box(*(np.concatenate(pair) for pair in zip(self.box, more, strict=True)))

    def _nearest(self, dataset: Dataset) -> tuple[Ints, Floats, Floats]:
        """The rows that differ from the center in `columns` alone and are closest to it, their steps and lengths."""
        chart, n = self.chart, self.dimension
        rows = dataset.like(self.center, chart)
        vectors = dataset.vectors(rows, chart)
        if not self._is_whole:
            is_apart = vectors != chart.vector
            is_apart[:, self.columns] = False
            alike = (~is_apart.any(axis=1)).nonzero()[0]
            rows, vectors = rows[alike], vectors.take(alike, 0)
        steps = self.steps_to(vectors)
        squares = np.einsum("ij,ij->i", steps, steps)
        nearest = squares.argsort(kind="stable")
        squares = squares[nearest]
        usable = slice(*squares.searchsorted(_USABLE).tolist())
        nearest, squares = nearest[usable], squares[usable]
        wanted = int(min(_POINTS * n * (n + 3) / 2 + 2, max(_MOST_POINTS, 2.5 * n)))
        if len(nearest) > wanted:
            # A cluster that a smaller region has left at the center must not crowd out the points that span this one.
            order = np.maximum(squares, _CLUSTER**4 / squares).argsort(kind="stable")
            if dataset.has_failures:
                wanted = int((dataset.fun[rows[nearest[order]]] < np.inf).cumsum().searchsorted(wanted)) + 1
            chosen = order[:wanted]
            chosen.sort()
            nearest, squares = nearest[chosen], squares[chosen]
        return rows[nearest], steps.take(nearest, 0), np.sqrt(squares)

    def _fence(self, steps: Floats, lengths: Floats, changes: Floats, failed: Floats) -> tuple[Floats, Floats]:
        """Raise walls against what no quadratic can follow, and return the steps and changes that are left to fit."""
        value, sides = self.value, [(steps, failed)]
        if (beyond := beyond_a_jump(changes[:, 0], lengths, self.dimension)) is not None:
            sides.append((steps[~beyond], steps[beyond]))
            steps, changes = steps[~beyond], changes[~beyond]
        if len(value) > 1 and len(steps) > 2:
            broken = changes[:, 1:] > -value[1:]
            only_pass_or_fail = (value[1:] <= 0) & broken.any(axis=0) & ((changes[:, 1:] == 0) | broken).all(axis=0)
            for column in np.flatnonzero(only_pass_or_fail & ((~broken).sum(axis=0) >= 2)):
                sides.append((steps[~broken[:, column]], steps[broken[:, column]]))
                changes[:, 1 + column] = 0
        for good, bad in sides if self.dimension else ():
            if len(bad) and bad[0] @ bad[0] < _WALL_REACH**2:
                self.box = self.with_hyperplanes(good, bad)
        return steps, changes
