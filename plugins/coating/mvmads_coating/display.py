"""A coating as text and as a picture."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mvmads_coating.specification import Specification
from mvmads_coating.stack import layers_of, merged


def describe(x: Mapping[str, Any], specification: Specification) -> str:
    """The layers as they would be deposited, and the reflectance over the band."""
    layers = merged(layers_of(x), np.inf)
    width = max(map(len, ["material", *(layer.material for layer in layers)]))
    rows = [
        f"{number:5}  {layer.material:{width}}  {specification.materials[layer.material]:5.2f}  {layer.thickness:9.2f}"
        for number, layer in enumerate(layers, start=1)
    ]
    table = [f"layer  {'material':{width}}  index  thickness (nm, from the substrate)", *rows]
    spectrum, bare = specification.spectrum(x), specification.spectrum({"layers": []})
    shortest, longest = specification.band
    summary = (
        f"Reflectance from {shortest:g} to {longest:g} nm:\n"
        f"mean {spectrum.mean():.3%}, highest {spectrum.max():.3%} (bare substrate {bare.mean():.3%})"
    )
    return "\n".join([*(table if layers else ["No layers."]), summary])


def draw(x: Mapping[str, Any], specification: Specification, figure: Any) -> None:
    """The index profile above the spectrum, on a matplotlib figure."""
    profile, spectrum = figure.subplots(2, 1, height_ratios=[2, 3])
    _draw_profile(x, specification, profile)
    _draw_spectrum(x, specification, spectrum)


def _draw_profile(x: Mapping[str, Any], specification: Specification, axes: Any) -> None:
    layers = merged(layers_of(x), np.inf)
    edges = np.cumsum([0, *(layer.thickness for layer in layers)])
    margin = max(edges[-1], 100) / 10
    bars = [axes.bar(-margin, specification.substrate, margin, align="edge", color="0.8")]
    names = ["substrate"]
    for color, (material, index) in enumerate(specification.materials.items()):
        if places := [place for place, layer in enumerate(layers) if layer.material == material]:
            bars.append(axes.bar(edges[places], index, np.diff(edges)[places], align="edge", color=f"C{color}"))
            names.append(material.replace("$", r"\$"))
    place = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
    legend = axes.legend(bars, [""] * len(bars), frameon=False, fontsize="small", **place)
    for text, name in zip(legend.get_texts(), names, strict=True):  # Older legends drop a name with a leading "_".
        text.set_text(name)
    axes.set(xlabel="Height above the substrate (nm)", ylabel="Index", xlim=(-margin, edges[-1] + margin))
    axes.set_ylim(bottom=1)


def _draw_spectrum(x: Mapping[str, Any], specification: Specification, axes: Any) -> None:
    shortest, longest = specification.band
    margin = (longest - shortest) / 20 or shortest / 10
    wavelengths = np.linspace(max(shortest - margin, shortest / 2), longest + margin, 600)
    axes.axvspan(shortest, longest, color="0.95")
    axes.plot(wavelengths, 100 * specification.spectrum(x, wavelengths), color="black", label="coated")
    axes.plot(wavelengths, 100 * specification.spectrum({"layers": []}, wavelengths), color="0.6", label="bare")
    marker = "o" if shortest == longest or specification.points == 1 else ""
    axes.plot(specification.wavelengths, 100 * specification.wanted, "--", marker=marker, color="C3", label="target")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")
    axes.set(xlabel="Wavelength (nm)", ylabel="Reflectance (%)", xlim=wavelengths[[0, -1]])
