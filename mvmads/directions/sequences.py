"""Deterministic sequences that are dense in the cube [-1, 1]^n."""

from functools import lru_cache

import numpy as np

from mvmads.arrays import Floats, Ints


@lru_cache(maxsize=64)
def primes(count: int) -> Ints:
    """The first `count` primes."""
    sieve = np.ones(16 + int(2 * count * np.log(count + 1)), dtype=bool)
    sieve[:2] = False
    for factor in range(2, int(len(sieve) ** 0.5) + 1):
        sieve[factor * factor :: factor] = False
    return np.flatnonzero(sieve)[:count]


def halton(dimension: int, index: int) -> Floats:
    """One Halton point, by its radical inverses. SciPy's engine can only reach it by making all the earlier ones."""
    bases = primes(dimension)
    remaining, weight, point = np.full(dimension, index), np.ones(dimension), np.zeros(dimension)
    while remaining.any():
        remaining, digits = np.divmod(remaining, bases)
        weight = weight / bases
        point = point + digits * weight
    return 2 * point - 1


_BLOCK = 256  # a power of 2, or SciPy warns about the balance of the sample


def sobol(dimension: int, index: int, count: int) -> Floats:
    """`count` Sobol points from `index` on. The second of the sequence is the zero vector, and is left out."""
    if index == 0:
        return np.vstack([_sobol_block(dimension, 0)[0], sobol(dimension, 1, count)[:-1]])
    first, offset = divmod(index + 1, _BLOCK)
    blocks = range(first, first + (offset + count - 1) // _BLOCK + 1)
    return np.vstack([_sobol_block(dimension, block) for block in blocks])[offset : offset + count]


@lru_cache(maxsize=32)
def _sobol_block(dimension: int, block: int) -> Floats:
    from scipy.stats import qmc

    engine = qmc.Sobol(dimension, scramble=False)
    points: Floats = (engine.fast_forward(block * _BLOCK) if block else engine).random(_BLOCK)
    return 2 * points - 1
