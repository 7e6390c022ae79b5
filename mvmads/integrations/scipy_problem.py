"""SciPy's forms of bounds and constraints, as a space and an objective of ours."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse

from mvmads.arrays import Floats
from mvmads.errors import UsageError, UsageTypeError, show
from mvmads.integrations.scipy_equalities import paired_sides, tight_sides
from mvmads.integrations.scipy_rules import ruled
from mvmads.limits import MAX_INTEGER, MAX_REAL
from mvmads.results.outcome import Outcome
from mvmads.space import Design, Integer, Numeric, Real, Space

Vector: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class Constraint:
    """``low <= function(x) <= high``, row by row. A row with equal sides is an equality."""

    function: Callable[[Vector], Any]
    low: Any
    high: Any
    keep_feasible: Any = False
    matrix: Vector | None = None

    @classmethod
    def of(cls, name: str, given: object, size: int) -> "Constraint":
        if isinstance(given, optimize.NonlinearConstraint):
            return cls(given.fun, *_sides(name, given))
        if isinstance(given, optimize.LinearConstraint):
            matrix = np.array(given.A.toarray() if sparse.issparse(given.A) else given.A, dtype=float, ndmin=2)
            if matrix.shape[1] != size:
                raise UsageError(f"{name} has {matrix.shape[1]} columns, but x0 has {size} entries")
            if not np.isfinite(matrix).all():
                raise UsageError(f"{name} has a coefficient that is not finite")
            return cls(matrix.dot, *_sides(name, given), matrix)
        if not isinstance(given, Mapping) or not callable(given.get("fun")):
            wanted = "a LinearConstraint, a NonlinearConstraint or a dict with 'type' and 'fun'"
            raise UsageTypeError(f"{name} must be {wanted}, not {show(given)}")
        if (kind := str(given.get("type")).lower()) not in ("eq", "ineq"):
            raise UsageError(f"the type of {name} must be 'eq' or 'ineq', not {show(given.get('type'))}")
        return cls(lambda x: given["fun"](x, *given.get("args", ())), 0.0, 0.0 if kind == "eq" else math.inf)

    @property
    def has_equalities(self) -> bool:
        return bool(np.any(np.equal(self.low, self.high)))

    def rows(self, x: Vector) -> tuple[Vector, Vector, Vector]:
        """The values at `x`, with the lower and upper side of each."""
        values = np.asarray(self.function(x.copy()), dtype=float).ravel()
        try:
            return values, np.broadcast_to(self.low, values.shape), np.broadcast_to(self.high, values.shape)
        except ValueError:
            raise UsageError(f"a constraint gave {values.size} values, which do not match its lb and ub") from None

    def residuals(self, x: Vector) -> Vector:
        values, low, high = self.rows(x)
        return np.asarray(values[low == high] - low[low == high])

    def is_kept(self, x: Vector) -> bool:
        """Whether the inequalities marked `keep_feasible` hold."""
        values, low, high = self.rows(x)
        kept = np.broadcast_to(self.keep_feasible, values.shape) & (low != high)
        return bool(np.all(((low <= values) & (values <= high))[kept]))


class VectorProblem:
    """A function of a vector, with a variable for each entry.

    The `info` of an outcome holds the vector that was evaluated, and its largest violation.

    Parameters
    ----------
    declares
        Whether linear constraints become rules of the space.
    projects
        Whether each trial is projected onto the equalities that are not rules. If not, the engine has to follow them.
    """

    def __init__(
        self,
        fun: Callable[[Vector], Any],
        x0: Any,
        bounds: Any,
        constraints: Any,
        integrality: Any,
        tolerance: float,
        *,
        declares: bool,
        projects: bool,
    ) -> None:
        self.fun, self.tolerance = fun, tolerance
        start = np.asarray(x0, dtype=float).ravel()
        if not start.size or not np.all(abs(start) <= MAX_REAL):
            raise UsageError(f"x0 must be one or more finite numbers, not {show(x0)}")
        self.low, self.high = _limits(bounds, start.size)
        self.whole = _spread("integrality", False if integrality is None else integrality, start.size).astype(bool)
        if np.any((start < self.low) | (start > self.high)):
            warnings.warn("x0 is outside the bounds, and was moved onto them", optimize.OptimizeWarning, stacklevel=4)
        limit = np.where(self.whole, MAX_INTEGER, MAX_REAL)  # a bound such as 1e308 stands for none
        self.low = np.where(self.low < -limit, -math.inf, np.where(self.whole, np.ceil(self.low), self.low))
        self.high = np.where(self.high > limit, math.inf, np.where(self.whole, np.floor(self.high), self.high))
        self.start = np.clip(np.where(self.whole, np.round(start), start), self.low, self.high)
        variables: dict[str, Numeric] = {
            f"x{place}": Integer(low, high) if whole else Real(low, high)
            for place, (low, high, whole) in enumerate(zip(self.low, self.high, self.whole, strict=True))
        }
        listed = enumerate(_listed(constraints))
        self.constraints = [Constraint.of(f"constraints[{place}]", each, start.size) for place, each in listed]
        self._find_equalities()
        self.kept = [each for each in self.constraints if np.any(each.keep_feasible)]
        linear = [(each.matrix, *each.rows(self.start)[1:]) for each in self.constraints if each.matrix is not None]
        self.space = Space(variables)
        if linear and declares:
            self.space = ruled(variables, *map(np.concatenate, zip(*linear, strict=True)))
        self.x0 = self.space.repair(dict(zip(variables, self.start.tolist(), strict=True)))
        self.equalities = [each for each in self.constraints if each.has_equalities]
        self.projects = projects and not all(map(self._is_ruled, self.equalities))

    def allows(self, design: Design) -> bool:
        x = self._vector(design)
        return all(each.is_kept(x) for each in self.kept)

    def __call__(self, design: Design) -> Outcome:
        """Rules are reported too, since they hold only to a tolerance of their own."""
        x, maxcv = self._vector(design), 0.0
        constraints: list[float] = []
        equalities: list[float] = []
        for constraint in self.constraints:
            values, low, high = constraint.rows(x)
            is_equality = low == high
            for sign, side in ((-1, low), (1, high)):
                rows = np.isfinite(side)
                excess = sign * (values[rows] - side[rows])
                maxcv = max([maxcv, *excess.tolist()])
                stated = excess - self.tolerance * is_equality[rows]
                constraints += (stated if self.projects else stated[~is_equality[rows]]).tolist()
            if is_equality.any() and not self.projects:
                misses = values[is_equality] - low[is_equality]
                if self._is_ruled(constraint):
                    constraints.append(float(abs(misses).max()) - self.tolerance)
                else:
                    equalities += misses.tolist()
        info = {"x": x.tolist(), "maxcv": maxcv}
        fun = _one_value(self.fun(x))
        return Outcome(fun, constraints=constraints, equalities=equalities, tolerance=self.tolerance, info=info)

    def _find_equalities(self) -> None:
        """Make equal the sides of the inequalities that together are an equality."""
        sizes: dict[int, int] = {}

        def rows(places: list[int], x: Vector) -> tuple[Vector, Vector, Vector]:
            parts = [self.constraints[place].rows(x) for place in places]
            sizes.update((place, len(part[0])) for place, part in zip(places, parts, strict=True))
            values, low, high = map(np.concatenate, zip(*parts, strict=True))
            return values, low, high

        def adopt(places: list[int], sides: tuple[Floats, Floats] | None) -> None:
            cuts = np.cumsum([sizes[place] for place in places])
            for place, low, high in (
                zip(places, *(np.split(side, cuts) for side in sides), strict=False) if sides else ()
            ):
                self.constraints[place] = replace(self.constraints[place], low=low, high=high)

        if linear := [place for place, each in enumerate(self.constraints) if each.matrix is not None]:
            matrix = np.concatenate([each.matrix for each in self.constraints if each.matrix is not None])
            adopt(linear, tight_sides(matrix, *rows(linear, self.start)[1:], self.low, self.high))
        places = [place for place, each in enumerate(self.constraints) if np.any(np.less(each.low, each.high))]
        if set(places).difference(linear):
            steps = np.random.default_rng(0).normal(size=(3, len(self.start))) * (1 + abs(self.start) / 10)
            others = np.clip(self.start + np.where(self.whole, steps.round(), steps / 10), self.low, self.high)
            with suppress(Exception), np.errstate(all="ignore"):  # the run will meet any error, and deal with it
                adopt(places, paired_sides(partial(rows, places), self.start, others))

    def _is_ruled(self, constraint: Constraint) -> bool:
        return constraint.matrix is not None and bool(self.space.rules)

    def _vector(self, design: Design) -> Vector:
        x = np.array([design[name] for name in self.space], dtype=float)
        return self._projected(x) if self.projects and np.any(~self.whole & (self.low < self.high)) else x

    def _projected(self, x: Vector) -> Vector:
        """The nearest point that meets the equalities. A poll alone would never land on a set with no volume."""
        y, free = x.copy(), ~self.whole & (self.low < self.high)

        def residuals(values: Vector) -> Vector:
            y[free] = np.clip(values, self.low[free], self.high[free])
            return np.concatenate([each.residuals(y) for each in self.equalities])

        y[free] = _nearest_root(residuals, x[free], self.low[free], self.high[free], self.tolerance)
        return y


def _nearest_root(
    residuals: Callable[[Vector], Vector], x: Vector, low: Vector, high: Vector, tolerance: float
) -> Vector:
    first, scale = residuals(x), max(1.0, float(np.abs(x).max()))
    if not np.isfinite(first).all():
        return x

    def distance(y: Vector) -> tuple[float, Vector]:
        return float((y - x) @ (y - x)) / (2 * scale), (y - x) / scale

    if 0 < first.size <= x.size:  # with more equalities than variables, SLSQP writes past its workspace (scipy#25665)
        options, bounds = {"ftol": tolerance / 100, "maxiter": 50}, optimize.Bounds(low, high)
        equal = {"type": "eq", "fun": residuals}
        found = optimize.minimize(
            distance, x, jac=True, method="SLSQP", bounds=bounds, constraints=equal, options=options
        )
        if found.success:
            return np.asarray(np.clip(found.x, low, high))
    with suppress(ValueError):  # Gauss-Newton steps of least norm cope with redundant equalities, but not with NaN
        return np.asarray(optimize.least_squares(residuals, x, bounds=(low, high), method="dogbox", gtol=1e-14).x)
    return x


def _one_value(value: Any) -> Any:
    """SciPy takes a value in any container that holds just one."""
    while isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    return value


def _listed(constraints: Any) -> list[object]:
    if isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str):
        return list(constraints.ravel() if isinstance(constraints, np.ndarray) else constraints)
    return [] if constraints is None else [constraints]


def _sides(name: str, constraint: Any) -> tuple[Any, Any, Any]:
    """Flat copies of `lb`, `ub` and `keep_feasible`, of one length."""
    try:
        sides = (
            np.array(each, dtype=float).ravel() for each in (constraint.lb, constraint.ub, constraint.keep_feasible)
        )
        low, high, keep = np.broadcast_arrays(*sides)
    except (TypeError, ValueError):
        raise UsageError(f"the lb, ub and keep_feasible of {name} must be numbers, or lists of one length") from None
    return *_without_gaps(low, high), keep.astype(bool)


def _without_gaps(low: Vector, high: Vector) -> tuple[Vector, Vector]:
    """None, which NumPy turns into NaN, is no limit."""
    return np.where(np.isnan(low), -math.inf, low), np.where(np.isnan(high), math.inf, high)


def _limits(bounds: Any, size: int) -> tuple[Vector, Vector]:
    if isinstance(bounds, optimize.Bounds):
        low, high = bounds.lb, bounds.ub
    else:
        try:
            pairs = list(() if bounds is None else np.asarray(bounds) if hasattr(bounds, "shape") else bounds)
            ends = [[np.asarray(end, dtype=float).item() for end in pair] for pair in pairs or [(None, None)]]
            low, high = zip(*ends, strict=True)
        except (TypeError, ValueError):
            raise UsageTypeError(f"bounds must be a Bounds or (low, high) pairs, not {show(bounds)}") from None
    lows, highs = _without_gaps(_spread("bounds", low, size), _spread("bounds", high, size))
    if np.any(lows > highs):
        raise UsageError(f"bounds[{np.argmax(lows > highs)}]: low is greater than high")
    return lows, highs


def _spread(name: str, values: Any, size: int) -> Vector:
    """One value for each entry of x."""
    array = np.asarray(values, dtype=float).ravel()
    if array.size not in (1, size):
        raise UsageError(f"{name} has {array.size} entries, but x0 has {size}")
    return np.broadcast_to(array, size)
