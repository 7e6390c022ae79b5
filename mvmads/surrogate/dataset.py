"""The evaluations as arrays, for the searches that fit models."""

import math
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from mvmads.arrays import Floats, Ints, Mask
from mvmads.engine.barrier import Scalarization
from mvmads.engine.cache import without_penalties
from mvmads.engine.run import Run
from mvmads.engine.violation import Violation, limits
from mvmads.limits import MAX_GOALS
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point, Shape
from mvmads.surrogate.chart import Chart
from mvmads.surrogate.encoding import Designs, Encoding

HUGE = 1e97  # beyond it, models see the logarithm
_BEYOND = 1e15  # times the next lower value: beside it, a float keeps no digit of the others
_SHALLOW = 0.01  # of a constraint's highest value
_CAPACITY = 1536
_SCREENED = 500  # of the latest rows
_RECENT, _BEST = 768, 256  # what is kept when the dataset is full, so that a model costs the same late in a run


class Dataset:
    """One row for each evaluation, with its design in the columns of an `encoding`.

    Attributes
    ----------
    fun, violation
        Infinite for a failed evaluation.
    aim
        With several goals, what has made `fun` from them: that of the barrier that was last given to `update`.
    priority
        With several goals and no `aim`, ranks evaluations by their `serial`: lower ones are more worth keeping.
    folded
        The keys of the `shallow` constraints that have shown themselves to be absolute values.
    serial
        The place of the evaluation in the cache.
    seen
        How many evaluations it has read.
    has_failures
        Whether any evaluation so far has failed.
    """

    def __init__(self, encoding: Encoding | None = None) -> None:
        self.encoding = encoding or Encoding()
        self.evaluations: list[Evaluation] = []
        self._values = np.full((_CAPACITY, 0), np.nan)
        self._labels = np.full((_CAPACITY, 0), -1)
        self._scores = np.zeros((_CAPACITY, 2))
        self._losses = np.zeros((_CAPACITY, MAX_GOALS))
        self._keys = np.zeros((_CAPACITY, 4), dtype=np.int64)  # serial, design, signature and shape
        self._outputs = np.zeros((_CAPACITY, 1))
        self._counts = np.zeros(_CAPACITY, dtype=int)  # of the outputs in each row
        self.has_failures = self._has_extras = False
        self._signatures: dict[object, int] = {}
        self._numbered: dict[Point, int] = {}
        self._ranges: dict[int, tuple[Floats, ...]] = {}
        self.folded: set[tuple[int, int]] = set()
        self.seen = 0
        self.aim: Scalarization | None = None
        self.priority: Callable[[Ints], Floats] | None = None

    def update(self, run: Run, aim: Scalarization | None = None) -> Self:
        """Add the evaluations that are new in the cache."""
        return self.read(run.cache.records, run.cache.violation, aim)

    def read(self, records: Sequence[Evaluation], violation: Violation, aim: Scalarization | None = None) -> Self:
        """Add those of `records` that follow the ones it has read."""
        if aim is not self.aim:
            self._take_aim(aim)
        if self.seen < len(records):
            for serial in range(self.seen, len(records)):
                self._append(serial, records[serial], sum(violation.rank(records[serial])[:2]))
            self.seen = len(records)
            if len(records) <= 64 and self._outputs.shape[1] > 1:  # the scales of the constraints are still changing
                self.violation[:] = [sum(violation.rank(each)[:2]) for each in self.evaluations]
            if self.encoding.attributes.is_due(self.encoding.categoricals, self.seen):
                self._screen()
        return self

    values = property(lambda self: self._values[: len(self.evaluations)])
    labels = property(lambda self: self._labels[: len(self.evaluations)])
    fun = property(lambda self: self._scores[: len(self.evaluations), 0])
    violation = property(lambda self: self._scores[: len(self.evaluations), 1])
    serial = property(lambda self: self._keys[: len(self.evaluations), 0])
    design_number = property(lambda self: self._keys[: len(self.evaluations), 1])

    def columns(self, shape: Shape) -> tuple[Ints, Ints]:
        """The columns of a shape's numbers and labels."""
        return self.encoding.columns(shape)

    def designs(self, rows: Ints) -> Designs:
        self._widen()
        return Designs(self._values[rows], self._labels[rows], self._keys[rows, 3])

    def ranked(self, rows: Ints) -> Ints:
        """The places in `rows`, the best first."""
        merits = self.priority(self.serial[rows]) if self.priority and not self.aim else self.fun[rows]
        return np.lexsort((merits, self.violation[rows]))

    def samples(self, rows: Ints, like: Evaluation) -> tuple[Floats, Mask, Floats | None]:
        """The losses and the constraints of `rows` with NaN for the unknown, which have failed, and the errors given.

        With an `aim`, its value is the one loss. If some differ in their constraints, only the largest is given.
        """
        goals, ran = len(like._losses), self.have_run(rows)
        losses = self.fun[rows, None] if self.aim else self._losses[rows, :goals]
        for column in losses.T if losses.shape[1] > 1 else ():
            ran &= _is_usual(np.where(self.fun[rows] < np.inf, column, np.inf))
        if is_comparable := self.comparable(rows, like):
            bounds = _expanded(self._outputs[rows, 1 : len(outputs_of(like))])
        else:
            is_given = np.arange(1, self._outputs.shape[1]) < self._counts[rows, None]
            bounds = np.max(self._outputs[rows, 1:], axis=1, where=is_given, initial=-np.inf, keepdims=True)
            bounds[np.isinf(bounds)] = -np.abs(bounds[np.isfinite(bounds)]).mean() if is_given.any() else -1.0
        if bounds.size and ran.any():  # one value wherever a pass-or-fail constraint is broken is only a placeholder
            is_flagged = ran & (bounds[:, pass_or_fail(bounds[ran])] > 0).any(axis=1)
            if is_flagged.sum() > 2 and not np.ptp(losses[is_flagged]) and len(np.unique(losses[ran, 0])) > 3:
                ran &= ~is_flagged
        values = np.where(ran[:, None], np.hstack([losses, bounds]).clip(-1e300, 1e300), np.nan)
        if not self._has_extras or self.aim:
            return values, ~ran, None
        errors, width = np.zeros(values.shape), values.shape[1] if is_comparable else goals
        for place, each in enumerate(map(self.evaluations.__getitem__, rows.tolist())):
            for table, given in ((values, each._partial), (errors, each._errors)):
                if given is not None:
                    known = given if len(given) == width else given[:goals]
                    table[place, : len(known)] = known
        return values, ~ran, np.nan_to_num(errors)

    def like(self, evaluation: Evaluation, chart: Chart) -> Ints:
        """The rows in a `chart` around `evaluation` that have the same constraints, or that failed."""
        rows, (shape, labels, _) = self.shaped_like(evaluation), evaluation._point
        if not (fixed := [place for place in range(len(labels)) if place not in chart.labels]):
            return rows
        found = self._labels[rows[:, None], self.columns(shape)[1][fixed]]
        return rows.compress((found == np.array(labels)[fixed]).all(axis=1))

    def shaped_like(self, evaluation: Evaluation) -> Ints:
        """The same, with any labels."""
        keys = self._keys[: len(self.evaluations)]
        rows: Ints = (keys[:, 3] == self.encoding.number(evaluation._point)).nonzero()[0]
        if len(self._signatures) > 1:
            rows = rows[(keys[rows, 2] == self._signature(evaluation)) | (keys[rows, 2] < 0)]
        return rows

    def have_run(self, rows: Ints) -> Mask:
        """Which of `rows` have neither failed nor returned a penalty value."""
        return _is_usual(self.fun[rows])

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

    def _screen(self) -> None:
        """Find out which attributes of the catalogs matter."""
        rows = np.flatnonzero(self.fun < np.inf)[-_SCREENED:]
        if len(rows):
            outputs = self.samples(rows, self.evaluations[rows[-1]])[0]
            is_known = ~np.isnan(outputs).any(axis=1)
            designs, (middle, width) = self.designs(rows[is_known]), self.encoding.ranges
            numbers = np.nan_to_num((self.encoding.axes.coordinates(designs.values) - middle) / width).clip(-1e3, 1e3)
            if is_known.any():
                self.encoding.attributes.learn(self.encoding.categoricals, designs.labels, numbers, outputs[is_known])

    def _widen(self) -> None:
        numbers, labels = self.encoding.size
        if more := numbers - self._values.shape[1]:
            self._values = np.hstack([self._values, np.full((_CAPACITY, more), np.nan)])
        if more := labels - self._labels.shape[1]:
            self._labels = np.hstack([self._labels, np.full((_CAPACITY, more), -1)])

    def _append(self, serial: int, evaluation: Evaluation, violation: float) -> None:
        if len(self.evaluations) == _CAPACITY:
            self._thin()
        row, point = len(self.evaluations), evaluation._point
        self.encoding.admit(point)
        self._widen()
        numbers, labels = self.columns(point.shape)
        self._values[row][numbers] = point.values
        if point.labels:
            self._labels[row][labels] = point.labels
        outputs = outputs_of(evaluation, self.aim)
        self._losses[row, : len(evaluation._losses)] = evaluation._losses
        self._scores[row] = outputs[0] if not evaluation.error else np.inf, violation
        design = self._numbered.setdefault(point, serial)
        self._keys[row] = serial, design, self._signature(evaluation), self.encoding.number(point)
        if len(outputs) > self._outputs.shape[1]:
            narrow, self._outputs = self._outputs, np.zeros((_CAPACITY, len(outputs)))
            self._outputs[:row, : narrow.shape[1]] = narrow[:row]
        self._outputs[row, : len(outputs)], self._counts[row] = outputs, len(outputs)
        self.has_failures |= bool(evaluation.error)
        self._has_extras |= bool(evaluation._partial or evaluation._errors)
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
        merits = self.priority(self.serial) if self.priority else self.fun
        kept = np.union1d(np.lexsort((merits, self.violation))[:_BEST], np.arange(_CAPACITY - _RECENT, _CAPACITY))
        for array in (self._values, self._labels, self._scores, self._losses, self._keys, self._outputs, self._counts):
            array[: len(kept)] = array[kept]
        self.evaluations = [self.evaluations[row] for row in kept]
        self._numbered = dict(zip((each._point for each in self.evaluations), self.design_number.tolist(), strict=True))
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


def pass_or_fail(bounds: Floats) -> Mask:
    """The columns that have one value where they hold, and one where they do not."""
    low, high = bounds.min(axis=0), bounds.max(axis=0)
    return np.asarray((low <= 0) & (high > 0) & ((bounds == low) | (bounds == high)).all(axis=0))


def _compressed(value: float) -> float:
    return math.copysign(HUGE * (1 + math.log(min(abs(value), 1e308) / HUGE)), value)


def _expanded(outputs: Floats) -> Floats:
    sizes = np.abs(outputs)
    if not (sizes > HUGE).any():
        return outputs
    return np.where(sizes > HUGE, np.sign(outputs) * HUGE * np.exp(sizes / HUGE - 1), outputs)


def _is_usual(losses: Floats) -> Mask:
    values, counts = np.unique(losses[losses < np.inf], return_counts=True)
    usual = without_penalties(values.tolist())
    if len(leaps := np.flatnonzero(values[1:] / _BEYOND > np.maximum(np.abs(values[:-1]), 1))):
        del usual[leaps[0] + 1 :]  # a graded penalty is not bunched
    if len(usual) > 3 and counts[len(usual) - 1] > 2 and usual[-1] - usual[-2] > usual[-2] - usual[0]:
        usual.pop()  # a modest penalty shows by coming again and again
    return np.asarray(losses <= (usual[-1] if usual else -np.inf))
