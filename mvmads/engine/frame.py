"""The poll points P_k(x) around a center (MV-MADS, Definition 2)."""

from collections.abc import Iterator

import numpy as np

from mvmads.arrays import Floats
from mvmads.engine.candidate import Candidate, Position
from mvmads.engine.descent import Descent
from mvmads.engine.mesh import Mesh
from mvmads.errors import PluginError
from mvmads.hooks.directions import Draw


def poll_offsets(descent: Descent, mesh: Mesh, index: int) -> Floats:
    """A positive spanning set of steps from the center, one in each row, in units of δ⁰.

    A variable that is down to its step gets the two coordinate directions to itself. In a dense direction, its one
    step would outweigh the small steps of the others.
    """
    run, dense, single = descent.run, mesh.dense, np.flatnonzero(mesh.at_step)
    directions: Floats = np.zeros((0, 0))
    if len(dense):
        draw = Draw(dimension=len(dense), level=mesh.level, index=index, seed=run.settings.seed, rng=run.rng)
        size = (mesh.mesh_size if mesh.rules.rounds else mesh.frame_size)[dense]
        try:
            directions = run.directions._directions(draw, mesh.frame_size[dense] / size if mesh.rules.rounds else None)
        except PluginError as error:
            raise PluginError(f"the direction generator {run.method.directions!r}: {error}") from None
        exact = mesh.axes.continuous[dense] & mesh.rules.rounds
        directions = directions * np.where(exact, mesh.fineness[dense], size / mesh.unit[dense])
    offsets = np.zeros((len(directions) + 2 * len(single), len(mesh.index)))
    offsets[: len(directions), dense] = directions
    for place, column in enumerate(single):
        row = len(directions) + 2 * place
        offsets[row : row + 2, column] = np.array([1, -1]) * mesh.gaps[column] / mesh.unit[column]
    return offsets


def frame(descent: Descent, mesh: Mesh, offsets: Floats) -> Iterator[Candidate]:
    """The poll points. One that is past a bound is projected onto it."""
    axes = mesh.axes
    anchor, unit, here = mesh.position()
    values = axes.displaced(anchor, unit * (here + offsets))
    for column in axes.stepped:
        if axes.log[column]:  # a step down is a larger ratio than a step up, and could be rounded away
            change = values[:, column] - mesh.values[column]
            values[:, column] = mesh.values[column] + np.sign(change) * np.maximum(np.abs(change), axes.step[column])
    for row, offset in zip(values, offsets, strict=True):
        point = axes.point(mesh.center, row)
        settled = descent.run.neighborhood.settled(mesh.center, point) if point.shape.numeric_parents else point
        if settled is not None:
            position = Position(anchor, unit, here + offset) if settled.shape == point.shape else None
            yield Candidate(settled, "poll", position)
