"""How much each variable of a design matters, on one scale, so that numbers and labels can be ranked together.

What was measured comes first. The run's own kind of model fills in, where it is sure enough.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from statistics import median
from typing import NamedTuple

import numpy as np

from mvmads.engine.violation import Violation
from mvmads.results.evaluation import Evaluation
from mvmads.sensitivity.bracket import End, Side
from mvmads.sensitivity.local_model import differences
from mvmads.sensitivity.rays import Ray, ray
from mvmads.space import Categorical, Path, Point
from mvmads.space.repeat import JointLabel
from mvmads.surrogate.dataset import Dataset
from mvmads.surrogate.surrogate import Surrogate

_MOVE = 0.1  # of a number's range, which counts like another label
_TELLING = 0.1  # of the allowed loss
_MOST_READ, _MOST_ROWS, _MOST_PREDICTED = 2000, 250, 2000
_SAME_LIMIT = 0.05  # a rise in a constraint, in the model's unit, that is too small to tell


class Change(NamedTuple):
    """A signed move of a number, or another label or length, with its `loss` as a share of the allowed one."""

    to: float
    loss: float
    is_guess: bool = False
    is_bound: bool = False  # other variables changed too, so this change may cost less


class Effect(NamedTuple):
    """`size` is the loss for a typical other label, or for a tenth of a number's range if it has the room, or NaN.

    `changes` is the evidence: one move of a number, or the other labels with the best first.
    """

    path: Path
    size: float
    changes: Sequence[Change]
    span: float = 0.0  # of a number


class Effects:
    """The effects of the variables of `center`, on each goal."""

    def __init__(self, center: Evaluation, evaluations: Sequence[Evaluation], *, is_noisy: bool) -> None:
        self._center, self._is_noisy = center, is_noisy
        self._feasible = [each for each in evaluations if each.feasible]
        read = list(evaluations)
        if len(read) > _MOST_READ and not is_noisy:
            read.sort(key=lambda each: -abs(each._loss - center._loss))
        self._dataset = Dataset().read(read[-_MOST_READ:], Violation(scaled=True))
        self._dataset.encoding.admit(center._point)
        self._fit = Surrogate(self._dataset, noisy=is_noisy).fit(center, most_rows=_MOST_ROWS)

    def on(self, goal: int, allowed: float, sides: Mapping[int, tuple[Side, Side]]) -> list[Effect]:
        """The largest first. `sides` are the slices of the numbers, by their columns."""
        numbers = (self._of_number(goal, allowed, column, pair) for column, pair in sides.items())
        found = [*numbers, *self._of_options(goal, allowed)]
        return sorted(found, key=lambda each: math.inf if math.isnan(each.size) else -each.size)

    def _of_number(self, goal: int, allowed: float, column: int, sides: tuple[Side, Side]) -> Effect:
        center = self._center._point
        rays = [ray(center, column, sign) for sign in (-1, 1)]
        found = [each for each in map(_along, rays, sides) if each]
        if not found and column not in center.shape.parents:
            # A small effect is not believed: two numbers that only moved together may have hidden each other's.
            moves = [(way, distance) for way in rays if (distance := min(_move(way), way.room)) > 1e-6 * way.span]
            losses = self._predicted([way.at(center, distance) for way, distance in moves], goal, within_limits=False)
            for (way, distance), loss in zip(moves, (each / allowed for each in losses), strict=True):
                change = Change(way.direction[column] * distance, loss, is_guess=True)
                found += [(abs(loss), change)] * (_TELLING < abs(loss) < math.inf)
        size, evidence = max(found, key=lambda each: each[0] / (1 + 2 * each[1].is_guess), default=(math.nan, None))
        return Effect(center.shape.numeric_paths[column], size, [evidence] if evidence else [], rays[0].span)

    def _of_options(self, goal: int, allowed: float) -> Iterator[Effect]:
        center, found = self._center._point, self._seen(goal, allowed)
        shape = center.shape
        free = {path: ~slot for path, slot in shape.slots.items() if slot < 0 and slot not in shape.parents}
        swaps = [(path, to) for path in free for to, seen in found[path].items() if seen.is_bound][:_MOST_PREDICTED]
        labels = ((*center.labels[: free[path]], to, *center.labels[free[path] + 1 :]) for path, to in swaps)
        losses = self._predicted([center._replace(labels=each) for each in labels], goal, within_limits=True)
        is_ranked = not self._is_noisy and len(self._center._losses) == 1  # or else a bound bounds nothing
        for (path, to), loss in zip(swaps, (each / allowed for each in losses), strict=True):
            if loss < 0.5 * found[path][to].loss or (math.isfinite(loss) and not is_ranked):
                found[path][to] = Change(to, max(loss, 0.0) if is_ranked else loss, is_guess=True)
        for path in center.options():
            variable = shape.variables[path]
            if isinstance(variable, JointLabel) or (isinstance(variable, Categorical) and len(variable.choices) == 1):
                continue
            changes = sorted((each for each in found[path].values() if is_ranked or not each.is_bound), key=_loss)
            if changes or isinstance(variable, Categorical):
                yield Effect(path, median(abs(each.loss) for each in changes) if changes else math.nan, changes)

    def _seen(self, goal: int, allowed: float) -> dict[Path, dict[int, Change]]:
        """For each other label and length, the design that differs in nothing else, or else the best that has it."""
        center, found = self._center._point, defaultdict[Path, dict[int, Change]](dict)
        leaders: dict[object, Evaluation] = {}
        for each in sorted(self._feasible, key=lambda each: each._losses[goal]):
            leaders.setdefault(each._point.structure, each)
        twins = [each for each in self._feasible if each._point.values == center.values]
        for each in [*islice(leaders.values(), _MOST_READ), *twins[:_MOST_READ]]:
            changes, count = _changed(center, each._point)
            loss = (each._losses[goal] - self._center._losses[goal]) / allowed
            is_bound = count > 1 or each._point.values != center.values or self._is_noisy
            for path, to in changes:
                seen = found[path].setdefault(to, change := Change(to, loss, is_bound=is_bound))
                if not is_bound and (len(each._losses) > 1 or loss <= 2 * seen.loss):
                    found[path][to] = change
        return found

    @np.errstate(all="ignore")
    def _predicted(self, points: Sequence[Point], goal: int, *, within_limits: bool) -> list[float]:
        """By how much each design is worse than the center. It is NaN where the model is not sure of that."""
        if not self._fit or not points:
            return [math.nan] * len(points)
        prediction = self._fit.predict(self._dataset.encoding.encode([self._center._point, *points]))
        unwarped, posterior = self._fit.model.goal(goal).unwarped, prediction.goals[goal]
        (change, deviation), here = differences(posterior), posterior.mean[:1, 0]
        low, middle, high = (unwarped(here + change + side * deviation) - unwarped(here) for side in (-1, 0, 1))
        is_sure = high - low <= np.maximum(np.abs(middle), 2e-3 * abs(self._center._losses[goal]))
        if within_limits:
            is_sure &= (prediction.limits[1:] <= np.maximum(prediction.limits[0] + _SAME_LIMIT, 0)).all(axis=1)
        return list(np.where(is_sure, middle, math.nan).tolist())


def _changed(center: Point, other: Point) -> tuple[list[tuple[Path, int]], int]:
    """The labels and lengths that differ, and their count. Items of a list that has shifted are only counted."""
    own, variables = center.options(), center.shape.variables
    differing = [(path, to) for path, to in other.options().items() if own.get(path, to) != to]
    shifted = {path for path, _ in differing if path in center.shape.lengths}
    for path, _ in differing:
        if isinstance(variables[path], JointLabel):
            shifted.add(path[:-1] if path[:-1] in center.shape.lengths else path[:-2])
    kept = [each for each in differing if not any(each[0][: len(outer)] == outer != each[0] for outer in shifted)]
    return kept, len(differing)


def _move(way: Ray) -> float:
    return way.step * max(round(_MOVE * way.span / way.step), 1) if way.step else _MOVE * way.span


def _along(way: Ray, side: Side) -> tuple[float, Change] | None:
    """The size of an effect and its evidence, from the slice on one side."""
    losses, distances, move, sign = np.abs(side.losses[1:]), side.distances[1:], _move(way), way.direction[way.column]
    move = min(move, way.room)
    if side.guess and losses.max(initial=0) < 0.5:
        return (move / side.guess) ** 1.5, Change(sign * side.guess, 1.0, is_guess=True)
    if not losses.size or not (losses.max() > _TELLING or distances[-1] > 0.3 * move):
        return None
    size = float(np.interp(move, side.distances, np.abs(side.losses)))
    is_jump = side.end is End.LOSS and not side.room
    if move > distances[-1] and not is_jump:  # as a slope, a parabola or something in between
        inner = max(int(np.searchsorted(distances, distances[-1] / 2, "right")) - 1, 0)
        growth = np.log((losses[-1] + 1e-300) / (losses[inner] + 1e-300))
        power = np.clip(growth / (np.log(distances[-1] / distances[inner]) or math.inf), 1, 2)
        size = float(losses[-1] * (move / distances[-1]) ** power)
    place = int(np.argmin(np.abs(np.log(losses + 1e-300)))) if losses.max() > _TELLING else len(losses) - 1
    return size, Change(sign * float(distances[place]), float(side.losses[place + 1]))


def _loss(change: Change) -> float:
    return change.loss
