"""A design as a list of layers that remember where they came from."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import mvmads as mv


class Layer(NamedTuple):
    """One film. `origin` is its place in the design that a move started from, or None if it is new."""

    material: str
    thickness: float
    origin: int | None = None


def layers_of(x: Mapping[str, Any]) -> list[Layer]:
    return [Layer(layer["material"], layer["thickness"], place) for place, layer in enumerate(x["layers"])]


def merged(layers: Iterable[Layer], max_thickness: float) -> list[Layer]:
    """The same coating without empty layers, and with equal neighbors joined as far as `max_thickness` allows."""
    kept: list[Layer] = []
    for layer in layers:
        if kept and kept[-1].material == layer.material and kept[-1].thickness + layer.thickness <= max_thickness:
            kept[-1] = kept[-1]._replace(thickness=kept[-1].thickness + layer.thickness)
        elif layer.thickness > 0:
            kept.append(layer)
    return kept


def move_to(layers: list[Layer], name: str) -> mv.Move:
    design = {"layers": [{"material": layer.material, "thickness": layer.thickness} for layer in layers]}
    origins = ((place, layer.origin) for place, layer in enumerate(layers) if layer.origin is not None)
    return mv.Move(design, origin={("layers", new): ("layers", old) for new, old in origins}, name=name)
