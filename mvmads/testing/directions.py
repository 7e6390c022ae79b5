"""The check of a direction generator."""

import math
from itertools import product

import numpy as np

from mvmads.arguments import plugins_from
from mvmads.arrays import Floats
from mvmads.checks import is_number
from mvmads.hooks.directions import DirectionGenerator, Draw
from mvmads.hooks.discovery import BUILTIN
from mvmads.hooks.manager import Plugins
from mvmads.testing.faults import Context, require

_DIMENSIONS = (1, 2, 3, 5, 12)
_LEVELS = (-3, 0, 1, 4, 10, 20)
_DRAWS = 3
_DENSE_DRAWS = 400
_WIDEST_GAP = 20  # degrees; on the sphere, 400 random bases leave gaps of about 8


def check_directions(generator: object, *, dense: bool = False) -> None:
    """Check that a generator gives repeatable bases of the poll size, whose completions span positively.

    Parameters
    ----------
    generator
        A `DirectionGenerator`, or a plugin as for ``plugins=``, of which every generator is checked.
    dense
        Also check that the directions come close to every direction, in dimensions 2 and 3, as MADS assumes.

    Raises
    ------
    AssertionError
        With the fault, and the draw that shows it.
    """
    __tracebackhide__ = True
    if isinstance(generator, DirectionGenerator):
        generators = {"the generator": generator}
    else:
        generators = offered(plugins_from([generator]))
    require(generators, f"{generator!r} offers no generator in mvmads_directions")
    for name, each in generators.items():
        for dimension, level, index in product(_DIMENSIONS, _LEVELS, range(_DRAWS)):
            if level >= 0 or each.grows:
                with Context(f"In {name}, at", dimension=dimension, level=level, index=index):
                    _check_draw(each, dimension, level, index)
        for dimension in (2, 3) if dense else ():
            with Context(f"In {name}, at", dimension=dimension):
                _check_density(each, dimension)


def offered(plugins: Plugins) -> dict[str, DirectionGenerator]:
    """The generators that are not built in, by their quoted names."""
    found = plugins.offered("mvmads_directions", DirectionGenerator, "DirectionGenerator objects")
    own = (answer for plugin, answer in plugins.answers("mvmads_directions") if plugin != BUILTIN)
    return {repr(name): found[name] for answer in own for name in answer}


def _check_draw(generator: DirectionGenerator, dimension: int, level: int, index: int) -> None:
    resolution = generator.resolution(dimension)
    is_count = is_number(resolution) and 1 <= resolution < math.inf
    require(is_count, f"the resolution is {resolution!r}; it counts mesh steps, so it must be finite and 1 or more")
    generator(dimension, level=level, index=index)  # refuses a basis that is malformed or singular
    basis, again = (_basis(generator, dimension, level, index) for _ in range(2))
    require(np.array_equal(basis, again), "equal draws gave different bases. Take random numbers from draw.rng.")
    lengths = np.abs(basis).max(axis=1)
    shortest, longest = 0.1 / dimension, 2 * dimension
    fits = generator.cube or (shortest <= lengths.min() and lengths.max() <= longest)
    sizes = f"{lengths.min():.3g} to {lengths.max():.3g}"
    require(fits, f"the directions are {sizes} poll sizes long. They should be about 1 at every level.")


def _check_density(generator: DirectionGenerator, dimension: int) -> None:
    """The levels rise with the index, as they do over the failed iterations of a run."""
    rows = np.vstack([_basis(generator, dimension, 8 + index, index) for index in range(_DENSE_DRAWS)])
    if generator.minimal:
        rows = np.vstack([rows, -rows.reshape(-1, dimension, dimension).sum(axis=1)])
    probes = np.random.default_rng(0).standard_normal((200, dimension))
    cosines = _unit(probes) @ _unit(rows).T
    nearest = (cosines if generator.minimal else np.abs(cosines)).max(axis=1)
    gap, probe = math.degrees(math.acos(min(nearest.min(), 1))), _unit(probes)[nearest.argmin()].round(2)
    require(gap < _WIDEST_GAP, f"the directions are not dense: none of them is within {gap:.0f}° of {probe}")


def _basis(generator: DirectionGenerator, dimension: int, level: int, index: int) -> Floats:
    draw = Draw(dimension=dimension, level=level, index=index, seed=0, rng=np.random.default_rng([0, index]))
    return np.array(generator.basis(draw), dtype=float)


def _unit(rows: Floats) -> Floats:
    unit: Floats = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return unit
