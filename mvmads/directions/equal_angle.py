"""Orthogonal bases and regular simplices that contain a given direction (Van Dyke, §2, §3 and §6)."""

import math
from functools import lru_cache

import numpy as np

from mvmads.arrays import Floats
from mvmads.directions.sequences import sobol
from mvmads.hooks.directions import DirectionGenerator, Draw


def orthogonalized(vectors: Floats) -> Floats:
    """The orthonormal rows that Gram-Schmidt makes from the first n independent rows of `vectors` (§2.1)."""
    n = vectors.shape[1]
    q, r = np.linalg.qr(vectors[:n].T)
    if np.abs(r.diagonal()).min() > 1e-8:
        signed: Floats = (q * np.sign(r.diagonal())).T
        return signed
    basis, found = np.zeros((n, n)), 0
    for vector in vectors:
        rest = vector - (basis @ vector) @ basis
        if (length := math.sqrt(rest @ rest)) > 1e-6:
            rest = rest - (basis @ rest) @ basis  # a second pass removes the rounding error of the first
            basis[found], found = rest / length, found + 1
            if found == n:
                break
    return basis


@lru_cache(maxsize=16)
def simplex_in_own_axes(n: int) -> Floats:
    """The first n vertices of the regular simplex that (8) builds from the coordinate directions."""
    vertices, total = np.eye(n), np.zeros(n)
    for j in range(1, n):
        total += vertices[j - 1]
        multiplier = ((n - j + 1) ** 2 - j / n * (n - j + 1)) ** -0.5
        vertices[j] = (vertices[j] - multiplier * total) / ((n - j + 1) * multiplier)
    return vertices


def random_basis(draw: Draw) -> Floats:
    """QRMADS: the direction c_t is drawn from the seed and t alone, and the rest of the matrix afresh."""
    n = draw.dimension
    vectors = draw.rng.standard_normal((n, n))
    vectors[0] = np.random.default_rng([draw.seed, n, draw.index]).standard_normal(n)
    return orthogonalized(np.vstack([vectors, np.eye(n)]))


def sobol_basis(draw: Draw) -> Floats:
    """The t-th Sobol direction, augmented with the next 2n - 1 and the identity (§6)."""
    n = draw.dimension
    return orthogonalized(np.vstack([sobol(n, draw.index, 2 * n), np.eye(n)]))


def random_simplex(draw: Draw) -> Floats:
    return simplex_in_own_axes(draw.dimension) @ random_basis(draw)


def sobol_simplex(draw: Draw) -> Floats:
    return simplex_in_own_axes(draw.dimension) @ sobol_basis(draw)


def _resolution(bound: float) -> float:
    """4^ℓ_n for the least ℓ_n with `bound` < 2^(2ℓ_n + 1), so that rounding cannot make the basis singular."""
    resolution = 1.0
    while bound >= 2 * resolution:
        resolution *= 4
    return resolution


def orthogonal_resolution(n: int) -> float:
    """Condition (7)."""
    return _resolution(math.sqrt(n * n - n))


def simplex_resolution(n: int) -> float:
    """Condition (30). As printed, (31) lacks its factor n."""
    return _resolution(n * math.sqrt(n - 1))


GENERATORS = {
    "qr-random": DirectionGenerator(random_basis, resolution=orthogonal_resolution, cube=True),
    "qr-sobol": DirectionGenerator(sobol_basis, resolution=orthogonal_resolution, cube=True),
    "simplex-random": DirectionGenerator(random_simplex, resolution=simplex_resolution, cube=True, minimal=True),
    "simplex-sobol": DirectionGenerator(sobol_simplex, resolution=simplex_resolution, cube=True, minimal=True),
}
