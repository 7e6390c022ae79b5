"""A trust region around the center of a descent, with the models fitted in it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.auto.models.quadratic import Quadratics, fit_quadratics
from mvmads.auto.models.subproblem import Box
from mvmads.auto.table import Table, outputs_of
from mvmads.engine.descent import Descent
from mvmads.space import Point

_POINTS = 2.0  # in a fit, for each coefficient
_MOST_POINTS = 120
_MOST_COEFFICIENTS = 2_000_000  # of all outputs together
_MOST_VARIABLES = 200
_FRESH = 0.5  # the least radius after a change of structure
_LEARNING = 0.5  # the share of the way to the form of the curvature that one step goes
_FLAT = 0.03  # the least curvature that a direction is credited with
_FORGET = 0.01  # the share of the way back to a ball that one fit goes


@dataclass
class Region:
    """What a descent remembers between fits. Lengths are in first poll sizes.

    Attributes
    ----------
    radius, covariance
        The size and the form of the region, an ellipsoid that learns to lie along valleys.
    hessian
        Of each output.
    error
        For each constraint, by how much the last steps missed it, per squared length.
    """

    radius: float
    covariance: Floats
    hessian: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))
    error: Floats = field(default_factory=lambda: np.zeros(0))
    is_reliable: bool = True

    def carried(self, origins: Sequence[int]) -> "Region":
        """The region at a center whose numbers come from the columns `origins`."""
        survivors = np.array(origins, dtype=int)
        apart = (survivors[:, None] != survivors) | np.eye(len(survivors), dtype=bool)
        hessian = self.hessian
        if len(hessian):
            hessian = np.pad(hessian, ((0, 0), (0, 1), (0, 1)))[:, survivors][:, :, survivors] * apart
        once = np.where(apart.all(axis=1), survivors, -1)
        covariance = np.pad(self.covariance, (0, 1))[np.ix_(once, once)]
        covariance[once < 0, once < 0] = np.append(self.covariance.diagonal(), 1)[survivors][once < 0]
        return Region(max(self.radius, _FRESH), covariance, hessian, self.error)


class LocalFit:
    """Quadratic models of the outputs around the center, over some `columns`, in steps that fill the unit ball."""

    def __init__(self, descent: Descent, table: Table, region: Region, columns: Ints, least_reach: Floats) -> None:
        self.mesh = mesh = descent.mesh
        self.region, self.columns = region, columns
        axes, value = mesh.axes, np.array(outputs_of(descent.incumbent))
        size = len(mesh.values)
        self.models: Quadratics | None = None
        if region.hessian.shape != (len(value), size, size):
            region.hessian, region.error = np.zeros((len(value), size, size)), np.zeros(len(value) - 1)
        self._block = np.ix_(columns, columns)
        spreads, directions = np.linalg.eigh(region.covariance[self._block])
        spreads = np.sqrt(np.maximum(spreads, 1e-12 * spreads[-1])) ** (1 - _FORGET)
        spreads /= np.exp(np.log(spreads).mean())
        self._form = (directions * spreads) @ directions.T
        self._unit = axes.first_size[columns]
        widths = np.linalg.norm(self._form, axis=1)
        radii = np.maximum(region.radius, least_reach / self._unit / widths)
        self.outward = radii[:, None] * self._form
        self.inward = (directions / spreads) @ directions.T / radii
        self._center = axes.coordinates(mesh.values)
        self._reach = radii * widths * self._unit
        low, high = ((axes.coordinates(bound) - self._center)[columns] / self._reach for bound in (axes.low, axes.high))
        self.box = Box(self._form / widths[:, None], np.minimum(low, 0), np.maximum(high, 0))
        table.update(descent.run)
        rows, self.steps = self._nearest(descent, table)
        if len(rows) < len(columns):
            return
        blocks = slice(None), columns[:, None], columns
        earlier = self.outward.T @ region.hessian[blocks] @ self.outward
        try:
            models = fit_quadratics(self.steps, table.outputs(rows) - value, value, earlier)
        except np.linalg.LinAlgError:
            return
        if np.isfinite(models.reach()).all():
            self.models, region.hessian[blocks] = models, self.inward.T @ models.hessian @ self.inward

    @staticmethod
    def is_affordable(descent: Descent) -> bool:
        size, incumbent = len(descent.mesh.values), descent.incumbent
        outputs = 1 + len(incumbent.constraints) + len(incumbent.hard_constraints)
        return size <= _MOST_VARIABLES and outputs * size**2 <= _MOST_COEFFICIENTS

    def steps_to(self, values: Floats) -> Floats:
        changes = (self.mesh.axes.coordinates(values) - self._center)[..., self.columns]
        steps: Floats = changes / self._unit @ self.inward.T
        return steps

    def length_to(self, point: Point) -> float:
        same = point.shape == self.mesh.center.shape
        return float(np.linalg.norm(self.steps_to(np.array(point.values, dtype=float)))) if same else 1.0

    def point(self, step: Floats) -> Point:
        """The design at `step`. One that ends on a bound has the bound's very value."""
        axes, change, shares = self.mesh.axes, np.zeros(len(self._center)), self.box.rows @ step
        past = (shares >= self.box.high - 1e-9).astype(float) - (shares <= self.box.low + 1e-9)
        change[self.columns] = (shares + past) * self._reach
        return axes.point(self.mesh.center, axes.displaced(self.mesh.values, change))

    def reshape(self) -> None:
        """Narrow the region a little where the models bend most, and widen it elsewhere."""
        assert self.models is not None
        reach = self.models.reach()
        matters = (self.models.value + reach > 0) | (np.arange(len(reach)) == 0)
        bends = self.models.hessian[matters] / np.maximum(reach[matters], 1e-300)[:, None, None]
        squares, directions = np.linalg.eigh((bends @ bends).sum(axis=0))
        form = self._form @ (directions * (np.maximum(squares, 0) + _FLAT**2) ** (-_LEARNING / 4))
        covariance = self.region.covariance = np.diag(self.region.covariance.diagonal())
        covariance[self._block] = form @ form.T

    def _nearest(self, descent: Descent, table: Table) -> tuple[Ints, Floats]:
        """The rows that differ from the center in `columns` alone and are closest to it, with their steps."""
        mesh, n = self.mesh, len(self.columns)
        rows = table.like(descent.incumbent)
        values = table.values[rows][:, table.columns(mesh.center.shape)[0]]
        if n < len(mesh.values):
            alike = np.delete(values == mesh.values, self.columns, axis=1).all(axis=1)
            rows, values = rows[alike], values[alike]
        steps = self.steps_to(values)
        lengths = np.einsum("ij,ij->i", steps, steps)
        usable = np.flatnonzero((lengths > 1e-14) & (lengths < 1e12))
        wanted = int(min(_POINTS * n * (n + 3) / 2 + 2, max(_MOST_POINTS, 2.5 * n)))
        nearest = usable[np.argsort(lengths[usable], kind="stable")[:wanted]]
        return rows[nearest], steps[nearest]
