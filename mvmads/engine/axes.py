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


def first_poll_size(variable: Numeric, start: float) -> float:
    """Δ⁰ (dynamic scaling, §3.1). On a log scale, it is a change of the logarithm."""
    bounds = [bound for bound in (variable.low, variable.high) if math.isfinite(bound)]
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

    Coordinates are the values themselves, or their logarithms on a log scale.
    """

    variables: Sequence[Numeric]
    low: Floats
    high: Floats
    step: Floats
    log: Mask
    first_size: Floats
    free: Mask

    @classmethod
    def of(cls, variables: Sequence[Numeric], starts: Sequence[float]) -> "Axes":
        sizes = np.array([first_poll_size(*pair) or 1.0 for pair in zip(variables, starts, strict=True)])
        low, high = np.array([(each.low, each.high) for each in variables], dtype=float).reshape(-1, 2).T
        limit = np.array([MAX_INTEGER if isinstance(each, Integer) else MAX_REAL for each in variables], dtype=float)
        horizon = np.minimum(_HORIZON * np.maximum(np.maximum(sizes, 1), np.abs(starts)), limit)
        log = np.array([each.log for each in variables], dtype=bool)
        step = np.array([each.step or 0 for each in variables], dtype=float)
        return cls(
            variables=variables,
            low=np.where(np.isfinite(low), low, -horizon),
            high=np.where(np.isfinite(high), high, horizon),
            step=step,
            log=log,
            first_size=np.where(log, sizes, np.maximum(sizes, step)),
            free=np.array([each._count() > 1 for each in variables], dtype=bool),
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
    def unbounded(self) -> Ints:
        return np.flatnonzero([math.isinf(each.high - each.low) for each in self.variables])

    def coordinates(self, values: Floats | Sequence[float]) -> Floats:
        result = np.array(values, dtype=float)
        if self.any_log:
            result[..., self.log] = np.log(np.maximum(result[..., self.log], 1e-300))
        return result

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
        for column in self.stepped:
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
