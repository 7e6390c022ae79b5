"""How much each variable of a design matters, on one scale, so that numbers and labels can be ranked together."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from mvmads.results.evaluation import Evaluation
from mvmads.sensitivity.bracket import Side
from mvmads.sensitivity.rays import ray
from mvmads.space import Categorical, Path, Point
from mvmads.space.repeat import JointLabel

_MOST_TWINS = 100
_TELLING = 0.1  # of the allowed loss
_MOVE = 0.1  # of a number's range, which counts like another label


class Change(NamedTuple):
    """A signed move of a number, or another label or length, with its `loss` as a share of the allowed one."""

    to: float
    loss: float
    is_guess: bool = False
    is_bound: bool = False  # other variables changed too, so this change may cost less


class Effect(NamedTuple):
    """`size` is the loss for a tenth of a number's range or for a typical other label, and NaN if it is not known.

    `changes` is the evidence: one move of a number, or the other labels with the best first.
    """

    path: Path
    size: float
    changes: Sequence[Change]
    span: float = 0.0  # of a number


def effects(
    center: Evaluation,
    evaluations: Sequence[Evaluation],
    sides: Mapping[int, tuple[Side, Side]],
    goal: int,
    allowed: float,
    *,
    is_noisy: bool,
) -> list[Effect]:
    """The largest first."""
    numbers = (_of_number(center._point, column, pair) for column, pair in sides.items())
    found = [*numbers, *(() if is_noisy else _of_options(center, evaluations, goal, allowed))]
    return sorted(found, key=lambda each: math.inf if math.isnan(each.size) else -each.size)


def _of_number(center: Point, column: int, sides: tuple[Side, Side]) -> Effect:
    way, found, guesses = ray(center, column, 1), [], []
    move = max(_MOVE * way.span, way.step)
    for sign, side in zip((-1, 1), sides, strict=True):
        losses, distances = np.abs(side.losses[1:]), side.distances[1:]
        if side.guess and losses.max(initial=0) < 0.5:
            guesses.append(((move / side.guess) ** 1.5, Change(sign * side.guess, 1.0, is_guess=True)))
        elif losses.size and (
            losses.max() > _TELLING or distances[-1] > 0.3 * min(move, ray(center, column, sign).room)
        ):
            place = int(np.argmin(np.abs(np.log(losses + 1e-300)))) if losses.max() > _TELLING else len(losses) - 1
            size = float(np.interp(move, side.distances, np.abs(side.losses)))
            if move > distances[-1]:  # as a slope, a parabola or something in between
                inner = max(int(np.searchsorted(distances, distances[-1] / 2, "right")) - 1, 0)
                growth = np.log((losses[-1] + 1e-300) / (losses[inner] + 1e-300))
                power = np.clip(growth / (np.log(distances[-1] / distances[inner]) or math.inf), 1, 2)
                size = losses[-1] * (move / distances[-1]) ** power
            found.append((float(size), Change(sign * float(distances[place]), float(side.losses[place + 1]))))
    size, change = max(
        found + [(size / 3, each) for size, each in guesses] if found else guesses, default=(math.nan, None)
    )
    return Effect(center.shape.numeric_paths[column], size, [change] if change else [], way.span)


def _of_options(center: Evaluation, evaluations: Sequence[Evaluation], goal: int, allowed: float) -> Iterator[Effect]:
    """Another label costs at most what the best design with it loses. Two designs that differ only in it tell more."""
    own, found = center._point.options(), defaultdict[Path, dict[int, Change]](dict)
    ranked = sorted((each for each in evaluations if each.feasible), key=lambda each: each._losses[goal])
    alike = {each._point: each for each in ranked if each._point.shape == center._point.shape}
    for each in {each._point.structure: each for each in ranked[::-1]}.values():
        point, loss = each._point, (each._losses[goal] - center._losses[goal]) / allowed
        differing = [(path, option) for path, option in point.options().items() if own.get(path, option) != option]
        resized = [path for path, _ in differing if path in point.shape.lengths]
        for path, option in differing:
            if not any(path[: len(outer)] == outer != path for outer in resized):  # or it is another item
                change = Change(option, loss, is_bound=len(differing) > 1 or point.values != center._point.values)
                found[path][option] = min(found[path].get(option, change), change, key=_loss)
    for path, option, loss in _twins(center._point, alike, goal):
        if (bound := found[path].get(option)) and bound.is_bound and max(loss, 0) / allowed < 0.5 * bound.loss:
            found[path][option] = Change(option, max(loss, 0) / allowed, is_guess=True)
    for path in own:
        variable = center._point.shape.variables[path]
        if isinstance(variable, Categorical) and (isinstance(variable, JointLabel) or len(variable.choices) == 1):
            continue
        if changes := sorted(found[path].values(), key=_loss):
            yield Effect(path, median(abs(each.loss) for each in changes), changes)
        elif isinstance(variable, Categorical):
            yield Effect(path, math.nan, [])


def _twins(center: Point, alike: Mapping[Point, Evaluation], goal: int) -> Iterator[tuple[Path, int, float]]:
    """For each other label, its loss against the best design that differs only by having the center's label."""
    seen = set()
    by_values = defaultdict(list)
    for point in alike:
        by_values[point.values].append(point)
    for point, evaluation in alike.items():
        for other in by_values[point.values][:_MOST_TWINS]:
            places = [
                place for place, pair in enumerate(zip(point.labels, other.labels, strict=True)) if pair[0] != pair[1]
            ]
            if len(places) == 1 and point.labels[place := places[0]] == center.labels[place]:  # noqa: SIM102
                if (key := (place, other.labels[place])) not in seen:
                    seen.add(key)
                    yield center.shape.label_paths[place], key[1], alike[other]._losses[goal] - evaluation._losses[goal]


def _loss(change: Change) -> float:
    return change.loss
