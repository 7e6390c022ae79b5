"""The variables to poll at a design, from `mvmads_subspace`."""

import math
from collections.abc import Mapping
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

    def __init__(self, space: Space, plugins: Plugins, state: State) -> None:
        self.space = space
        self.plugins = plugins
        self.state = state
        self.customized = any(each.plugin != BUILTIN for each in plugins.implementations(_HOOK))
        self._declared: dict[Shape, Axes] = {}
        self._answered: dict[tuple[Any, ...], Axes] = {}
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
        within = axes.point(point._replace(values=tuple(values)), axes.low * 0 + values)
        return self.space._repaired(within, axes.held) or point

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
