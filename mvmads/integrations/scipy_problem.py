"""SciPy's forms of bounds and constraints, as a space and an objective of ours."""

import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from mvmads.errors import UsageError, UsageTypeError, show
from mvmads.results.outcome import Outcome
from mvmads.space import Design, Integer, Numeric, Real

Vector: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class Constraint:
    """``low <= function(x) <= high``, row by row. A row with equal sides is an equality."""

    function: Callable[[Vector], Any]
    low: Any
    high: Any
    keep_feasible: Any = False

    @classmethod
    def of(cls, name: str, given: object) -> "Constraint":
        if isinstance(given, optimize.NonlinearConstraint):
            return cls(given.fun, given.lb, given.ub, given.keep_feasible)
        if isinstance(given, optimize.LinearConstraint):
            return cls(given.A.dot, given.lb, given.ub, given.keep_feasible)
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
    """

    def __init__(
        self, fun: Callable[[Vector], Any], x0: Any, bounds: Any, constraints: Any, integrality: Any, tolerance: float
    ) -> None:
        self.fun, self.tolerance = fun, tolerance
        start = np.asarray(x0, dtype=float).ravel()
        self.low, self.high = _limits(bounds, start.size)
        self.whole = _spread("integrality", False if integrality is None else integrality, start.size).astype(bool)
        if np.any((start < self.low) | (start > self.high)):
            warnings.warn("x0 is outside the bounds, and was moved onto them", optimize.OptimizeWarning, stacklevel=4)
        self.low = np.where(self.whole, np.ceil(self.low), self.low)
        self.high = np.where(self.whole, np.floor(self.high), self.high)
        self.start = np.clip(np.where(self.whole, np.round(start), start), self.low, self.high)
        self.space: dict[str, Numeric] = {
            f"x{place}": Integer(low, high) if whole else Real(low, high)
            for place, (low, high, whole) in enumerate(zip(self.low, self.high, self.whole, strict=True))
        }
        listed = constraints if isinstance(constraints, list | tuple) else [constraints] * (constraints is not None)
        self.constraints = [Constraint.of(f"constraints[{place}]", each) for place, each in enumerate(listed)]
        self.equalities = [each for each in self.constraints if each.has_equalities]
        self.kept = [each for each in self.constraints if np.any(each.keep_feasible)]

    def allows(self, design: Design) -> bool:
        x = self._vector(design)
        return all(each.is_kept(x) for each in self.kept)

    def __call__(self, design: Design) -> Outcome:
        x = self._vector(design)
        excess: list[float] = []
        slack: list[float] = []
        for constraint in self.constraints:
            values, low, high = constraint.rows(x)
            for sign, side in ((-1, low), (1, high)):
                rows = np.isfinite(side)
                excess += (sign * (values[rows] - side[rows])).tolist()
                slack += (self.tolerance * (low == high)[rows]).tolist()
        info = {"x": x.tolist(), "maxcv": max([0.0, *excess])}
        return Outcome(self.fun(x), constraints=np.subtract(excess, slack), info=info)

    def _vector(self, design: Design) -> Vector:
        x = np.array([design[name] for name in self.space], dtype=float)
        return self._projected(x) if self.equalities and not self.whole.all() else x

    def _projected(self, x: Vector) -> Vector:
        """The nearest point that meets the equalities. A poll alone would never land on a set with no volume."""
        scale = max(1.0, float(np.abs(x).max()))
        bounds = optimize.Bounds(np.where(self.whole, x, self.low), np.where(self.whole, x, self.high))

        def inside(y: Vector) -> Vector:
            return np.asarray(np.clip(y, bounds.lb, bounds.ub))

        def residuals(y: Vector) -> Vector:
            return np.concatenate([each.residuals(inside(y)) for each in self.equalities])

        def distance(y: Vector) -> tuple[float, Vector]:
            return float((y - x) @ (y - x)) / (2 * scale), (y - x) / scale

        options = {"ftol": self.tolerance / 100, "maxiter": 50}
        equal = {"type": "eq", "fun": residuals}
        found = optimize.minimize(
            distance, x, jac=True, method="SLSQP", bounds=bounds, constraints=equal, options=options
        )
        if found.success:
            return inside(found.x)
        # SLSQP gives up on redundant equalities. Gauss-Newton steps of least norm do not.
        y, free = x.copy(), bounds.lb < bounds.ub

        def free_residuals(values: Vector) -> Vector:
            y[free] = values
            return residuals(y)

        with suppress(ValueError):  # the residuals are not finite, or no variable is free
            limits = bounds.lb[free], bounds.ub[free]
            y[free] = optimize.least_squares(free_residuals, x[free], bounds=limits, method="dogbox", gtol=1e-14).x
        return y


def _limits(bounds: Any, size: int) -> tuple[Vector, Vector]:
    if bounds is None:
        low, high = [-math.inf], [math.inf]
    elif isinstance(bounds, optimize.Bounds):
        low, high = bounds.lb, bounds.ub
    else:
        try:
            pairs = list(bounds)
            low = [-math.inf if each is None else float(each) for each, _ in pairs]
            high = [math.inf if each is None else float(each) for _, each in pairs]
        except (TypeError, ValueError):
            raise UsageTypeError(f"bounds must be a Bounds or (low, high) pairs, not {show(bounds)}") from None
    lows, highs = _spread("bounds", low, size), _spread("bounds", high, size)
    if np.any(lows > highs):
        raise UsageError(f"bounds[{np.argmax(lows > highs)}]: low is greater than high")
    return lows, highs


def _spread(name: str, values: Any, size: int) -> Vector:
    """One value for each entry of x."""
    array = np.asarray(values, dtype=float).ravel()
    if array.size not in (1, size):
        raise UsageError(f"{name} has {array.size} entries, but x0 has {size}")
    return np.broadcast_to(array, size)
