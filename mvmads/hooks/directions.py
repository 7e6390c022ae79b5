"""What a direction generator is, and how its directions are rounded to a mesh."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mvmads.arrays import Floats
from mvmads.checks import expect, flag, is_number, whole_number
from mvmads.errors import PluginError, UsageError, show
from mvmads.limits import MAX_VARIABLES

FINEST_LEVEL = 48  # past this, a finer mesh would be below the precision of a float
_MAX_INDEX = 1_000_000  # SciPy reaches a Sobol point by stepping through all the earlier ones
_NEGLIGIBLE = 1e-10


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

    def __call__(
        self, dimension: int, *, level: int = 0, index: int = 0, seed: int = 0, rounded: bool = True
    ) -> Floats:
        """The positive spanning set, with one direction in each row.

        Parameters
        ----------
        dimension, level, index, seed
            As in `Draw`.
        rounded
            Give whole numbers of steps of an isotropic mesh at `level`. Otherwise, give poll sizes, as with no mesh.
        """
        dimension = whole_number("dimension", dimension, minimum=1)
        level = whole_number("level", level, minimum=-FINEST_LEVEL if self.grows else 0)
        index, seed = whole_number("index", index, minimum=0), whole_number("seed", seed, minimum=0)
        for name, value, limit in (("dimension", dimension, MAX_VARIABLES), ("index", index, _MAX_INDEX)):
            if value > limit:
                raise UsageError(f"{name} must be at most {limit:,}, not {value:,}")
        draw = Draw(dimension=dimension, level=level, index=index, seed=seed, rng=np.random.default_rng([seed, index]))
        steps = self._resolution(dimension) * 2.0 ** min(abs(level), FINEST_LEVEL)
        return self._directions(draw, np.full(dimension, steps) if flag("rounded", rounded) else None)

    def _resolution(self, dimension: int) -> float:
        steps = self.resolution(dimension)
        if not (is_number(steps) and 1 <= steps < math.inf):
            raise PluginError(
                f"a direction generator's resolution({dimension}) must be a finite number, 1 or more, not {show(steps)}"
            )
        return float(steps)

    def _directions(self, draw: Draw, steps_per_frame: Floats | None) -> Floats:
        """The positive spanning set in mesh steps or, with no mesh, in poll sizes."""
        basis = _read(self.basis(draw), draw.dimension)
        if steps_per_frame is None:
            _check_independence(basis)
        else:
            basis = _rounded(_on_cube(basis) if self.cube else basis, steps_per_frame)
        completed: Floats = np.vstack([basis, -basis.sum(axis=0) if self.minimal else -basis]) + 0.0
        return completed


def _read(answer: Any, size: int) -> Floats:
    with suppress(TypeError, ValueError):
        basis = np.asarray(answer)
        if basis.dtype.kind in "biuf" and basis.shape == (size, size) and np.isfinite(basis).all():
            return basis.astype(float)
    found = f"{answer.dtype} values in the shape {answer.shape}: " if isinstance(answer, np.ndarray) else ""
    raise PluginError(f"the basis must be a {size} by {size} array of finite numbers, not {found}{show(answer)}")


def _on_cube(basis: Floats) -> Floats:
    """Each direction stretched to the surface of the unit cube (equal angle, (23))."""
    stretched: Floats = basis / np.maximum(np.abs(basis).max(axis=1, keepdims=True), 1e-300)
    return stretched


def _rounded(basis: Floats, steps_per_frame: Floats) -> Floats:
    """The basis in whole mesh steps, or the coordinate directions if the mesh is too coarse to keep it a basis."""
    rounded: Floats = np.rint(basis * steps_per_frame)
    if _is_flat(rounded / steps_per_frame):
        _check_independence(basis)
        if not _is_flat(basis) or _has_no_volume(rounded / steps_per_frame):
            return np.diag(np.maximum(np.rint(steps_per_frame), 1))
    return rounded


def _check_independence(basis: Floats) -> None:
    # A large triangular basis, as in LTMADS, is flat to machine precision although its determinant is 1.
    if _is_flat(basis) and _has_no_volume(basis):
        raise PluginError(f"the rows of the basis must be linearly independent, and those of {show(basis)} are not")


def _is_flat(basis: Floats) -> bool:
    return bool(np.abs(np.diagonal(np.linalg.qr(_on_cube(basis), mode="r"))).min() < _NEGLIGIBLE)


def _has_no_volume(basis: Floats) -> bool:
    return bool(np.linalg.slogdet(_on_cube(basis))[1] < math.log(_NEGLIGIBLE))
