"""The poll points P_k(x) around a center (MV-MADS, Definition 2)."""

from collections.abc import Iterator

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.engine.candidate import Candidate, Position
from mvmads.engine.cone import Rules, tangent_cone
from mvmads.engine.descent import Descent
from mvmads.engine.mesh import Mesh
from mvmads.errors import PluginError
from mvmads.hooks.directions import Draw
from mvmads.space import Point

_MOST_TRANSFERS = 1000


def poll_offsets(descent: Descent, mesh: Mesh, index: int) -> Floats:
    """A positive spanning set of steps from the center, one in each row, in units of δ⁰.

    A variable that is down to its step gets the two coordinate directions to itself. In a dense direction, its one
    step would outweigh the small steps of the others.
    """
    dense, single = mesh.dense, np.flatnonzero(mesh.at_step)
    directions: Floats = np.zeros((0, len(dense)))
    if rules := Rules.at(mesh.axes, mesh.center, dense, mesh.frame_size[dense]):
        directions = _within(descent, mesh, index, rules) * (mesh.frame_size / mesh.unit)[dense]
    elif len(dense):
        size = (mesh.mesh_size if mesh.rules.rounds else mesh.frame_size)[dense]
        steps = mesh.frame_size[dense] / size if mesh.rules.rounds else None
        exact = mesh.axes.continuous[dense] & mesh.rules.rounds
        directions = _directions(descent, mesh, index, len(dense), steps)
        directions = directions * np.where(exact, mesh.fineness[dense], size / mesh.unit[dense])
    offsets = np.zeros((len(directions) + 2 * len(single), len(mesh.index)))
    offsets[: len(directions), dense] = directions
    for place, column in enumerate(single):
        row = len(directions) + 2 * place
        offsets[row : row + 2, column] = np.array([1, -1]) * mesh.gaps[column] / mesh.unit[column]
    return offsets if mesh.center.region is None else np.vstack([offsets, _transfers(descent, mesh, single)])


def _directions(descent: Descent, mesh: Mesh, index: int, dimension: int, steps: Floats | None = None) -> Floats:
    run = descent.run
    if not dimension:
        return np.zeros((0, 0))
    draw = Draw(dimension=dimension, level=mesh.level, index=index, seed=run.settings.seed, rng=run.rng)
    try:
        return run.directions._directions(draw, steps)
    except PluginError as error:
        raise PluginError(f"the direction generator {run.method.directions!r}: {error}") from None


def _within(descent: Descent, mesh: Mesh, index: int, rules: Rules) -> Floats:
    """Generators of the tangent cone, in poll sizes. Two more directions keep the poll dense, once projected."""
    axes, here = mesh.axes, mesh.axes.coordinates(mesh.values)
    low, high = (((axes.coordinates(end) - here) / mesh.frame_size)[mesh.dense] for end in (axes.low, axes.high))
    inside, along, edges = tangent_cone(rules, low, high, np.random.default_rng([index, descent.run.iteration]))
    directions = [_directions(descent, mesh, index, along.shape[1]) @ along.T, edges]
    if len(edges):
        across = _directions(descent, mesh, index, inside.shape[1]) @ inside.T
        directions.append(across[descent.run.iteration % len(across)] * np.array([[1], [-1]]))
    return np.vstack(directions)


def _transfers(descent: Descent, mesh: Mesh, single: Ints) -> Floats:
    """A step up of one stepped variable with a step down of another, where a rule blocks the first alone."""
    region = mesh.center.region
    assert region is not None
    changes, totals = region.matrix[:, single] * mesh.axes.step[single], region.matrix @ mesh.values
    rigid = np.count_nonzero(region.matrix[:, mesh.axes.continuous], axis=1) == 0
    steps = []
    for sign in (1, -1):
        after = totals[:, None] + sign * changes
        blocked = ((after > region.high[:, None] + 1e-9) | (after < region.low[:, None] - 1e-9)) & rigid[:, None]
        for row, first in zip(*np.nonzero(blocked), strict=True):
            for second in np.flatnonzero(changes[row]):
                back = -int(np.sign(sign * changes[row, first] * changes[row, second]))
                steps += [frozenset([(first, sign), (second, back)])] * int(first != second)
    pairs = sorted(map(sorted, set(steps)))
    if len(pairs) > _MOST_TRANSFERS:
        pairs = [pairs[place] for place in descent.run.rng.choice(len(pairs), _MOST_TRANSFERS, replace=False)]
    offsets = np.zeros((len(pairs), len(mesh.index)))
    for row, pair in enumerate(pairs):
        for place, sign in pair:
            offsets[row, single[place]] = sign * (mesh.gaps / mesh.unit)[single[place]]
    return offsets


def frame(descent: Descent, mesh: Mesh, offsets: Floats) -> Iterator[Candidate]:
    """The poll points. One that is past a bound or a declared rule is projected onto it."""
    axes = mesh.axes
    anchor, unit, here = mesh.position()
    values = axes.displaced(anchor, unit * (here + offsets))
    for column in axes.stepped:
        if axes.log[column]:  # a step down is a larger ratio than a step up, and could be rounded away
            change = values[:, column] - mesh.values[column]
            values[:, column] = mesh.values[column] + np.sign(change) * np.maximum(np.abs(change), axes.step[column])
    for row, offset in zip(values, offsets, strict=True):
        point = axes.point(mesh.center, row)
        settled: Point | None = point
        if point.shape.numeric_parents or descent.run.space._has_rules or descent.run.subspaces.customized:
            stepped = [column for column in axes.stepped if offset[column] and mesh.at_step[column]]
            settled = descent.run.neighborhood.settled(mesh.center, point, axes.held + stepped)
        if settled is not None:
            on_mesh = settled.shape == point.shape and (point.region is None or not len(mesh.dense))
            on_mesh = on_mesh and (settled == point or not descent.run.subspaces.customized or point.region is not None)
            position = Position(anchor, unit, here + offset) if on_mesh else None
            yield Candidate(settled, "poll", position)
