"""What the search should know about struts: the neighborhood, the bounds, and how to add an intercept."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import mvmads as mv
from mvmads_thermal.model import MIN_THICKNESS, Design, Layer, Strut, design_of
from mvmads_thermal.space import strut_of

Path: TypeAlias = tuple[str | int, ...]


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
        return [
            *change_material(strut, layers),
            *(split_layer(strut, layers) if count < intercepts.max_count else ()),
            *(remove_intercept(layers) if count > intercepts.min_count else ()),
        ]

    @mv.hookimpl
    def mvmads_subspace(self, x: Design, declared: dict[Path, mv.Real], state: mv.State) -> dict[Path, mv.Real] | None:
        """A layer must leave room for the others."""
        strut = self.strut or strut_of(state.space)
        if strut is None:
            return None
        thickest = strut.length - len(x["intercepts"]) * MIN_THICKNESS
        thickness = next((replace(each, high=thickest) for path, each in declared.items() if "thickness" in path), None)
        return {path: thickness if thickness and "thickness" in path else each for path, each in declared.items()}

    @mv.hookimpl
    def mvmads_transfer(self, source: Design, target: Design, space: mv.Space) -> Design | None:
        """An intercept that was inserted with no values, as the built-in move does it, halves the layer there."""
        strut = self.strut or strut_of(space)
        if strut is None or {} not in target["intercepts"]:
            return None
        place = target["intercepts"].index({})
        if target != source | {"intercepts": [*source["intercepts"][:place], {}, *source["intercepts"][place:]]}:
            return None
        return design_of(_halved(strut, strut.layers(source), place))


def change_material(strut: Strut, layers: list[Layer]) -> Iterator[mv.Move]:
    for place, layer in enumerate(layers):
        for material in strut.materials:
            if material != layer.material:
                changed = [*layers[:place], layer._replace(material=material), *layers[place + 1 :]]
                yield mv.Move(design_of(changed), name="change_material")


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
        first, second = layers[place : place + 2]
        for material in dict.fromkeys((first.material, second.material)):
            joined = Layer(material, first.thickness + second.thickness, first.cold, second.hot)
            design = design_of([*layers[:place], joined, *layers[place + 2 :]])
            yield mv.Move(design, origin=_origin([*range(place), *range(place + 1, count)]), name="remove_intercept")


def _halved(strut: Strut, layers: list[Layer], place: int) -> list[Layer]:
    """Cut a layer at the temperature that it already has there, which leaves the flow of heat as it was."""
    material, thickness, cold, hot = layers[place]
    middle = strut.materials[material].temperature_at(0.5, cold, hot)
    halves = [Layer(material, thickness / 2, cold, middle), Layer(material, thickness / 2, middle, hot)]
    return [*layers[:place], *halves, *layers[place + 1 :]]


def _origin(old_places: list[int]) -> dict[Path, Path]:
    return {("intercepts", new): ("intercepts", old) for new, old in enumerate(old_places) if old >= 0}
