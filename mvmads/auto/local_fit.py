"""Quadratic models of the outputs near one evaluation."""

import numpy as np

from mvmads.arrays import Ints
from mvmads.auto.chart import Chart, catalogs
from mvmads.auto.models.quadratic import Quadratics, fit_quadratics
from mvmads.auto.patch import Patch
from mvmads.auto.region import Region
from mvmads.auto.table import Table
from mvmads.engine.descent import Descent
from mvmads.results.evaluation import Evaluation

_MOST_COEFFICIENTS = 2_000_000  # of all outputs together
_MOST_VARIABLES = 200


def is_affordable(descent: Descent) -> bool:
    center, incumbent = descent.mesh.center, descent.incumbent
    size = len(center.values) + len(catalogs(center.shape))
    outputs = 1 + len(incumbent.constraints) + len(incumbent.hard_constraints) + 2 * len(incumbent.equalities)
    return size <= _MOST_VARIABLES and outputs * size**2 <= _MOST_COEFFICIENTS


class LocalFit(Patch):
    """A `Patch` with quadratic `models` of the outputs, which are None if there are too few points."""

    def __init__(
        self, center: Evaluation, chart: Chart, table: Table, region: Region, columns: Ints, *, reduce: bool = True
    ) -> None:
        super().__init__(center, chart, table, region, columns, reduce=reduce)
        self.models: Quadratics | None = None
        value, changes, size = self.value, self.changes, len(chart.vector)
        if region.hessian.shape != (len(value), size, size):
            region.hessian, region.error = np.zeros((len(value), size, size)), np.zeros(len(value) - 1)
        if not 0 < self.dimension <= len(self.steps):
            return
        blocks = (slice(None),) if len(columns) == size else (slice(None), columns[:, None], columns)
        earlier = self.outward.T @ region.hessian[blocks] @ self.outward
        try:
            models = fit_quadratics(self.steps, changes, value, earlier)
        except np.linalg.LinAlgError:
            return
        if np.isfinite(models.reach()).all():
            self.models = models
            region.hessian = region.hessian.copy()  # a fork may share it
            region.hessian[blocks] = self.inward.T @ models.hessian @ self.inward

    def reshape(self) -> None:
        assert self.models is not None
        reach = self.models.reach()
        matters = self.models.value + reach > 0
        matters[0] = True
        bends = self.models.hessian[matters] / np.maximum(reach[matters], 1e-300)[:, None, None]
        self.region.reshape(self.columns, bends, self._basis)
