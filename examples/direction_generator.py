"""Add a direction generator from outside the package: cosine waves, with shuffled variables and signs."""

import numpy as np
from scipy.fft import dct

import mvmads as mv


def cosine_basis(draw):
    """Return n orthonormal rows. The engine rounds them to the mesh and adds their negatives."""
    waves = dct(np.eye(draw.dimension), norm="ortho")
    return draw.rng.permutation(waves, axis=1) * draw.rng.choice([-1, 1], draw.dimension)


class Cosines:
    """A plugin that offers the generator by name."""

    @mv.hookimpl
    def mvmads_directions(self):
        return {"cosine": mv.DirectionGenerator(cosine_basis)}


space = {name: mv.Real(-5, 5) for name in "abcde"}
method = mv.Method(directions="cosine")
result = mv.minimize(lambda x: sum((v - 1.2) ** 2 for v in x.values()), space, method=method, plugins=[Cosines], seed=0)
print(f"{result.fun:.1e} after {result.nfev} evaluations")
