"""Quadratic models that change least from earlier ones (after Powell), fitted to scattered points."""

from dataclasses import dataclass

import numpy as np

from mvmads.arrays import Floats, Ints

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

    def reach(self) -> Floats:
        """A bound on how much each output changes within the unit ball."""
        bound: Floats = np.sqrt((self.gradient**2).sum(axis=1)) + np.sqrt((self.hessian**2).sum(axis=(1, 2))) / 2
        return bound

    def scaled(self, factors: Floats) -> "Quadratics":
        return Quadratics(self.value * factors, self.gradient * factors[:, None], self.hessian * factors[:, None, None])

    def restricted(self, free: Ints, step: Floats) -> "Quadratics":
        """The models of a further move in the columns `free`, after `step`."""
        gradient = self.gradient + self.hessian @ step
        return Quadratics(self(step[None])[0], gradient[:, free], self.hessian[:, free][:, :, free])


def fit_quadratics(steps: Floats, changes: Floats, value: Floats, earlier: Floats) -> Quadratics:
    """Fit the `changes` of the outputs at `steps` from a center, keeping close to the `earlier` Hessians.

    This is regression with a Gaussian prior on the coefficients, solved in its kernel form. What a quadratic cannot
    explain grows with the cube of the distance, and is treated as noise of that size. So near points are interpolated,
    far ones only guide the fit, and no arrangement of the points makes the system singular.
    """
    squares = steps * steps
    lengths = np.sqrt(squares.sum(axis=1))
    kernel = kernel_of(steps)
    norms = np.sqrt(kernel.diagonal())[:, None]
    expected = ((steps @ earlier) * steps).sum(axis=2).T / 2
    bowl = lengths * lengths / 2
    solved = np.linalg.solve(kernel / norms / norms.T, np.column_stack([changes, expected, bowl]) / norms) / norms
    for_changes, for_expected = np.hsplit(solved[:, :-1], 2)
    # The earlier Hessian counts only as far as the points bear it out, which forgets one from a very different place.
    trust = np.clip((expected * for_changes).sum(axis=0) / ((expected * for_expected).sum(axis=0) + 1e-300), 0, 1)
    weights, left = (for_changes - trust * for_expected).T, (changes - trust * expected).T
    # Near a minimum all directions curve upward. Unless that is allowed for, few points in many variables show a slope.
    along, certainty = weights @ bowl, solved[:, -1] @ bowl + 1e-300
    explained = along * along / certainty
    unexplained = np.maximum((weights * left).sum(axis=1) - explained, 0) / max(len(steps) - 1, 1)
    bends = along / certainty * np.maximum(1 - _DOUBT * unexplained / (explained + 1e-300), 0)
    bends *= steps.shape[1] >= _MANY
    weights = weights - bends[:, None] * solved[:, -1]
    hessian = trust[:, None, None] * earlier + (steps.T * weights[:, None, :]) @ steps / 2
    diagonal = np.arange(steps.shape[1])
    hessian[:, diagonal, diagonal] += _DIAGONAL_VARIANCE * weights @ squares / 2 + bends[:, None]
    return Quadratics(value, _GRADIENT_VARIANCE * weights @ steps, hessian)


def kernel_of(steps: Floats) -> Floats:
    """The covariances of the changes at `steps`."""
    squares, products = steps * steps, steps @ steps.T
    kernel: Floats = (
        _GRADIENT_VARIANCE * products + (products * products + _DIAGONAL_VARIANCE * squares @ squares.T) / 4
    )
    kernel[np.diag_indices_from(kernel)] += _REMAINDER**2 * products.diagonal() ** 3 + 1e-11 * kernel.diagonal()
    return kernel


def least_known_directions(steps: Floats) -> tuple[Floats, float]:
    """Directions, from the one that `steps` near the unit ball cover least, and how far they reach along that one."""
    lengths = np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-300)
    near = steps * np.minimum(1, _NEAR / lengths) ** 2.5
    extents, directions = np.linalg.eigh(near.T @ near)
    return directions.T, float(np.sqrt(max(extents[0], 0)))
