"""The moves of thin-film design."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import mvmads as mv
from mvmads_coating.needle import needles
from mvmads_coating.specification import Specification
from mvmads_coating.stack import Layer, layers_of, merged, move_to

_NEEDLES = 2
_VANISHING = 0.05  # in quarter waves


def moves(x: Mapping[str, Any], specification: Specification) -> Iterator[mv.Move]:
    """The neighbors of a design. Each starts from the merged stack, so that empty layers take up no room."""
    layers = merged(layers_of(x), specification.max_thickness)
    kinds = {
        "needle": islice(needles(layers, specification), _NEEDLES),
        "drop": _drops(layers, specification),
        "merge": [layers] if len(layers) < len(x["layers"]) else [],
        "quarter_wave": () if layers else _quarter_waves(specification),
        "half_wave": _half_waves(layers, specification),
        "substitute": _substitutions(layers, specification),
    }
    for name, stacks in kinds.items():
        for stack in stacks:
            yield move_to(merged(stack, specification.max_thickness), name)


def _drops(layers: list[Layer], specification: Specification) -> Iterator[list[Layer]]:
    """Without a vanishing layer. In a full stack the thinnest one counts as that, to make room for a needle.

    A lone layer is dropped too, since bare glass may be best.
    """
    sizes = [layer.thickness / specification.quarter_wave(layer.material) for layer in layers]
    limit = max(_VANISHING, min(sizes)) if len(layers) in (1, specification.max_layers) else _VANISHING
    for place, size in enumerate(sizes):
        if size <= limit:
            yield layers[:place] + layers[place + 1 :]


def _quarter_waves(specification: Specification) -> Iterator[list[Layer]]:
    """First layers for a bare substrate, on which a needle has no effect to first order."""
    for material in specification.materials:
        yield [Layer(material, min(specification.quarter_wave(material), specification.max_thickness))]


def _half_waves(layers: list[Layer], specification: Specification) -> Iterator[list[Layer]]:
    """With a half-wave layer, which has no effect in the middle of the band. Needles cannot thicken a stack.

    Such a layer reflects at the band's edges, so it seldom pays alone. It comes with the steepest needle.
    """
    if len(layers) < specification.max_layers:
        highest = max(specification.materials, key=specification.materials.__getitem__)
        new = Layer(highest, min(2 * specification.quarter_wave(highest), specification.max_thickness))
        for place in range(len(layers) + 1):
            thicker = merged([*layers[:place], new, *layers[place:]], specification.max_thickness)
            yield next(needles(thicker, specification), thicker)


def _substitutions(layers: list[Layer], specification: Specification) -> Iterator[list[Layer]]:
    """With one layer in the material of the next lower or higher index, at the same optical thickness."""
    index = specification.materials
    ranked = sorted(index, key=index.__getitem__)
    for place, layer in enumerate(layers):
        rank = ranked.index(layer.material)
        for other in ranked[max(rank - 1, 0) : rank] + ranked[rank + 1 : rank + 2]:
            thickness = min(layer.thickness * index[layer.material] / index[other], specification.max_thickness)
            yield [*layers[:place], Layer(other, thickness, layer.origin), *layers[place + 1 :]]
