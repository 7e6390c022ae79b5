"""A trust-region bundle method on finite differences, for outputs with kinks such as the largest of many stresses."""

import math

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.engine.descent import Descent
from mvmads.local.models import quietly
from mvmads.local.models.facets import Facets, MeritStep, lowest_merit
from mvmads.local.models.quadratic import Quadratics
from mvmads.local.patch import Patch
from mvmads.local.region import TrustRegion
from mvmads.results.evaluation import Evaluation
from mvmads.searches.base import Steps
from mvmads.surrogate.chart import Chart, kin
from mvmads.surrogate.dataset import Dataset, outputs_of

_NUDGE = 0.003  # of the radius, for a finite difference
_STEEP = 3  # times the usual slope: what rises faster has met a jump or a pole
_AT_A_WALL, _SHRINK = 0.85, 0.6  # factors on the radius after a failure
_AT_A_KINK = 0.9, 0.75  # the same at a new facet, after a near miss and after a wide one
_LAX = 0.03  # of a step's length: a violation up to that is mended afterward, and does not raise the price
_CHEAPEST = 0.3  # the least price, where 1 makes the slopes of the value and of a constraint equal
_SQUASH = 5.0  # typical sizes of a constraint, toward which its violation is compressed
_SAFETY = 1.5  # on the price, when a step is judged
_WIDEST = 3.0  # first poll sizes
_MEMORY = 0.15  # the weight of the latest step in the unexplained_rate
_OVERSHOOT = 0.2  # of a violation that is being mended


class Bundle:
    """Steps of the continuous variables from an `anchor`, which may be a little infeasible.

    Each step is followed by the slopes where it lands. They update a known facet, or they show a new one that the
    next step will respect. Steps are judged by their merit: the value plus a price on the worst violation.

    Attributes
    ----------
    gain
        The decrease of the merit so far, in the objective's units.
    unexplained_rate
        The share of recent steps that failed though they met no new facet, as steps across a jump or a wall do.
    predicted_gain
        What the models had left to gain at the last step, if their minimum was well within the radius.
    """

    def __init__(self, descent: Descent, dataset: Dataset, radius: float) -> None:
        self.anchor, self.aim, self.gain = descent.incumbent, descent.barrier.aim, 0.0
        self.predicted_gain, self.unexplained_rate = math.inf, 0.0
        self._descent, self._dataset = descent, dataset
        self._axes = descent.mesh.axes  # a spare or a late result may take the descent elsewhere during a step
        self._chart = Chart(self._axes, self.anchor._point)
        self._columns = np.flatnonzero(descent.mesh.axes.continuous)
        self.region = TrustRegion(radius, np.eye(len(self._chart.vector)))
        self._facets = Facets(len(outputs_of(self.anchor)))
        self._price = 2.0
        self._scales = _SQUASH * np.array(descent.run.cache.violation.scales_of(self.anchor))

    def start_at(self, anchor: Evaluation) -> Steps[bool]:
        """Measure the slopes at a new anchor, and tell whether steps can be taken from there."""
        self.anchor = anchor
        if (values := self._outputs(anchor)) is None:
            return False
        return (yield from self._measure(anchor, values)) is not None and bool(self._facets.sizes[0])

    def step(self) -> Steps[None]:
        region, values = self.region, self._outputs(self.anchor)
        assert values is not None
        patch = self._patch(self.anchor)
        plan = self._plan(patch, values)
        units = np.where(self._facets.sizes > 0, self._facets.sizes * region.radius, np.inf)
        price, length = _SAFETY * self._price, math.sqrt(plan.step @ plan.step)

        def merit(outputs: Floats) -> float:
            return float((outputs[0] - values[0]) / units[0] + price * (outputs[1:] / units[1:]).max(initial=0))

        promised = merit(values) - plan.value - price * plan.violation
        self.predicted_gain = promised * units[0] if length < 0.5 and self.anchor.feasible else math.inf
        if not promised > 1e-5 or (trial := (yield from self._evaluate(patch, plan.step))) is None:
            region.radius *= _SHRINK**2
            return
        if (outputs := self._inside_walls(trial, values)) is None:
            self.unexplained_rate += _MEMORY * (1 - self.unexplained_rate)
            region.radius *= _AT_A_WALL
            return
        rises = (outputs - np.append(values[0], np.maximum(values[1:], 0))) / (units * max(length, 1e-9))
        if rises[0] > _STEEP:
            self.unexplained_rate += _MEMORY * (1 - self.unexplained_rate)
            region.radius *= _SHRINK * max(length, 0.5)
            return
        news = yield from self._measure(trial, outputs)
        met_a_kink = news is not None and any(news[output] for output in (0, *np.flatnonzero(outputs > 0)))
        if news is not None and not trial.feasible and rises.max() <= _STEEP:
            mended = yield from self._mend(trial, outputs, (outputs / units)[1:].max())
            if mended and (after := self._inside_walls(mended, values)) is not None and merit(after) < merit(outputs):
                trial, outputs = mended, after
        ratio = (merit(values) - merit(outputs)) / promised
        self.unexplained_rate += _MEMORY * ((ratio <= 0 and not any(news or ())) - self.unexplained_rate)
        if ratio > 0:
            self._price = max(0.7 * self._price, _CHEAPEST)
            self.anchor, self.gain = trial, self.gain + ratio * promised * units[0]
        if ratio > 0.5:
            region.radius = min(region.radius * max(2 * length, 0.7), _WIDEST)
        elif not ratio > 0.1:
            region.radius *= _AT_A_KINK[bool(ratio < -_STEEP)] if met_a_kink else _SHRINK * max(length, 0.5)

    @quietly
    def _plan(self, patch: Patch, values: Floats) -> MeritStep:
        """The best step, at the lowest price that keeps it nearly feasible."""
        models, owners = self._models(patch, values)
        plan = lowest_merit(models, owners, self._price, patch.box)
        while plan.violation > 1e-5 + _LAX * math.sqrt(plan.step @ plan.step) and self._price < 100:
            dearer = lowest_merit(models, owners, 3 * self._price, patch.box)
            if dearer.violation > plan.violation - 0.01 * min(plan.violation, 1):
                break
            plan, self._price = dearer, 3 * self._price
        return plan

    def _mend(self, center: Evaluation, values: Floats, violation: float) -> Steps[Evaluation | None]:
        """Take a short step to where the constraints hold: the second-order correction."""
        patch = self._patch(center)
        models, owners = self._models(patch, values)
        models.value[owners > 0] += _OVERSHOOT * violation
        models.hessian[owners == 0] += np.eye(patch.dimension) / max(violation, 1e-6)
        return (yield from self._evaluate(patch, lowest_merit(models, owners, 10 * (self._price + 1), patch.box).step))

    def _measure(self, center: Evaluation, values: Floats) -> Steps[list[bool] | None]:
        """Learn the slopes at `center`. A nudge that meets a bound or a wall goes the other way."""
        patch = self._patch(center)
        nudges = _NUDGE * np.eye(patch.dimension)
        ends = nudges @ patch.box.rows.T
        nudges[((ends > patch.box.high) | (ends < patch.box.low)).any(axis=1)] *= -1
        steps, changes = [], []
        for _ in range(2):
            evaluations = (yield [patch.point(each) for each in nudges]) if len(nudges) else []
            found = [None if _is_flipped(each, center) else self._outputs(each) for each in evaluations]
            for evaluation, outputs in zip(evaluations, found, strict=True):
                if evaluation and outputs is not None and (step := patch.step_to(evaluation._point)) is not None:
                    steps.append(step)
                    changes.append(outputs - values)
            nudges = -nudges[[each is None for each in found]]
        if not np.any(steps):
            return None
        slopes = np.linalg.lstsq(np.array(steps), np.array(changes), rcond=1e-6)[0].T @ patch.inward
        return self._facets.learn(self._place(center), values, slopes) if np.abs(slopes).max() < 1e100 else None

    def _evaluate(self, patch: Patch, step: Floats) -> Steps[Evaluation | None]:
        run = self._descent.run
        point = run.neighborhood.settled(patch.center._point, patch.point(step), self._axes.held)
        return (yield [point])[0] if point and run.is_new(point) else None

    def _models(self, patch: Patch, values: Floats) -> tuple[Quadratics, Ints]:
        models, owners = self._facets.models(self._place(patch.center), values, patch.outward, self.region.radius)
        models.value[owners > 0] += 1e-6  # rounding must not put a step on the wrong side
        return models, owners

    def _outputs(self, evaluation: Evaluation | None) -> Floats | None:
        """The value and the constraints. Large violations are compressed, which turns a pole into a slope."""
        if evaluation is None or evaluation.error or kin(evaluation._point) != kin(self._chart.center):
            return None
        outputs = np.array(outputs_of(evaluation, self.aim))
        if len(outputs) != len(self._facets.sizes):
            return None
        outputs[1:] /= 1 + np.maximum(outputs[1:], 0) / self._scales
        return outputs

    def _inside_walls(self, evaluation: Evaluation, values: Floats) -> Floats | None:
        """The outputs, unless it has failed, or has broken a constraint without a slope that held at `values`."""
        if (outputs := self._outputs(evaluation)) is None:
            return None
        return None if ((outputs > np.maximum(values, 0)) & (self._facets.sizes == 0)).any() else outputs

    @quietly
    def _patch(self, center: Evaluation) -> Patch:
        dataset = self._dataset.update(self._descent.run, self.aim)
        return Patch(center, Chart(self._axes, center._point), dataset, self.region, self._columns)

    def _place(self, evaluation: Evaluation) -> Floats:
        chart = self._chart
        return (chart.axes.apart(chart.vector_of(evaluation._point), chart.vector) / chart.axes.first_size)[
            self._columns
        ]


def _is_flipped(evaluation: Evaluation | None, center: Evaluation) -> bool:
    """Whether a constraint has gone between pass and fail, which shows in a change by a whole number."""
    pairs = zip(outputs_of(evaluation)[1:] if evaluation else (), outputs_of(center)[1:], strict=False)
    return any(one != other and float(one - other).is_integer() for one, other in pairs)
