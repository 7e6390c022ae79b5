"""Quadratic models of the outputs near one evaluation."""

import math
from itertools import islice

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.engine.descent import Descent
from mvmads.engine.violation import Violation
from mvmads.local.models.folds import likeliest_signs
from mvmads.local.models.quadratic import Quadratics, fit_quadratics
from mvmads.local.patch import Patch
from mvmads.local.region import TrustRegion
from mvmads.results.evaluation import Evaluation
from mvmads.surrogate.chart import Chart, chart_size
from mvmads.surrogate.dataset import Dataset, outputs_of

_MOST_COEFFICIENTS = 2_000_000  # of all outputs together
_MOST_VARIABLES = 200
_MOST_FOLDS = 6


def is_affordable(descent: Descent, chart: Chart | None = None) -> bool:
    center, incumbent = descent.mesh.center, descent.incumbent
    size = len(chart.vector) if chart else chart_size(center.shape)
    outputs = 1 + len(incumbent.constraints) + len(incumbent.hard_constraints) + 2 * len(incumbent.equalities)
    return size <= _MOST_VARIABLES and outputs * size**2 <= _MOST_COEFFICIENTS


class LocalFit(Patch):
    """A `Patch` with quadratic `models` of the outputs, which are None if there are too few points.

    A constraint of the form abs(h) - tolerance gets a model of h - tolerance. That of -h - tolerance comes last.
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
        super().__init__(center, chart, dataset, region, columns, reduce=reduce)
        self.models: Quadratics | None = None
        self._aim, self._folds = dataset.aim, dict[int, float]()
        value, changes, size = self.value, self.changes, len(chart.vector)
        if region.hessian.shape != (len(value), size, size):
            region.hessian = np.zeros((len(value), size, size))
        if not 0 < self.dimension <= len(self.steps):
            return
        blocks = (slice(None), columns[:, None], columns)
        earlier = self.outward.T @ (region.hessian if self._is_whole else region.hessian[blocks]) @ self.outward
        try:
            if len(value) > 1:
                self._unfold(dataset)
            models = fit_quadratics(self.steps, changes, value, earlier)
        except np.linalg.LinAlgError:
            return
        self._reaches = models.reach()
        if not all(map(math.isfinite, self._reaches.tolist())):
            return
        self.models, hessian = models, self.inward.T @ models.hessian @ self.inward
        if self._folds:
            self.models = self._mirrored(models)
            self._reaches = self.models.reach()
        if len(region.error) != len(self.models.value) - 1:
            region.error = np.zeros(len(self.models.value) - 1)
        if self._is_whole:
            region.hessian = hessian
        else:
            region.hessian = region.hessian.copy()  # a fork may share it
            region.hessian[blocks] = hessian

    def outputs(self, evaluation: Evaluation) -> Floats:
        """The outputs of `evaluation`, in the form of the `models`."""
        outputs = np.array(outputs_of(evaluation, self._aim))
        if not self._folds or len(outputs) != len(self.value):
            return outputs
        assert self.models is not None
        outputs = np.append(outputs, [-outputs[at] - 2 * depth for at, depth in self._folds.items()])
        if (step := self.step_to(evaluation._point)) is not None:
            expected = self.models.at(step)
            for mirror, at in enumerate(self._folds, len(self.value)):
                if expected[mirror] > expected[at]:
                    outputs[[at, mirror]] = outputs[[mirror, at]]
        return outputs

    def in_scale(self, models: Quadratics, violation: Violation) -> Quadratics:
        """`models` with each constraint in its typical size."""
        if len(models.value) == 1:
            return models
        scales = [1.0, *violation.scales_of(self.center)]
        return models.scaled(1 / np.array([*scales, *(scales[at] for at in self._folds)]))

    def _unfold(self, dataset: Dataset) -> None:
        """Give their signs back to the changes of each constraint that is an absolute value."""
        for key, depth in islice(dataset.shallow(self.center).items(), _MOST_FOLDS):
            sizes = np.append(0, self.changes[:, key[1]]) + self.value[key[1]] + depth
            is_near = 0 < sizes.max() > 2 * sizes.min()
            if key in dataset.folded or (is_near and len(self.steps) >= 2 * self.dimension + 4):
                signs, is_clear = likeliest_signs(self.steps, sizes)
                if is_clear or key in dataset.folded:
                    dataset.folded.add(key)
                    self._folds[key[1]], self.changes[:, key[1]] = depth, (signs * sizes)[1:] - sizes[0]

    def _mirrored(self, models: Quadratics) -> Quadratics:
        rows, depths = list(self._folds), np.array(list(self._folds.values()))
        return Quadratics(
            np.append(models.value, -models.value[rows] - 2 * depths),
            np.vstack([models.gradient, -models.gradient[rows]]),
            np.vstack([models.hessian, -models.hessian[rows]]),
        )

    def reshape(self) -> None:
        """Fit the region's form to the value, and to the constraints that a step could break."""
        assert self.models is not None
        bends = self.models.hessian / np.maximum(self._reaches, 1e-300)[:, None, None]
        if len(bends) > 1:
            matters = self.models.value + self._reaches > 0
            matters[0] = True
            bends = bends[matters]
        self.region.reshape(self.columns, bends, self._basis)
