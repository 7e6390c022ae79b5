"""What a direction generator is, and how its directions are rounded to a mesh."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from mvmads.arrays import Floats
from mvmads.checks import expect, flag, whole_number
from mvmads.errors import PluginError

FINEST_LEVEL = 48  # past this, a finer mesh would be below the precision of a float


@dataclass(frozen=True, kw_only=True)
class Draw:
    """What a basis may depend on.

    Attributes
    ----------
    dimension
        The number n of variables.
    level
        The mesh index ℓ: the poll size is 2^-ℓ of its first value.
    index
        The place t_k in a dense sequence. Failed iterations on ever finer meshes run through the whole sequence.
    seed, rng
        The run's seed, and a generator for choices that differ from call to call.
    """

    dimension: int
    level: int
    index: int
    seed: int
    rng: np.random.Generator


@dataclass(frozen=True)
class DirectionGenerator:
    """A source of positive spanning sets.

    Parameters
    ----------
    basis
        ``basis(draw)`` gives n independent directions, one in each row, in units of the poll size.
    minimal
        Complete the basis with its negative sum (n + 1 directions), not with its negatives (2n).
    resolution
        ``resolution(n)`` is the number of mesh steps in the first poll size.
    cube
        Stretch each direction to the surface of the unit cube before it is rounded to a mesh.
    grows
        Whether the poll size may exceed its first value.

    Examples
    --------
    >>> DirectionGenerator(lambda draw: np.eye(draw.dimension), minimal=True, resolution=lambda n: 1)(2, level=1)
    array([[ 2.,  0.],
           [ 0.,  2.],
           [-2., -2.]])
    """

    basis: Callable[[Draw], Floats]
    _: KW_ONLY
    minimal: bool = False
    resolution: Callable[[int], float] = math.sqrt
    cube: bool = False
    grows: bool = True

    def __post_init__(self) -> None:
        for name in ("basis", "resolution"):
            expect(f"DirectionGenerator: {name}", getattr(self, name), Callable, "a function")
        for name in ("minimal", "cube", "grows"):
            flag(f"DirectionGenerator: {name}", getattr(self, name))

    def __call__(self, dimension: int, *, level: int = 0, index: int = 0, seed: int = 0) -> Floats:
        """The directions, one in each row, as whole numbers of steps of an isotropic mesh at `level`."""
        dimension = whole_number("dimension", dimension, minimum=1)
        draw = Draw(dimension=dimension, level=level, index=index, seed=seed, rng=np.random.default_rng([seed, index]))
        return self._directions(draw, np.full(dimension, self.resolution(dimension) * 2.0 ** abs(level)))

    def _directions(self, draw: Draw, steps_per_frame: Floats | None) -> Floats:
        """The positive spanning set in mesh steps or, with no mesh, in poll sizes."""
        basis = np.asarray(self.basis(draw), dtype=float)
        size = draw.dimension
        if basis.shape != (size, size) or not np.isfinite(basis).all():
            raise PluginError(f"the basis must be a {size} by {size} array of finite numbers, not {basis!r}")
        scale = np.ones(size) if steps_per_frame is None else steps_per_frame
        if steps_per_frame is not None:
            if self.cube:  # equal angle, (23)
                basis = basis / np.maximum(np.abs(basis).max(axis=1, keepdims=True), 1e-300)
            basis = np.rint(basis * scale)
        if np.abs(np.diagonal(np.linalg.qr(basis / scale, mode="r"))).min() < 1e-10:
            basis = np.diag(np.maximum(np.rint(scale), 1))  # rounding to a coarse mesh can make a basis singular
        completed: Floats = np.vstack([basis, -basis.sum(axis=0) if self.minimal else -basis]) + 0.0
        return completed
