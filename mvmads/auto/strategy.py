"""CMA-ES (Hansen) on the continuous variables of one design."""

import math

import numpy as np

from mvmads.arrays import Floats
from mvmads.auto.models import quietly
from mvmads.engine.descent import Descent
from mvmads.engine.mesh import Mesh
from mvmads.searches.base import Batches
from mvmads.space import Point

_PATIENCE = 25  # samples for each variable without a new best one, after which a strategy is spent
_OUTSIDE = 0.6  # the share of infeasible samples that the price of violation is steered to
_STEER = 0.5


class Strategy:
    """A population that moves on from the center of a descent, with a step size `sigma` in first poll sizes.

    Attributes
    ----------
    width
        By how much the feasible values of the last generation differ.
    """

    def __init__(self, descent: Descent, sigma: float) -> None:
        from cmaes import CMA

        self.mesh, self.width, self.spent = descent.mesh, math.inf, 0
        count = int(self.mesh.axes.continuous.sum())
        size = 4 + int(3 * math.log(count))
        size += -size % descent.run.settings.batch_size
        self._cma = CMA(np.zeros(count), sigma, seed=int(descent.run.rng.integers(2**32)), population_size=size)
        self._record = (math.inf,) * 3
        self._idle, self._price = 0, 0.0

    @property
    @quietly
    def is_spent(self) -> bool:
        return bool(self._idle > _PATIENCE * self._cma.dim + 5 * self._cma.population_size or self._cma.should_stop())

    def generation(self, descent: Descent) -> Batches:
        """Evaluate one generation. Only the order of the samples counts, and those that fail come last."""
        steps = [self._cma.ask() for _ in range(self._cma.population_size)]
        evaluations = yield [mirrored(self.mesh, step) for step in steps]
        self.spent += len(steps)
        self._learn(steps, [descent.barrier.rank(e) if e else (math.inf,) * 3 for e in evaluations])

    @quietly
    def _learn(self, steps: list[Floats], ranks: list[tuple[float, float, float]]) -> None:
        hard, violation, value = np.array(ranks).T
        order = np.lexsort((self._penalized(violation, value), hard))
        self._cma.tell([(steps[place], position) for position, place in enumerate(order)])
        self._idle = 0 if min(ranks) < self._record else self._idle + len(steps)
        self._record = min(self._record, *ranks)
        if len(feasible := value[hard + violation == 0]) > 2:
            self.width = float(np.ptp(feasible))

    def _penalized(self, violation: Floats, value: Floats) -> Floats:
        """The values plus a price on violation. Samples on both sides of a boundary are quicker to follow it."""
        ran = np.isfinite(value)
        outside = ran & (violation > 0)
        if not outside.any():
            return value
        self._price = self._price or float(np.std(value[ran]) / violation[outside].mean()) or 1.0
        self._price *= math.exp(_STEER * (outside.sum() / ran.sum() - _OUTSIDE))
        return np.where(outside, value + self._price * violation, value)


@quietly
def mirrored(mesh: Mesh, step: Floats) -> Point:
    """The design at a `step` of the continuous variables, in first poll sizes, with each bound as a mirror."""
    axes = mesh.axes
    here, change = axes.coordinates(mesh.values), np.zeros(len(mesh.values))
    change[axes.continuous] = step * axes.first_size[axes.continuous]
    inside = np.minimum(np.maximum(change, axes.ends[0] - here), axes.ends[1] - here)
    return axes.point(mesh.center, axes.displaced(mesh.values, np.where(axes.continuous, 2 * inside - change, 0)))
