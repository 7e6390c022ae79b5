"""A trust region around the center of a descent, with the models fitted in it."""

from dataclasses import dataclass, field

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.engine.descent import Descent
from mvmads.models.quadratic import Quadratics, fit_quadratics
from mvmads.searches.table import Table, outputs_of
from mvmads.space import Point

_MOST_POINTS = 120
_MOST_COEFFICIENTS = 2_000_000
_MOST_VARIABLES = 200
_POINTS = 1.5
_STRETCH = 0.25


@dataclass
class Region:
    """What a descent remembers between fits.

    Attributes
    ----------
    radius
        In first poll sizes.
    hessian
        Of each output, in first poll sizes.
    error
        For each constraint, by how much the last step underestimated it, per squared length.
    """

    radius: float
    hessian: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))
    error: Floats = field(default_factory=lambda: np.zeros(0))

    def carried(self, survivors: Ints) -> "Region":
        hessian = self.hessian
        if len(hessian):
            hessian = np.pad(hessian, ((0, 0), (0, 1), (0, 1)))[:, survivors][:, :, survivors]
            copies = (survivors[:, None] == survivors) & ~np.eye(len(survivors), dtype=bool)
            hessian[:, copies] = 0
        return Region(max(self.radius, _FRESH), hessian, self.error)


_FRESH = 0.5


class LocalFit:
    """Quadratic models of the outputs around the center, over some `columns`, in steps of which 1 is the radius."""

    def __init__(self, descent: Descent, region: Region, columns: Ints, least_unit: Floats) -> None:
        self.mesh = mesh = descent.mesh
        self.columns = columns
        axes, table = mesh.axes, Table.of(descent.run)
        self.value = np.array(outputs_of(descent.incumbent))
        size = len(mesh.values)
        self.usable = len(columns) <= _MOST_VARIABLES and len(self.value) * size**2 <= _MOST_COEFFICIENTS
        self.models: Quadratics | None = None
        if not self.usable:
            return
        if region.hessian.shape != (len(self.value), size, size):
            region.hessian, region.error = np.zeros((len(self.value), size, size)), np.zeros(len(self.value) - 1)
        curvature = np.abs(region.hessian[0].diagonal()[columns])
        stretch = np.ones(len(columns))
        if _STRETCH and curvature.any():
            logs = np.log(np.maximum(curvature, 1e-8 * curvature.max()))
            stretch = np.exp(-_STRETCH * (logs - logs.mean()))
        self.relative = np.maximum(region.radius * stretch, least_unit / axes.first_size[columns])
        self.unit = self.relative * axes.first_size[columns]
        self.center = axes.coordinates(mesh.values)
        self.low = np.minimum((axes.coordinates(axes.low) - self.center)[columns] / self.unit, 0)
        self.high = np.maximum((axes.coordinates(axes.high) - self.center)[columns] / self.unit, 0)
        rows = table.like(descent.incumbent)
        values = table.values[rows][:, table.columns(mesh.center.shape)[0]]
        if len(columns) < size:
            alike = (np.delete(values, columns, axis=1) == np.delete(mesh.values, columns)).all(axis=1)
            rows, values = rows[alike], values[alike]
        steps = self.steps_to(values)
        lengths = np.einsum("ij,ij->i", steps, steps)
        n = len(columns)
        wanted = int(min(_POINTS * n * (n + 3) / 2 + 2, max(_MOST_POINTS, 2.5 * n)))
        nearest = np.argsort(np.where((lengths > 1e-14) & (lengths < 1e12), lengths, np.inf), kind="stable")[:wanted]
        nearest = nearest[(lengths[nearest] > 1e-14) & (lengths[nearest] < 1e12)]
        self.steps = steps[nearest]
        if len(nearest) < n:
            return
        block = (slice(None), *np.ix_(columns, columns))
        scaling = np.outer(self.relative, self.relative)
        changes = table.outputs(rows[nearest]) - self.value
        try:
            models = fit_quadratics(self.steps, changes, self.value, region.hessian[block] * scaling)
        except np.linalg.LinAlgError:
            return
        if np.isfinite(models.hessian).all() and np.isfinite(models.gradient).all():
            self.models, region.hessian[block] = models, models.hessian / scaling

    def steps_to(self, values: Floats) -> Floats:
        steps: Floats = (self.mesh.axes.coordinates(values) - self.center)[..., self.columns] / self.unit
        return steps

    def point(self, step: Floats) -> Point:
        """The design at `step`. One that ends on a bound has the bound's very value."""
        axes, change = self.mesh.axes, np.zeros(len(self.center))
        past = np.where(step >= self.high - 1e-9, 1, 0) - np.where(step <= self.low + 1e-9, 1, 0)
        change[self.columns] = (step + past) * self.unit
        return axes.point(self.mesh.center, axes.displaced(self.mesh.values, change))
