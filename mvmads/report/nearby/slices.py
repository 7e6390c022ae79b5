"""How the goal changes when one value of the best design moves, and how far it may move."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats, Mask
from mvmads.report.constraints import constraint_names, excesses
from mvmads.report.nearby.estimate import Estimate
from mvmads.report.nearby.rays import Ray, ray
from mvmads.report.nearby.sample import Sample
from mvmads.report.nearby.taylor import Taylor
from mvmads.results.evaluation import Evaluation

MOST_VARIABLES = 60
_WINDOWS = (4, 20, math.inf)  # radii of the samples that are modeled
_RESCALINGS = 2
_GRID = 160
_DRAWN_LOSS = 3


class End(Enum):
    """What ends the range of a value on one side."""

    LOSS = auto()
    SPACE = auto()
    CONSTRAINT = auto()
    DATA = auto()


class Side(NamedTuple):
    """A slice from the best design outward, and the `room` that the value has before `end`, which `cause` names.

    `losses` and their `deviations` are shares of the allowed loss, at `distances` in the variable's own unit.
    """

    room: float
    end: End
    cause: str = ""
    distances: Floats = np.zeros(1)
    losses: Floats = np.zeros(1)
    deviations: Floats = np.zeros(1)


def slices(best: Evaluation, around: Sample, columns: Sequence[int], *, is_noisy: bool) -> dict[int, tuple[Side, Side]]:
    """For the numbers of `best` in `columns`, the sides below and above each."""
    center = best._point
    rays = [(column, ray(center, column, side)) for column in columns for side in (-1, 1)]
    measured = [{} if is_noisy else _measured(around, column, way) for column, way in rays]
    sides = [_stepwise(around, *pair, found) for pair, found in zip(rays, measured, strict=True)]
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):  # data that defeats the model supports nothing
        for estimate, sample in _estimates(best, around, rays, is_noisy):
            for place, (column, way) in enumerate(rays):
                if sides[place].end is End.DATA and column not in center.shape.parents:
                    side = _side(estimate, sample, column, way)
                    tells_more = side.end is not End.DATA or side.room > sides[place].room
                    if tells_more and not _is_refuted(side, sample, measured[place]):
                        sides[place] = side
            if all(side.end is not End.DATA for side in sides):
                break
    return dict(zip(columns, zip(sides[::2], sides[1::2], strict=True), strict=True))


def _measured(sample: Sample, column: int, way: Ray) -> dict[float, int]:
    """The evaluations that lie right on a ray: the place of each in the sample, by its distance."""
    if np.count_nonzero(way.direction) > 1:
        return {}
    alone = np.flatnonzero((sample.moved == 1) & (way.direction[column] * sample.raw[:, column] > 0)).tolist()
    variable, value = sample.center.shape.numerics[column], sample.center.values[column]
    offsets = sample.raw[alone, column]
    return dict(zip(np.abs(value * np.expm1(offsets) if variable.log else offsets).tolist(), alone, strict=True))


def _stepwise(sample: Sample, column: int, way: Ray, measured: dict[float, int]) -> Side:
    """What is known without a model: the steps of a stepped value that were evaluated, one after the other."""
    step = sample.center.shape.numerics[column].step or 0
    by_step = {round(distance / step): place for distance, place in measured.items()} if step else {}
    losses, end, cause = [0.0], End.DATA, ""
    while end is End.DATA and (place := by_step.get(len(losses))) is not None and not np.isnan(sample.losses[place]):
        losses.append(sample.losses[place])
        broken = [key for key, excess in excesses(sample.evaluations[place]).items() if excess > 0]
        if broken or losses[-1] > 1:
            end, cause = (End.CONSTRAINT, constraint_names(broken)[broken[0]]) if broken else (End.LOSS, "")
    room = step * (len(losses) - 1 - (end is not End.DATA))
    if end is End.DATA and room + step * (1 - 1e-9) >= way.room:
        end, cause = End.SPACE, way.obstacle
    return Side(room, end, cause, step * np.arange(len(losses), dtype=float), np.array(losses), np.zeros(len(losses)))


def _is_refuted(side: Side, sample: Sample, measured: dict[float, int]) -> bool:
    inside = (place for distance, place in measured.items() if distance <= side.room)
    return any(not sample.evaluations[place].feasible or sample.losses[place] > 1.3 for place in inside)


def _is_enough(near: Sample) -> bool:
    return len(near.losses) >= 2 * int(near.raw.any(axis=0).sum()) + 4


def _rescaled(sample: Sample, rays: Sequence[tuple[int, Ray]], is_noisy: bool) -> Sample:
    """Make the unit of each variable the distance at which it costs about the allowed loss."""
    for _ in range(_RESCALINGS):
        windows = (sample.chosen(radius, is_noisy=is_noisy) for radius in _WINDOWS[1:])
        if (near := next(filter(_is_enough, windows), None)) is None:
            break
        model, scales = Taylor(near.offsets, near.losses, is_noisy=is_noisy), np.zeros(len(sample.scales))
        for column, way in rays:
            if (distances := _distances(sample, column, way)[::4]).size:
                offsets = _offsets(sample, way, distances)
                within = _leading(np.hypot(*model.predict(offsets)) <= 1)
                scales[column] = max(scales[column], abs(offsets[max(within - 1, 0), column]))
        sample = replace(sample, scales=sample.scales * np.where(scales > 0, np.clip(scales, 0.03, 30), 1))
    return sample


def _estimates(
    best: Evaluation, sample: Sample, rays: Sequence[tuple[int, Ray]], is_noisy: bool
) -> Iterator[tuple[Estimate, Sample]]:
    """Models of ever wider samples. The narrowest is the least disturbed by what happens far away."""
    if np.count_nonzero(sample.raw.any(axis=0)) > MOST_VARIABLES:
        return
    sample, sizes = _rescaled(sample, rays, is_noisy), set()
    for radius in _WINDOWS:
        near = sample.chosen(radius, is_noisy=is_noisy)
        if _is_enough(near) and (size := (len(near.losses), near.radii.max())) not in sizes:
            sizes.add(size)
            yield Estimate(best, sample, near, is_noisy=is_noisy), sample


def _distances(sample: Sample, column: int, way: Ray) -> Floats:
    """Distances along a ray, in equal ratios, as far as any evaluation went. A stepped value keeps its steps."""
    variable, value, side = sample.center.shape.numerics[column], sample.center.values[column], way.direction[column]
    reach = float(np.max(side * sample.raw[:, column]))
    if reach <= 0 or not way.room:
        return np.zeros(0)
    offsets = np.geomspace(min(sample.scales[column], reach) / 500, min(reach, 30 * sample.scales[column]), _GRID)
    distances = np.abs(value * np.expm1(side * offsets)) if variable.log else offsets
    distances = np.minimum(distances * (1 + 1e-12), way.room)
    if variable.step:
        distances = variable.step * np.floor(distances / variable.step + 1e-9)
    return np.unique(distances[distances > 0])


def _offsets(sample: Sample, way: Ray, distances: Floats) -> Floats:
    return sample.scaled(np.array(sample.center.values, dtype=float) + distances[:, None] * way.direction)


def _side(estimate: Estimate, sample: Sample, column: int, way: Ray) -> Side:
    step = sample.center.shape.numerics[column].step
    if not (distances := _distances(sample, column, way)).size:
        return Side(0.0, End.DATA)
    loss, constraints, is_sure = estimate.along(offsets := _offsets(sample, way, distances))
    known = _leading(loss.supported & is_sure)
    distances = np.append(0, distances)
    ends = [(_crossing(distances, np.append(-1, loss.mean[:known] - 1)), End.LOSS, "")]
    for key, name in constraint_names(constraints).items():
        ends.append((_crossing(distances, np.append(0, constraints[key][:known])), End.CONSTRAINT, name))
    if distances[known] + (step or 0) * (1 - 1e-9) >= way.room:
        ends.append((distances[known], End.SPACE, way.obstacle))
    room, end, cause = min(ends, key=lambda each: each[0])
    if room == math.inf:
        # With the end out of sight, a jump could hide anywhere past the designs that were about as good.
        good = sample.offsets[sample.losses <= 1, column] * way.direction[column]
        known = min(known, _leading(np.abs(offsets[:, column]) <= good.max(initial=0) * (1 + 1e-9)))
        room, end, cause = distances[known], End.DATA, ""
    elif step:
        room = step * math.floor(room / step + 1e-9)
    elif room < distances[1] and end is End.LOSS:  # a jump
        room = 0.0
    drawn = min(known, _leading(np.abs(loss.mean) <= _DRAWN_LOSS) + 1)
    drawn = max(drawn, min(known, int(np.searchsorted(distances, room))))
    curve = (np.append(0, values[:drawn]) for values in (loss.mean, loss.deviation))
    return Side(float(room), end, cause, distances[: drawn + 1], *curve)


def _leading(holds: Mask) -> int:
    """How many of the first are true."""
    return int(np.argmin(np.append(holds, False)))


def _crossing(distances: Floats, values: Floats) -> float:
    """The distance at which the values first rise above 0, if they do."""
    if (last := _leading(values <= 0) - 1) == len(values) - 1:
        return math.inf
    return float(np.interp(0, values[last : last + 2], distances[last : last + 2]))
