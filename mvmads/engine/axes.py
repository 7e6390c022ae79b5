"""The numeric variables of a design, as arrays."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mvmads.arrays import Floats, Ints, Mask
from mvmads.limits import MAX_INTEGER, MAX_REAL
from mvmads.space import Integer, Numeric, Point

_HORIZON = 1e30  # a missing bound is put this many first poll sizes away, well short of overflow
_FAR = 1e7  # a bound that is this many times as large as the start, and as 1, only stands for "no bound"


def near_bounds(variable: Numeric, start: float) -> list[float]:
    """The bounds that say something about the variable's scale."""
    reach = math.inf if variable.log or variable.periodic else _FAR * max(abs(start), 1)
    return [bound for bound in (variable.low, variable.high) if abs(bound) < reach]


def first_poll_size(variable: Numeric, start: float) -> float:
    """Δ⁰ (dynamic scaling, §3.1). On a log scale, it is a change of the logarithm."""
    bounds = near_bounds(variable, start)
    if scale := getattr(variable, "scale", None):
        return float(scale)
    if variable.log:
        return (math.log(variable.high) - math.log(variable.low)) / 10 if len(bounds) == 2 else 1.0
    if len(bounds) == 2:
        return (variable.high - variable.low) / 10
    return (abs(start - bounds[0]) if bounds and start != bounds[0] else abs(start)) / 10 or 1.0


@dataclass(frozen=True, eq=False)
class Axes:
    """Bounds and scales, with one entry for each of `Point.values`.

    Coordinates are the values themselves, or their logarithms on a log scale. A periodic variable has no bounds here,
    and the others have a `period` of 0. `unbounded` lists the columns whose range gives no scale.
    """

    variables: Sequence[Numeric]
    low: Floats
    high: Floats
    step: Floats
    log: Mask
    first_size: Floats
    free: Mask
    period: Floats
    unbounded: Ints

    @classmethod
    def of(cls, variables: Sequence[Numeric], starts: Sequence[float]) -> "Axes":
        sizes = np.array([first_poll_size(*pair) or 1.0 for pair in zip(variables, starts, strict=True)])
        low, high = np.array([(each.low, each.high) for each in variables], dtype=float).reshape(-1, 2).T
        limit = np.array([MAX_INTEGER if isinstance(each, Integer) else MAX_REAL for each in variables], dtype=float)
        horizon = np.minimum(_HORIZON * np.maximum(np.maximum(sizes, 1), np.abs(starts)), limit)
        log = np.array([each.log for each in variables], dtype=bool)
        step = np.array([each.step or 0 for each in variables], dtype=float)
        period = np.where([each.periodic for each in variables], high - low, 0.0)
        low, high = low - period, high + period
        scaleless = [len(near_bounds(*pair)) < 2 for pair in zip(variables, starts, strict=True)]
        return cls(
            variables=variables,
            low=np.where(np.isfinite(low), low, -horizon),
            high=np.where(np.isfinite(high), high, horizon),
            step=step,
            log=log,
            first_size=np.where(log, sizes, np.maximum(sizes, step)),
            free=np.array([each._count() > 1 for each in variables], dtype=bool),
            period=period,
            unbounded=np.flatnonzero(scaleless),
        )

    def holding(self, columns: Collection[int]) -> "Axes":
        """The same, with `columns` fixed."""
        free = self.free.copy()
        free[list(columns)] = False
        return replace(self, free=free)

    @cached_property
    def any_log(self) -> bool:
        return bool(self.log.any())

    @cached_property
    def stepped(self) -> list[int]:
        columns: list[int] = np.flatnonzero((self.step > 0) & self.free).tolist()
        return columns

    @cached_property
    def continuous(self) -> Mask:
        return np.where(self.free, self.step == 0, False)

    @cached_property
    def held(self) -> list[int]:
        columns: list[int] = np.flatnonzero(~self.free).tolist()
        return columns

    @cached_property
    def periodic(self) -> list[int]:
        columns: list[int] = np.flatnonzero(self.period).tolist()
        return columns

    @cached_property
    def ends(self) -> Floats:
        """The coordinates of the low bounds and of the high ones, as two rows."""
        return self.coordinates(np.array([self.low, self.high]))

    def coordinates(self, values: Floats | Sequence[float]) -> Floats:
        """Without a log scale, these are `values` themselves and not a copy."""
        if not self.any_log:
            return np.asarray(values, dtype=float)
        result = np.array(values, dtype=float)
        result[..., self.log] = np.log(np.maximum(result[..., self.log], 1e-300))
        return result

    def apart(self, values: Floats | Sequence[float], origin: Floats | Sequence[float]) -> Floats:
        """The change of coordinates from `origin` to `values`, the short way round."""
        change = self.coordinates(values) - self.coordinates(origin)
        if self.periodic:
            period = self.period[self.periodic]
            change[..., self.periodic] -= period * np.rint(change[..., self.periodic] / period)
        return change

    def gaps(self, values: Floats) -> Floats:
        """One step up from `values`, in coordinates; 0 for a continuous variable."""
        if not self.any_log:
            return self.step
        return np.where(self.log, np.log1p(self.step / np.maximum(np.abs(values), 1e-100)), self.step)

    def displaced(self, values: Floats, change: Floats) -> Floats:
        """`values` after a `change` of coordinates, with no regard to bounds."""
        if not self.any_log:
            return values + change
        return np.where(self.log, values * np.exp(np.clip(change, -340, 340)), values + change)

    def point(self, like: Point, values: Floats) -> Point:
        """`like` with `values`, put within their bounds and on their steps. Held variables keep their own."""
        numbers = np.minimum(np.maximum(values, self.low), self.high).tolist()
        for column in self.stepped + self.periodic:
            numbers[column] = self.variables[column]._nearest(numbers[column])
        for column in self.held:
            numbers[column] = like.values[column]
        return Point(like.shape, like.labels, tuple(numbers))

    def at_horizon(self, point: Point) -> bool:
        """Whether a variable has run to where its missing bound was put."""
        return any(
            value in (self.low[column], self.high[column]) and value not in (variable.low, variable.high)
            for column in self.unbounded
            for value, variable in [(point.values[column], self.variables[column])]
        )
