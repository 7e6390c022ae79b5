"""Quadratic models that change least from earlier ones (after Powell), fitted to scattered points."""

import math
from dataclasses import dataclass

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.local.models.symmetric import eigen, solve_definite

_GRADIENT_VARIANCE = 300.0  # all variances are relative to that of an off-diagonal change of the Hessian
_DIAGONAL_VARIANCE = 5.0
_DOUBT = 2.0  # squared standard errors that a common curvature must exceed
_MANY = 6  # variables; with fewer, the points soon tell the whole Hessian
_REMAINDER = 0.01  # the size of the cubic term at distance 1
_NEAR = 3.0  # the distance up to which a point counts in full toward covering the ball


@dataclass(frozen=True)
class Quadratics:
    """m(s) = value + gradient·s + ½ s·hessian·s for several outputs, which are the first axis of each array."""

    value: Floats
    gradient: Floats
    hessian: Floats

    def __call__(self, steps: Floats) -> Floats:
        """The outputs (columns) at each of `steps` (rows)."""
        curved = ((steps @ self.hessian) * steps).sum(axis=2).T
        outputs: Floats = self.value + steps @ self.gradient.T + curved / 2
        return outputs

    def at(self, step: Floats) -> Floats:
        """The outputs at one step."""
        outputs: Floats = self.value + (self.gradient + self.hessian.dot(step) / 2).dot(step)
        return outputs

    def reach(self) -> Floats:
        """A bound on how much each output changes within the unit ball."""
        if len(self.value) == 1:
            slope, bend = np.vdot(self.gradient, self.gradient), np.vdot(self.hessian, self.hessian)
            return np.array([math.sqrt(slope) + math.sqrt(bend) / 2])
        bound: Floats = np.sqrt((self.gradient**2).sum(axis=1)) + np.sqrt((self.hessian**2).sum(axis=(1, 2))) / 2
        return bound

    def scaled(self, factors: Floats) -> "Quadratics":
        return Quadratics(self.value * factors, self.gradient * factors[:, None], self.hessian * factors[:, None, None])

    def restricted(self, free: Ints, step: Floats) -> "Quadratics":
        """The models of a further move in the columns `free`, after `step`."""
        gradient = self.gradient + self.hessian @ step
        return Quadratics(self.at(step), gradient[:, free], self.hessian[:, free][:, :, free])


def fit_quadratics(steps: Floats, changes: Floats, value: Floats, earlier: Floats) -> Quadratics:
    """Fit the `changes` of the outputs at `steps` from a center, keeping close to the `earlier` Hessians.

    This is regression with a Gaussian prior on the coefficients, solved in its kernel form. What a quadratic cannot
    explain grows with the cube of the distance, and is treated as noise of that size. So near points are interpolated,
    far ones only guide the fit, and no arrangement of the points makes the system singular.
    """
    count, n = len(value), steps.shape[1]
    squares, ones = steps * steps, np.ones(n)
    bowl = squares.dot(ones) / 2
    expected = ((steps @ earlier) * steps).dot(ones) / 2
    solved = solve_definite(kernel_of(steps), np.concatenate([changes.T, expected, bowl[None]]))
    for_changes, for_expected, for_bowl = solved[:count], solved[count:-1], solved[-1]
    # The earlier Hessian counts only as far as the points bear it out, which forgets one from a very different place.
    borne_out, claimed = (solved[:-1].reshape(2, count, -1) * expected).sum(axis=2)
    trust = np.minimum(np.maximum(borne_out / (claimed + 1e-300), 0), 1)[:, None]
    weights = for_changes - trust * for_expected
    bends: Floats | float = 0.0
    if n >= _MANY:
        bends = _common_curvature(weights, changes.T - trust * expected, bowl, for_bowl)[:, None]
        weights -= bends * for_bowl
    hessian = trust[:, None] * earlier + (steps.T * (weights / 2)[:, None]) @ steps
    diagonal = np.einsum("kii->ki", hessian)
    diagonal += weights.dot(squares) * (_DIAGONAL_VARIANCE / 2) + bends
    return Quadratics(value, weights.dot(steps) * _GRADIENT_VARIANCE, hessian)


def kernel_of(steps: Floats) -> Floats:
    """The covariances of the changes at `steps`, with the noise."""
    squares, halves = steps * steps, (steps / 2).dot(steps.T)
    noise = 8 * _REMAINDER**2 * halves.diagonal() ** 3
    kernel: Floats = halves + 2 * _GRADIENT_VARIANCE
    kernel *= halves
    kernel += np.dot(squares * (_DIAGONAL_VARIANCE / 4), squares.T, out=halves)
    diagonal = kernel.ravel()[:: len(kernel) + 1]
    diagonal += noise + 1e-11 * diagonal
    return kernel


def _common_curvature(weights: Floats, left: Floats, bowl: Floats, for_bowl: Floats) -> Floats:
    """For each output, the multiple of the `bowl` that the changes which are `left` show beyond doubt.

    Near a minimum all directions curve upward. Unless that is allowed for, few points in many variables show a slope.
    """
    along = weights.dot(bowl)
    bends: Floats = along / (for_bowl.dot(bowl) + 1e-300)
    explained = along * bends
    doubt = np.maximum((weights * left).sum(axis=1) - explained, 0) * (_DOUBT / max(len(bowl) - 1, 1))
    bends *= np.maximum(1 - doubt / (explained + 1e-300), 0)
    return bends


def least_known_directions(steps: Floats) -> tuple[Floats, float]:
    """Directions, from the one that `steps` near the unit ball cover least, and how far they reach along that one."""
    shares = (_NEAR**2 / np.maximum(np.einsum("ij,ij->i", steps, steps), _NEAR**2)) ** 2.5
    extents, directions = eigen((steps.T * shares).dot(steps))
    return directions.T, math.sqrt(max(extents[0], 0))
