"""How poll directions spread over the sphere (equal angle, Figures 2, 4 and 6)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import mvmads as mv
from benchmarks.suites.scalable import rosenbrock
from mvmads.directions import GENERATORS

_DIMENSIONS = (10, 20)


def poll_directions(name: str, n: int) -> np.ndarray:
    """Return 500n unit directions, at the levels and indices that a preset visits on Rosenbrock's function."""
    method, directions = mv.Method.named(name), []
    generator = GENERATORS[method.directions]

    def noted(draw: mv.Draw) -> np.ndarray:
        directions.extend(generator(n, level=draw.level, index=draw.index, rounded=method.mesh != "none"))
        return generator.basis(draw)

    class Plugin:
        @mv.hookimpl
        def mvmads_directions(self) -> dict[str, mv.DirectionGenerator]:
            return {"noted": replace(generator, basis=noted)}

    x0 = {f"x{index}": (-1.2, 1.0)[index % 2] for index in range(n)}
    mv.minimize(
        lambda x: rosenbrock(np.array([*x.values()])),
        dict.fromkeys(x0, mv.Real(scale=1)),
        x0=x0,
        method=replace(method, directions="noted"),
        plugins=[Plugin],
        seed=0,
        callback=lambda evaluation: len(directions) >= 500 * n,
        progress=False,
    )
    return np.array(directions) / np.linalg.norm(directions, axis=1, keepdims=True)


def plot_spread(names: Sequence[str], path: Path) -> None:
    """Save the first two coordinates of the directions, with a column for each preset and a row for each dimension."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

    figure = Figure(figsize=(2.1 * len(names), 2.25 * len(_DIMENSIONS)), layout="constrained")
    panels = figure.subplots(len(_DIMENSIONS), len(names), sharex=True, sharey=True, squeeze=False)
    for row, n in zip(panels, _DIMENSIONS, strict=True):
        for axes, name in zip(row, names, strict=True):
            axes.plot(*poll_directions(name, n)[:, :2].T, ".", markersize=1, alpha=0.5)
            axes.add_patch(Circle((0, 0), 1, fill=False, color="0.7"))
            axes.set(aspect="equal", xticks=[-1, 0, 1], yticks=[-1, 0, 1])
            axes.set_title(f"{name}, n = {n}", fontsize="medium")
    figure.savefig(path, dpi=110)
