"""LTMADS: random lower triangular bases (Audet and Dennis, §4.1)."""

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.hooks.directions import FINEST_LEVEL, DirectionGenerator, Draw


def stored_direction(dimension: int, level: int, seed: int) -> Ints:
    """b(ℓ). It is drawn from the seed and ℓ alone, so every iteration at that level gets the same one."""
    rng = np.random.default_rng([seed, dimension, level])
    size = 2 ** min(level, FINEST_LEVEL)
    direction = rng.integers(1 - size, size, dimension)
    direction[rng.integers(dimension)] = rng.choice([-size, size])
    return direction


def assemble(direction: Ints, triangle: Ints, rows: Ints, columns: Ints) -> Ints:
    """B', with one direction in each column, from b(ℓ), L and the permutations p and q (counted from 0)."""
    basis = np.zeros((len(direction), len(direction)), dtype=np.int64)
    basis[rows, :-1] = triangle
    basis[:, -1] = direction
    permuted = np.empty_like(basis)
    permuted[:, columns] = basis
    return permuted


def lower_triangular(draw: Draw) -> Floats:
    n, rng, level = draw.dimension, draw.rng, max(draw.level, 0)
    direction = stored_direction(n, level, draw.seed)
    largest = int(np.abs(direction).argmax())
    size = abs(int(direction[largest]))
    triangle = np.tril(rng.integers(1 - size, size, (n - 1, n - 1)), -1) + np.diag(rng.choice([-size, size], n - 1))
    rows = rng.permutation(np.delete(np.arange(n), largest))
    return assemble(direction, triangle, rows, rng.permutation(n)).T / size


GENERATORS = {
    "ltmads-2n": DirectionGenerator(lower_triangular, resolution=lambda _: 1, grows=False),
    "ltmads-n+1": DirectionGenerator(lower_triangular, resolution=lambda _: 1, grows=False, minimal=True),
}
