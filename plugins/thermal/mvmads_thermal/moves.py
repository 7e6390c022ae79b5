"""What the search should know about struts: the neighborhood, and where the power jumps."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import TypeAlias

import mvmads as mv
from mvmads_thermal.model import MIN_THICKNESS, STAGES, Design, Layer, Strut, design_of
from mvmads_thermal.space import strut_of

Path: TypeAlias = tuple[str | int, ...]

_IDLE = 2  # how many of the least useful intercepts are tried elsewhere


class Moves:
    """The hooks that guide the search. They abstain in a space that is not a strut's."""

    def __init__(self, strut: Strut | None = None) -> None:
        self.strut = strut

    @mv.hookimpl
    def mvmads_neighbors(self, x: Design, space: mv.Space) -> list[mv.Move] | None:
        strut = self.strut or strut_of(space)
        if strut is None:
            return None
        intercepts = space["intercepts"]
        assert isinstance(intercepts, mv.Repeat)
        layers, count = strut.layers(x), len(x["intercepts"])
        moves = [
            *(split_layer(strut, layers) if count < intercepts.max_count else move_intercept(strut, layers)),
            *reach_stage(strut, layers),
            *change_material(strut, layers),
            *(remove_intercept(layers) if count > intercepts.min_count else ()),
        ]
        return [move for move in moves if strut.feasible(dict(move.design))]  # a layer can be too narrow to split

    @mv.hookimpl
    def mvmads_subspace(self, x: Design, declared: dict[Path, mv.Real], state: mv.State) -> dict[Path, mv.Real] | None:
        """An intercept stays with the refrigerator that it has reached.

        The power jumps just below each of `STAGES`, so a best design tends to sit on one. As a bound, it is reached
        exactly, and the models never straddle the jump from above.
        """
        if not (self.strut or strut_of(state.space)):
            return None
        subspace = dict(declared)
        for place, intercept in enumerate(x["intercepts"]):
            path = ("intercepts", place, "temperature")
            stage = max((each for each in STAGES if each <= intercept["temperature"]), default=0.0)
            subspace[path] = _narrowed(declared[path], stage)
        return subspace


def change_material(strut: Strut, layers: list[Layer]) -> Iterator[mv.Move]:
    """Give a layer another material, and the thickness at which it keeps its share of the flow of heat."""
    for place, layer in enumerate(layers):
        for material in strut.materials:
            if material != layer.material:
                changed = [*layers[:place], layer._replace(material=material), *layers[place + 1 :]]
                yield mv.Move(design_of(_balanced(strut, changed, layers)), name="change_material")


def split_layer(strut: Strut, layers: list[Layer]) -> Iterator[mv.Move]:
    """Add an intercept in the middle of a layer. It takes the poll sizes of the intercept beside it."""
    count = len(layers) - 1
    for place, layer in enumerate(layers):
        if layer.thickness >= 2 * MIN_THICKNESS:
            origin = _origin([*range(place), min(place, count - 1), *range(place, count)])
            yield mv.Move(design_of(_halved(strut, layers, place)), origin=origin, name="split_layer")


def remove_intercept(layers: list[Layer]) -> Iterator[mv.Move]:
    """Join two layers, in the material of either."""
    count = len(layers) - 1
    for place in range(count):
        for material in dict.fromkeys(layer.material for layer in layers[place : place + 2]):
            origin = _origin([*range(place), *range(place + 1, count)])
            yield mv.Move(design_of(_joined(layers, place, material)), origin=origin, name="remove_intercept")


def move_intercept(strut: Strut, layers: list[Layer]) -> Iterator[mv.Move]:
    """With no intercept to spare, take one that does little and split another layer with it, in one step.

    An intercept does little where the layers on its two sides span a small ratio of temperatures.
    """
    count = len(layers) - 1
    for place in sorted(range(count), key=lambda place: layers[place + 1].hot / layers[place].cold)[:_IDLE]:
        thicker = max(layers[place : place + 2], key=lambda layer: layer.thickness)
        joined, kept = _joined(layers, place, thicker.material), [*range(place), *range(place + 1, count)]
        for goal in sorted(range(count), key=lambda goal: joined[goal].cold / joined[goal].hot):
            if goal != place and joined[goal].thickness >= 2 * MIN_THICKNESS:
                origin = _origin([*kept[:goal], kept[min(goal, count - 2)], *kept[goal:]])
                yield mv.Move(design_of(_halved(strut, joined, goal)), origin=origin, name="move_intercept")


def reach_stage(strut: Strut, layers: list[Layer]) -> Iterator[mv.Move]:
    """Put the intercept on either side of a refrigerator's lowest temperature at that very temperature."""
    for stage in STAGES:
        for place, (below, above) in enumerate(pairwise(layers)):
            if below.cold * 1.01 < stage < above.hot and below.hot != stage:
                moved = [*layers[:place], below._replace(hot=stage), above._replace(cold=stage), *layers[place + 2 :]]
                yield mv.Move(design_of(_balanced(strut, moved, layers)), name="reach_stage")


def _balanced(strut: Strut, layers: list[Layer], like: Sequence[Layer]) -> list[Layer]:
    """`layers` with thicknesses at which the flows of heat have the same ratios as in `like`, as far as they can."""

    def conductance(layer: Layer) -> float:
        area = 1.0 if strut.load is None else strut.area(layer)
        return max(area * strut.materials[layer.material].conduction(layer.cold, layer.hot), 1e-300)

    wanted = [
        old.thickness * (1 if new == old else conductance(new) / conductance(old))
        for new, old in zip(layers, like, strict=True)
    ]
    spare = [max(each * strut.length / sum(wanted) - MIN_THICKNESS, 0.0) for each in wanted]
    share = (strut.length - len(layers) * MIN_THICKNESS) / (sum(spare) or 1)
    return [layer._replace(thickness=MIN_THICKNESS + share * each) for layer, each in zip(layers, spare, strict=True)]


def _halved(strut: Strut, layers: list[Layer], place: int) -> list[Layer]:
    """Cut a layer at the temperature that it already has there, which leaves the flow of heat as it was."""
    material, thickness, cold, hot = layers[place]
    middle = strut.materials[material].temperature_at(0.5, cold, hot)
    halves = [Layer(material, thickness / 2, cold, middle), Layer(material, thickness / 2, middle, hot)]
    return [*layers[:place], *halves, *layers[place + 1 :]]


def _joined(layers: list[Layer], place: int, material: str) -> list[Layer]:
    first, second = layers[place : place + 2]
    joined = Layer(material, first.thickness + second.thickness, first.cold, second.hot)
    return [*layers[:place], joined, *layers[place + 2 :]]


@lru_cache(maxsize=256)
def _narrowed(variable: mv.Real, low: float) -> mv.Real:
    """`variable` from `low` up, with the first poll size that it had."""
    if low <= variable.low:
        return variable
    span = math.log(variable.high / variable.low) if variable.log else variable.high - variable.low
    return replace(variable, low=low, scale=span / 10 or None)


def _origin(old_places: list[int]) -> dict[Path, Path]:
    return {("intercepts", new): ("intercepts", old) for new, old in enumerate(old_places)}
