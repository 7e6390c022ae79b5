"""The evaluations as arrays, for the searches that fit models."""

import math
from typing import Self

import numpy as np

from mvmads.arrays import Floats, Ints, Mask
from mvmads.engine.barrier import Scalarization
from mvmads.engine.cache import without_penalties
from mvmads.engine.run import Run
from mvmads.engine.violation import limits
from mvmads.limits import MAX_GOALS
from mvmads.results.evaluation import Evaluation
from mvmads.space import Path, Point, Shape
from mvmads.surrogate.chart import Chart, kin

HUGE = 1e97  # beyond it, models see the logarithm
_SHALLOW = 0.01  # of a constraint's highest value
_CAPACITY = 1536
_RECENT, _BEST = 768, 256  # what is kept when the dataset is full, so that a model costs the same late in a run


class Dataset:
    """One row for each evaluation, and one column for each path that has occurred.

    Attributes
    ----------
    values, labels
        NaN and -1 where the variable is inactive.
    fun, violation
        Infinite for a failed evaluation.
    aim
        With several goals, what has made `fun` from them: that of the barrier that was last given to `update`.
    folded
        The keys of the `shallow` constraints that have shown themselves to be absolute values.
    serial
        The place of the evaluation in the cache.
    has_failures
        Whether any evaluation so far has failed.
    """

    def __init__(self) -> None:
        self.evaluations: list[Evaluation] = []
        self.numeric_columns: dict[Path, int] = {}
        self.label_columns: dict[Path, int] = {}
        self._columns: dict[Shape, tuple[Ints, Ints]] = {}
        self._values = np.full((_CAPACITY, 0), np.nan)
        self._labels = np.full((_CAPACITY, 0), -1)
        self._scores = np.zeros((_CAPACITY, 2))
        self._losses = np.zeros((_CAPACITY, MAX_GOALS))
        self._keys = np.zeros((_CAPACITY, 4), dtype=np.int64)
        self._outputs = np.zeros((_CAPACITY, 1))
        self._counts = np.zeros(_CAPACITY, dtype=int)  # of the outputs in each row
        self.has_failures = False
        self._signatures: dict[object, int] = {}
        self._ranges: dict[int, tuple[Floats, ...]] = {}
        self.folded: set[tuple[int, int]] = set()
        self._seen = 0
        self.aim: Scalarization | None = None

    def update(self, run: Run, aim: Scalarization | None = None) -> Self:
        """Add the evaluations that are new in the cache."""
        records, violation = run.cache.records, run.cache.violation
        if aim is not self.aim:
            self._take_aim(aim)
        if self._seen < len(records):
            for serial in range(self._seen, len(records)):
                self._append(serial, records[serial], sum(violation.rank(records[serial])[:2]))
            self._seen = len(records)
            if len(records) <= 64 and self._outputs.shape[1] > 1:  # the scales of the constraints are still changing
                self.violation[:] = [sum(violation.rank(each)[:2]) for each in self.evaluations]
        return self

    values = property(lambda self: self._values[: len(self.evaluations)])
    labels = property(lambda self: self._labels[: len(self.evaluations)])
    fun = property(lambda self: self._scores[: len(self.evaluations), 0])
    violation = property(lambda self: self._scores[: len(self.evaluations), 1])
    serial = property(lambda self: self._keys[: len(self.evaluations), 0])

    def columns(self, shape: Shape) -> tuple[Ints, Ints]:
        """The columns of a shape's numbers and labels."""
        if shape not in self._columns:
            if len(self._columns) > _CAPACITY:
                self._columns.clear()
            numbers = [self.numeric_columns.setdefault(path, len(self.numeric_columns)) for path in shape.numeric_paths]
            labels = [self.label_columns.setdefault(path, len(self.label_columns)) for path in shape.label_paths]
            self._columns[shape] = np.array(numbers, dtype=int), np.array(labels, dtype=int)
            if more := len(self.numeric_columns) - self._values.shape[1]:
                self._values = np.hstack([self._values, np.full((_CAPACITY, more), np.nan)])
            if more := len(self.label_columns) - self._labels.shape[1]:
                self._labels = np.hstack([self._labels, np.full((_CAPACITY, more), -1)])
        return self._columns[shape]

    def like(self, evaluation: Evaluation) -> Ints:
        """The rows in the chart of `evaluation` that have the same constraints, or that failed."""
        rows = self.shaped_like(evaluation)
        return rows.compress(self._keys[rows, 1] == hash(kin(evaluation._point))) if evaluation._point.labels else rows

    def shaped_like(self, evaluation: Evaluation) -> Ints:
        """The same, with any labels."""
        keys = self._keys[: len(self.evaluations)]
        rows: Ints = (keys[:, 3] == hash(evaluation._point.shape)).nonzero()[0]
        if len(self._signatures) > 1:
            rows = rows[(keys[rows, 2] == self._signature(evaluation)) | (keys[rows, 2] < 0)]
        return rows

    def have_run(self, rows: Ints) -> Mask:
        """Which of `rows` have neither failed nor returned a penalty value."""
        fun = self.fun[rows]
        values, counts = np.unique(fun[fun < np.inf], return_counts=True)
        usual = without_penalties(values.tolist())
        if len(usual) > 3 and counts[len(usual) - 1] > 2 and usual[-1] - usual[-2] > usual[-2] - usual[0]:
            usual.pop()  # a modest penalty shows by coming again and again
        found: Mask = fun <= (usual[-1] if usual else -np.inf)
        return found

    def vectors(self, rows: Ints, chart: Chart) -> Floats:
        numbers, labels = self.columns(chart.center.shape)
        vectors = self._values.take(rows, 0).take(numbers, 1)
        return chart.vectors(vectors, self._labels[rows][:, labels]) if chart.labels else vectors

    def comparable(self, rows: Ints, evaluation: Evaluation) -> bool:
        """Whether all of `rows` that did not fail have the same constraints as `evaluation`."""
        return bool(np.isin(self._keys[rows, 2], (-1, self._signature(evaluation))).all())

    def outputs(self, rows: Ints) -> Floats:
        """The value and the constraints of comparable rows."""
        if not len(rows):
            return np.zeros(0)
        outputs = self._outputs.take(rows, 0)[:, : self._counts[rows[0]]]
        if self.aim:
            outputs[:, 0] = np.minimum(self.fun[rows], 1e100)
        return outputs

    def shallow(self, evaluation: Evaluation) -> dict[tuple[int, int], float]:
        """The constraints that have never been much below 0, and how far. A key is a signature and an output."""
        if (ranges := self._ranges.get(signature := self._signature(evaluation))) is None:
            return {}
        count = 1 + len(evaluation.constraints)
        lows, highs = (each[:count].tolist() for each in ranges)
        return {(signature, at): max(-lows[at], 0.0) for at in range(1, count) if -lows[at] < _SHALLOW * highs[at]}

    def encoded(self, points: list[Point]) -> tuple[Floats, Ints]:
        """The `values` and `labels` that `points` would have."""
        columns = [self.columns(point.shape) for point in points]
        values = np.full((len(points), len(self.numeric_columns)), np.nan)
        labels = np.full((len(points), len(self.label_columns)), -1)
        for row, (point, (of_numbers, of_labels)) in enumerate(zip(points, columns, strict=True)):
            values[row][of_numbers] = point.values
            if point.labels:
                labels[row][of_labels] = point.labels
        return values, labels

    def _append(self, serial: int, evaluation: Evaluation, violation: float) -> None:
        if len(self.evaluations) == _CAPACITY:
            self._thin()
        row, point = len(self.evaluations), evaluation._point
        numbers, labels = self.columns(point.shape)
        self._values[row][numbers] = point.values
        if point.labels:
            self._labels[row][labels] = point.labels
        outputs = outputs_of(evaluation, self.aim)
        self._losses[row, : len(evaluation._losses)] = evaluation._losses
        self._scores[row] = outputs[0] if not evaluation.error else np.inf, violation
        self._keys[row] = serial, hash(kin(point)), self._signature(evaluation), hash(point.shape)
        if len(outputs) > self._outputs.shape[1]:
            narrow, self._outputs = self._outputs, np.zeros((_CAPACITY, len(outputs)))
            self._outputs[:row, : narrow.shape[1]] = narrow[:row]
        self._outputs[row, : len(outputs)], self._counts[row] = outputs, len(outputs)
        self.has_failures |= bool(evaluation.error)
        if len(outputs) > 1 and not evaluation.error:
            ranges = self._ranges.get(signature := int(self._keys[row, 2]))
            self._ranges[signature] = (
                (np.minimum(ranges[0], outputs), np.maximum(ranges[1], outputs)) if ranges else (np.array(outputs),) * 2
            )
        self.evaluations.append(evaluation)

    def _take_aim(self, aim: Scalarization | None) -> None:
        self.aim = aim
        if len(ran := np.flatnonzero(self.fun < np.inf)):
            losses = self._losses[ran, : len(self.evaluations[0]._losses)]
            self.fun[ran] = np.clip(aim(losses) if aim else losses[:, 0], -1e100, 1e100)

    def _thin(self) -> None:
        kept = np.union1d(np.lexsort((self.fun, self.violation))[:_BEST], np.arange(_CAPACITY - _RECENT, _CAPACITY))
        for array in (self._values, self._labels, self._scores, self._losses, self._keys, self._outputs, self._counts):
            array[: len(kept)] = array[kept]
        self.evaluations = [self.evaluations[row] for row in kept]
        self._values[len(kept) :], self._labels[len(kept) :] = np.nan, -1

    def _signature(self, evaluation: Evaluation) -> int:
        if evaluation.error:
            return -1
        parts = evaluation.constraints, evaluation.hard_constraints, evaluation.equalities
        key = tuple([frozenset(part) if isinstance(part, dict) else len(part) for part in parts])
        return self._signatures.setdefault(key, len(self._signatures))


def outputs_of(evaluation: Evaluation, aim: Scalarization | None = None) -> list[float]:
    """The value and the `limits`, kept far from overflow."""
    loss = float(aim(np.array(evaluation._losses))) if aim else evaluation._loss
    is_constrained = evaluation.constraints or evaluation.hard_constraints or evaluation.equalities
    outputs = [loss, *[value for _, value in limits(evaluation)]] if is_constrained else [loss]
    return [value if abs(value) < HUGE else _compressed(value) for value in outputs]


def _compressed(value: float) -> float:
    return math.copysign(HUGE * (1 + math.log(min(abs(value), 1e308) / HUGE)), value)
