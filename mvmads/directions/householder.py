"""Orthogonal bases from the Householder transformation of one direction."""

import numpy as np

from mvmads.arrays import Floats
from mvmads.directions.sequences import halton, primes
from mvmads.hooks.directions import FINEST_LEVEL, DirectionGenerator, Draw


def reflection(direction: Floats) -> Floats:
    """H = I - 2vv^T, for the unit vector v along `direction`."""
    matrix: Floats = np.eye(len(direction)) - 2 * np.outer(direction, direction) / (direction @ direction)
    return matrix


def random(draw: Draw) -> Floats:
    """A direction that is uniform on the sphere (dynamic scaling, §3.4 and §4)."""
    return reflection(draw.rng.standard_normal(draw.dimension))


def adjusted(direction: Floats, limit: float) -> Floats:
    """The longest rounded multiple q of `direction` with ‖q‖² ≤ `limit`."""
    magnitudes = np.abs(direction) / np.linalg.norm(direction)
    magnitudes = magnitudes * (1 + 1e-9 * np.arange(len(direction)))  # so that equal entries round up one at a time
    low, high = 0.0, np.sqrt(limit) + np.sqrt(len(direction))
    for _ in range(48):
        middle = (low + high) / 2
        rounded = np.rint(middle * magnitudes)
        length = rounded @ rounded
        low, high = (middle, high) if length <= limit else (low, middle)
        if length == limit:
            break
    result: Floats = np.sign(direction) * np.rint(low * magnitudes)
    return result


def orthomads(draw: Draw) -> Floats:
    """H = ‖q‖²(I - 2vv^T), an integer matrix that fits the frame (equal angle, §1).

    The sequence starts at the n-th prime, because the Halton points before it are close to one line.
    """
    n, steps = draw.dimension, 2.0 ** min(abs(draw.level), FINEST_LEVEL)
    direction = adjusted(halton(n, int(primes(n)[-1]) + draw.index), steps)
    scaled: Floats = reflection(direction) * (direction @ direction) / steps
    return scaled


GENERATORS = {
    "householder-2n": DirectionGenerator(random),
    "orthomads": DirectionGenerator(orthomads, resolution=lambda _: 1),
}
