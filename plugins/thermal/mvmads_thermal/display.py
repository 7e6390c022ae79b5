"""A design as a table and as a picture."""

from itertools import accumulate
from typing import Any

import numpy as np

from mvmads_thermal.model import Design, Strut


def describe(strut: Strut, x: Design) -> str:
    """The layers from cold to hot, with the power that is spent at the cold face of each."""
    layers = strut.layers(x)
    powers = strut.powers(layers)
    name, unit = ("P*L/A", "W/cm") if strut.load is None else ("Power", "W")
    columns = {
        "Layer": [str(place + 1) for place in range(len(layers))],
        "Material": [layer.material for layer in layers],
        "Thickness (cm)": [f"{layer.thickness:.3f}" for layer in layers],
        **({"Area (cm2)": [f"{strut.area(layer):.3f}" for layer in layers]} if strut.load else {}),
        "Cold face (K)": [f"{layer.cold:.3f}" for layer in layers],
        "Hot face (K)": [f"{layer.hot:.3f}" for layer in layers],
        f"{name} ({unit})": [f"{power:.4f}" for power in powers],
    }
    padded = []
    for title, cells in columns.items():
        width = max(map(len, (title, *cells)))
        padded.append([cell.ljust(width) if title == "Material" else cell.rjust(width) for cell in (title, *cells)])
    count = len(layers) - 1
    lines = ["  ".join(row) for row in zip(*padded, strict=True)]
    lines += ["", f"{name}: {sum(powers):.6g} {unit} with {count} intercept{'s' * (count != 1)}"]
    if strut.load:
        lines.append(f"Mass: {strut.mass(layers):.4g} kg (limit {strut.load.max_mass:g} kg)")
        lines.append(f"Contraction: {strut.contraction(layers):.3%} (limit {strut.load.max_contraction:.3%})")
    return "\n".join(lines)


def draw(strut: Strut, x: Design, figure: Any) -> None:
    """The temperature along the strut, over a band for each layer."""
    layers = strut.layers(x)
    faces = [0.0, *accumulate(layer.thickness for layer in layers)]
    colors = {name: f"C{place}" for place, name in enumerate(strut.materials)}
    shares = np.linspace(0, 1, 40)
    axes = figure.add_subplot()
    bands = {}
    for (name, thickness, cold, hot), start in zip(layers, faces, strict=False):
        bands[name] = axes.axvspan(start, start + thickness, facecolor=colors[name], alpha=0.3, linewidth=0)
        profile = [strut.materials[name].temperature_at(share, cold, hot) for share in shares]
        axes.plot(start + thickness * shares, profile, color="black", linewidth=1.5)
    labeled = 0.0
    for layer, position in zip(layers[:-1], faces[1:], strict=False):
        axes.axvline(position, color="white", linewidth=1.5, zorder=1)
        axes.plot(position, layer.hot, "o", color="black", markersize=5)
        if position - labeled < 0.035 * strut.length:  # its label would cover the last one, or the axis
            continue
        labeled = position
        place = {"xytext": (-6, 7), "textcoords": "offset points", "ha": "center", "rotation": 90}
        axes.annotate(f"{layer.hot:.1f} K", (position, layer.hot), fontsize="small", **place)
    axes.set(xlim=(0, strut.length), xlabel="Distance from the cold wall (cm)", ylabel="Temperature (K)")
    axes.set_ylim(top=strut.hot + 0.1 * (strut.hot - strut.cold))
    blank = [""] * len(bands)  # Older legends drop a name with a leading "_".
    legend = axes.legend(bands.values(), blank, loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)
    for text, name in zip(legend.get_texts(), bands, strict=True):
        text.set_text(name.replace("$", r"\$"))  # matplotlib reads text between dollar signs as a formula
