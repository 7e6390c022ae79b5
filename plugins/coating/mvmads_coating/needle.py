"""The needle method: where a thin layer of another material lowers the objective fastest."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mvmads_coating.optics import Complexes, Sensitivity
from mvmads_coating.specification import Specification
from mvmads_coating.stack import Layer

_STEPS_PER_QUARTER_WAVE = 8  # E² has a period of two quarter waves
_MAX_STEPS = 128
_WIDTHS = 2.0 ** np.arange(-7, -1)  # in quarter waves; past a quarter of one, first order says little


class _Site(NamedTuple):
    slope: float
    material: str
    place: int
    height: float
    change: Complexes


def needles(layers: list[Layer], specification: Specification) -> Iterator[list[Layer]]:
    """Stacks with one needle each, steepest first: the best for each layer, and for the surface, if it helps.

    This takes one pass of the model through `layers`, outside the run's budget. No stack with a needle is computed.
    """
    room = specification.max_layers - len(layers)
    if room < 1:
        return
    indices = [specification.materials[layer.material] for layer in layers]
    thicknesses = [layer.thickness for layer in layers]
    sensitivity = Sensitivity(indices, thicknesses, specification.wavelengths, specification.substrate)
    amplitude = sensitivity.amplitude
    # The objective changes by Re(pull · dr), since d|r|² = 2 Re(r* dr).
    pull = 2 * np.sign(np.abs(amplitude) ** 2 - specification.wanted) * amplitude.conj() / len(amplitude)
    sites = [
        min(_sites(layers, place, sensitivity, pull, specification), key=lambda site: site.slope, default=None)
        for place in range(len(layers) + 1)
    ]
    for site in sorted((site for site in sites if site and site.slope < 0), key=lambda site: site.slope):
        widths = np.minimum(_WIDTHS * specification.quarter_wave(site.material), specification.max_thickness)
        estimates = np.abs(amplitude + np.multiply.outer(widths, site.change)) ** 2
        width = widths[np.abs(estimates - specification.wanted).sum(axis=1).argmin()]
        yield _inserted(layers, site, float(width))


def _sites(
    layers: list[Layer], place: int, sensitivity: Sensitivity, pull: Complexes, specification: Specification
) -> Iterator[_Site]:
    """The best height for each material in the layer at `place`. The place after the last layer is the surface."""
    if place == len(layers):
        for material, index in specification.materials.items():
            if not layers or material != layers[-1].material:
                change = sensitivity.on_top(index)
                yield _Site(float((change @ pull).real), material, place, 0.0, change)
        return
    host = layers[place]
    steps = math.ceil(_STEPS_PER_QUARTER_WAVE * host.thickness / specification.quarter_wave(host.material))
    can_split = len(layers) + 2 <= specification.max_layers
    heights = np.linspace(0, host.thickness, 1 + (min(steps, _MAX_STEPS) if can_split else 1))
    changes = sensitivity.inside(place, heights)
    slopes = (changes @ pull).real
    below, above = (layers[other].material if 0 <= other < len(layers) else None for other in (place - 1, place + 1))
    for material, index in specification.materials.items():
        contrast = index**2 - specification.materials[host.material] ** 2
        own = contrast * slopes
        own[0] *= material != below  # next to its own material, a needle only moves the interface, as the poll does
        own[-1] *= material != above
        best = int(own.argmin())
        yield _Site(float(own[best]), material, place, float(heights[best]), contrast * changes[best])


def _inserted(layers: list[Layer], site: _Site, width: float) -> list[Layer]:
    """The needle takes the place of as much of its host."""
    if site.place == len(layers):
        return [*layers, Layer(site.material, width)]
    host = layers[site.place]
    width = min(width, host.thickness)
    rest = host.thickness - width
    below = rest * (site.height / host.thickness)
    parts = [host._replace(thickness=below), Layer(site.material, width), host._replace(thickness=rest - below)]
    return [*layers[: site.place], *(part for part in parts if part.thickness > 0), *layers[site.place + 1 :]]
