"""How the goal changes when one value of the best design moves, and how far it may move."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mvmads.arrays import Floats, Mask
from mvmads.results.evaluation import Evaluation
from mvmads.sensitivity.bracket import Bracket, End, Side
from mvmads.sensitivity.constraints import constraint_names
from mvmads.sensitivity.estimate import Estimate
from mvmads.sensitivity.local_model import LocalModel
from mvmads.sensitivity.rays import Ray, ray
from mvmads.sensitivity.sample import Sample

MOST_VARIABLES = 60
_WINDOWS = (4, 20, math.inf)  # radii of the samples that are modeled
_RESCALINGS = 2
_GRID = 160
_DRAWN_LOSS = 3
_NEARLY = 0.9  # of the allowed loss


def ranges(best: Evaluation, around: Sample, columns: Sequence[int], *, is_noisy: bool) -> dict[int, tuple[Side, Side]]:
    """For the numbers of `best` in `columns`, the sides below and above each. What was measured needs no model."""
    center = best._point
    rays = [ray(center, column, side) for column in columns for side in (-1, 1)]
    brackets = [Bracket(best, around.without_evaluations() if is_noisy else around, way) for way in rays]
    sides = [each.side() for each in brackets]
    is_open = [
        side.end is End.DATA and way.column not in center.shape.parents for side, way in zip(sides, rays, strict=True)
    ]
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):  # data that defeats the model supports nothing
        for estimate, sample in _estimates(best, around, rays, is_noisy) if any(is_open) else ():
            for place in np.flatnonzero(is_open):
                side = _side(estimate, sample, rays[place])
                tells_more = side.end is not End.DATA or side.room > sides[place].room
                if tells_more and not _is_refuted(side, brackets[place]):
                    sides[place], is_open[place] = side._replace(guess=sides[place].guess), side.end is End.DATA
                sides[place] = sides[place]._replace(guess=_guess(estimate, sample, rays[place]) or sides[place].guess)
            if not any(is_open):
                break
    return dict(zip(columns, zip(sides[::2], sides[1::2], strict=True), strict=True))


def _guess(estimate: Estimate, sample: Sample, way: Ray) -> float | None:
    """Where the model expects the allowed loss, unless a limit or failures seem to come first."""
    if not 0 < (far := min(way.room, way.span)) < math.inf:
        return None
    distances = np.geomspace(1e-5 * far, far, 80)
    (mean, deviation, _), excesses, _ = estimate.along(offsets := _offsets(sample, way, distances))
    if not 0 < (first := _leading(mean <= 1)) < len(distances) or deviation[first] >= 1:
        return None
    is_blocked = any(each[first] > 0 for each in excesses.values()) or estimate.is_toward_failures(offsets)[first]
    return None if is_blocked else float(distances[first])


def _is_refuted(side: Side, bracket: Bracket) -> bool:
    inside = (each for each in bracket.probes[1:] if each.distance <= side.room)
    is_short = side.room < bracket.inner.distance
    return is_short or any(not each.evaluation.feasible or each.loss > 1.3 for each in inside)


def _is_enough(near: Sample) -> bool:
    return len(near.losses) >= 2 * int(near.raw.any(axis=0).sum()) + 4


def _rescaled(sample: Sample, rays: Sequence[Ray], is_noisy: bool) -> Sample:
    """Make the unit of each variable the distance at which it costs about the allowed loss."""
    for _ in range(_RESCALINGS):
        windows = (sample.chosen(radius, is_noisy=is_noisy) for radius in _WINDOWS[1:])
        if (near := next(filter(_is_enough, windows), None)) is None:
            break
        model, scales = LocalModel(near.offsets, near.losses, is_noisy=is_noisy), np.zeros(len(sample.scales))
        for way in rays:
            column = way.column
            if (distances := _distances(sample, way)[::4]).size:
                offsets = _offsets(sample, way, distances)
                within = _leading(np.hypot(*model.predict(offsets)) <= 1)
                scales[column] = max(scales[column], abs(offsets[max(within - 1, 0), column]))
        sample = replace(sample, scales=sample.scales * np.where(scales > 0, np.clip(scales, 0.03, 30), 1))
    return sample


def _estimates(
    best: Evaluation, sample: Sample, rays: Sequence[Ray], is_noisy: bool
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


def _distances(sample: Sample, way: Ray) -> Floats:
    """Distances along a ray, in equal ratios, as far as any evaluation went. A stepped value keeps its steps."""
    column = way.column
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


def _side(estimate: Estimate, sample: Sample, way: Ray) -> Side:
    column, step = way.column, way.step
    if not (distances := _distances(sample, way)).size:
        return Side(0.0, End.DATA)
    loss, constraints, is_sure = estimate.along(offsets := _offsets(sample, way, distances))
    known = _leading(loss.supported & is_sure)
    distances = np.append(0, distances)
    ends = [(_crossing(distances, np.append(-1, loss.mean[:known] - 1)), End.LOSS, "")]
    for key, name in constraint_names(constraints).items():
        ends.append((_crossing(distances, np.append(0, constraints[key][:known])), End.CONSTRAINT, name))
    if known and not step and loss.mean[known - 1] >= _NEARLY:
        ends.append((distances[known], End.LOSS, ""))
    if distances[known] + step * (1 - 1e-9) >= way.room:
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
    losses, deviations = (np.append(0, values[:drawn]) for values in (loss.mean, loss.deviation))
    return Side(float(room), end, cause, distances[: drawn + 1], losses, deviations)


def _leading(holds: Mask) -> int:
    """How many of the first are true."""
    return int(np.argmin(np.append(holds, False)))


def _crossing(distances: Floats, values: Floats) -> float:
    """The distance at which the values first rise above 0, if they do."""
    if (last := _leading(values <= 0) - 1) == len(values) - 1:
        return math.inf
    return float(np.interp(0, values[last : last + 2], distances[last : last + 2]))
