"""A test of whether the outputs are smooth near the incumbent."""

import math
from enum import Enum, auto

import numpy as np

from mvmads.arrays import Floats
from mvmads.engine.descent import Descent
from mvmads.engine.mesh import Mesh
from mvmads.local.models import quietly
from mvmads.searches.base import Steps
from mvmads.space import Point
from mvmads.surrogate.dataset import Dataset, outputs_of

_SHORT, _LONG = 3, 24  # the steps of the test, in radii
_POWERS = 1.6, 2.7  # between which the second differences of a smooth output grow with the step


class Smoothness(Enum):
    """What a test has found."""

    SMOOTH = auto()
    KINKED = auto()
    FAILING = auto()


def smoothness_near(descent: Descent, dataset: Dataset, radius: float) -> Steps[Smoothness]:
    """Evaluate four points on a random line through the incumbent, clear of the bounds. A known fold is no kink."""
    mesh, axes, center = descent.mesh, descent.mesh.axes, descent.incumbent
    here = axes.coordinates(mesh.values)
    room = np.minimum(here - axes.coordinates(axes.low), axes.coordinates(axes.high) - here) / axes.first_size
    room = room[axes.continuous]
    direction = descent.run.rng.standard_normal(len(room)) * min(radius, 1 / _LONG) / math.sqrt(len(room))
    direction[room < _LONG * np.abs(direction)] = 0
    if not direction.any():
        return Smoothness.SMOOTH
    evaluations = yield [_mirrored(mesh, length * direction) for length in (_SHORT, -_SHORT, _LONG, -_LONG)]
    aim = descent.barrier.aim
    outputs = [outputs_of(each, aim) if each and not each.error else [] for each in (center, *evaluations)]
    if len({len(each) for each in outputs}) > 1:
        return Smoothness.FAILING
    folded = [key[1] for key in dataset.shallow(center) if key in dataset.folded]
    return Smoothness.KINKED if _has_kink(np.delete(outputs, folded, axis=1)) else Smoothness.SMOOTH


@quietly
def _has_kink(outputs: Floats) -> bool:
    """Second differences grow as the square of the step where an output is smooth, but not across a kink."""
    changes = outputs[1:] - outputs[0]
    near, far = np.abs(changes[0] + changes[1]), np.abs(changes[2] + changes[3])
    matters = np.append(True, outputs.max(axis=0)[1:] > 0)
    rounding = 1e-13 * np.abs(outputs[0])
    is_near = (near > rounding + 1e-3 * np.abs(changes[:2]).sum(axis=0)) & (far < near * (_LONG / _SHORT) ** _POWERS[0])
    is_far = (far > 0.1 * np.abs(changes[2:]).sum(axis=0)) & (far > (near + rounding) * (_LONG / _SHORT) ** _POWERS[1])
    return bool((matters & (is_near | is_far)).any())


@quietly
def _mirrored(mesh: Mesh, step: Floats) -> Point:
    """The design at a `step` of the continuous variables, in first poll sizes, with each bound as a mirror."""
    axes = mesh.axes
    here, change = axes.coordinates(mesh.values), np.zeros(len(mesh.values))
    change[axes.continuous] = step * axes.first_size[axes.continuous]
    inside = np.minimum(np.maximum(change, axes.ends[0] - here), axes.ends[1] - here)
    return axes.point(mesh.center, axes.displaced(mesh.values, np.where(axes.continuous, 2 * inside - change, 0)))
