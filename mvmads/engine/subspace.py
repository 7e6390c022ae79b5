"""The variables to poll at a design, from `mvmads_subspace`."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

from mvmads.checks import expect
from mvmads.engine.axes import Axes
from mvmads.errors import PluginError, SpaceError, not_one_of
from mvmads.hooks.discovery import BUILTIN
from mvmads.hooks.manager import Plugins
from mvmads.hooks.state import State
from mvmads.space import Integer, Numeric, Path, Point, Real, Shape, Space
from mvmads.space.paths import family, spell

_HOOK = "mvmads_subspace"
_SHAPES_KEPT = 1024
_KINDS = {Real, Integer}


class Subspaces:
    """Turns the plugins' answers into `Axes`."""

    def __init__(self, space: Space, plugins: Plugins, state: State, starts: Iterable[Point] = ()) -> None:
        self.space = space
        self.plugins = plugins
        self.state = state
        self.customized = any(each.plugin != BUILTIN for each in plugins.implementations(_HOOK))
        self._declared: dict[Shape, Axes] = {}
        self._answered: dict[tuple[Any, ...], Axes] = {}
        self._exempt = set(starts)
        self._starts: dict[Path, float] = {}  # without two bounds, the first value seen sets the poll size

    def declared(self, point: Point) -> Axes:
        """The axes as the space declares them."""
        if point.shape not in self._declared:
            if len(self._declared) >= _SHAPES_KEPT:
                self._declared.clear()
            self._declared[point.shape] = self._axes(point, point.shape.numerics)
        return self._declared[point.shape]

    def at(self, point: Point) -> Axes:
        shape = point.shape
        declared = dict(zip(shape.numeric_paths, shape.numerics, strict=True))

        def arguments() -> dict[str, Any]:
            return {"x": point.design() if self.customized else None, "declared": dict(declared), "state": self.state}

        plugin, answer = next(self.plugins.answers(_HOOK, arguments))
        if plugin == BUILTIN:
            return self.declared(point)
        what = f"the answer of the plugin {plugin!r} to {_HOOK}"
        if not (type(answer) is dict and answer.keys() <= declared.keys() and {*map(type, answer.values())} <= _KINDS):
            expect(what, answer, Mapping[tuple[str | int, ...], Real | Integer], "{path: Real or Integer}", PluginError)
        for path in answer:
            if path not in declared:
                raise PluginError(f"{what} has {path!r}, which is {not_one_of(spell(path), map(spell, declared))}")
        if (axes := self._answered.get(key := (shape, *answer.items()))) is None:
            if len(self._answered) >= _SHAPES_KEPT:
                self._answered.clear()
            variables = [
                _within(answer[path], variable, f"{what} at {spell(path)}") if path in answer else variable
                for path, variable in declared.items()
            ]
            axes = self._answered[key] = self._axes(point, variables)
        if len(answer) == len(declared) and axes.free.all():
            return axes
        fixed = [column for column, path in enumerate(declared) if path not in answer]
        pinned = axes.free | (axes.low != point.values)  # equal bounds away from the value: the poll must get there
        return replace(axes, free=pinned & self.declared(point).free).holding(fixed)

    def confined(self, point: Point, like: Point) -> Point:
        """`point` within the plugins' bounds, with the variables that they hold fixed as in `like`."""
        if not self.customized:
            return point
        axes, values = self.at(point), list(point.values)
        for column in axes.held:
            path = point.shape.numeric_paths[column]
            if path in like.shape.columns and axes.low[column] < axes.high[column]:
                values[column] = like.values[like.shape.columns[path]]
        within = self._reshaped(point, axes.point(point._replace(values=tuple(values)), axes.low * 0 + values))
        repaired = self.space._repaired(within, axes.held if within.shape == point.shape else ())
        return self.bounded(repaired or point) or point

    def bounded(self, point: Point, given: Collection[int] = ()) -> Point | None:
        """The nearest point that keeps the plugins' bounds and the structure. The columns in `given` are exempt."""
        if not self.customized:
            return point
        raised, lowered = set[int](), set[int]()
        for _ in range(len(point.values) + 2):  # the bounds may depend on the values that they change
            values = self._clipped(point, given)
            if values == point.values:
                return point
            raised.update(column for column, value in enumerate(values) if value > point.values[column])
            lowered.update(column for column, value in enumerate(values) if value < point.values[column])
            if (draft := self._reshaped(point, point._replace(values=values))).shape != point.shape:
                raised, lowered, given = set(), set(), ()
            repairs = (self.space._repaired(draft, {*held, *given}) for held in (raised | lowered, raised, lowered))
            if (repaired := next(filter(None, repairs), None)) is None:
                return None
            point = repaired
        return None

    def admits(self, point: Point) -> bool:
        """Whether it keeps the plugins' bounds, or is a user's own design, which need not."""
        return not self.customized or point in self._exempt or self._clipped(point) == point.values

    def exempt(self, point: Point) -> None:
        if not self.admits(point):
            self._exempt.add(point)

    def _clipped(self, point: Point, given: Collection[int] = ()) -> tuple[float, ...]:
        values = list(point.values)
        for column, (variable, declared) in enumerate(zip(self.at(point).variables, point.shape.numerics, strict=True)):
            is_inside = variable.low <= values[column] <= variable.high and variable.step == declared.step
            if not is_inside and column not in given:
                values[column] = variable._nearest(min(max(values[column], variable.low), variable._last()))
        return tuple(values)

    def _reshaped(self, old: Point, point: Point) -> Point:
        """`point` with the variables that its integers switch on, if they differ from those of `old`."""
        if all(point.values[column] == old.values[column] for column in old.shape.numeric_parents):
            return point
        return self.space._point(self.space.repair(point.design()))

    def rescale(self, path: Path, start: float) -> None:
        """Give a variable the first poll size that it would have if its first value had been `start`."""
        self._starts[family(path)] = start
        self._declared.clear()
        self._answered.clear()

    def _axes(self, point: Point, variables: list[Numeric]) -> Axes:
        pairs = zip(point.shape.numeric_paths, point.values, strict=True)
        return Axes.of(variables, [self._starts.setdefault(family(path), value) for path, value in pairs])


def _within(given: Numeric, declared: Numeric, where: str) -> Numeric:
    """`given`, cut down to the values that `declared` allows."""
    if given is declared:
        return given
    if isinstance(given, Integer) != isinstance(declared, Integer):
        raise PluginError(f"{where} is {given!r}, but the space declares {declared!r}")
    low, high = max(given.low, declared.low), min(given.high, declared.high)
    step: Any = given.step
    if declared.step is not None and low <= high:
        step = declared.step * max(round((given.step or 0) / declared.step), 1)
        if math.isfinite(low):
            low = declared._nearest(low + declared.step * (0.5 - 1e-6))
        if math.isfinite(high):
            high = declared._nearest(high - declared.step * (0.5 - 1e-6))
    if (low, high, step) == (given.low, given.high, given.step):
        return given
    try:
        return replace(given, low=low, high=high, step=step)
    except SpaceError:
        raise PluginError(f"{where} is {given!r}, which has no value in common with {declared!r}") from None
