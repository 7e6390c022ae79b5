"""The batches of new designs that the quadratic search makes from a fit."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from mvmads.arrays import Floats
from mvmads.engine.descent import Descent
from mvmads.local.local_fit import LocalFit
from mvmads.local.models import quietly
from mvmads.local.models.quadratic import Quadratics, least_known_directions
from mvmads.local.models.subproblem import Box, best_step, lowest_in_box
from mvmads.searches.base import settled
from mvmads.space import Point

_COVERED = 0.25  # of the radius, which nearby points must reach in every direction
_FREE_TRIES = 8  # steps that `feasible` may reject before one is cut short


def trials(descent: Descent, fit: LocalFit, models: Quadratics, step: Floats) -> list[Point]:
    """The design at `step`, which minimizes `models`, and others to fill a batch."""
    if (first := _allowed(descent, fit, models, step)) is None:
        return []
    if descent.share == 1:
        return [first]
    # Other radii find the right one in one round, and points around the step give the next model its slopes.
    radii = (_within(models, fit.box, factor) for factor in (3, 1 / 3, 9, 1 / 9))
    others = chain(radii, scattered(step, max(math.sqrt(step @ step), 0.1) / 3, descent.run.rng))
    return _batch(descent, chain([first], map(fit.point, others)))


@quietly
def restoration(descent: Descent, fit: LocalFit) -> list[Point]:
    """The nearest design at which the models of the constraints hold."""
    assert fit.models is not None
    models = fit.in_scale(fit.models, descent.run.cache.violation)
    models.gradient[0], models.hessian[0] = 0, np.eye(fit.dimension)
    return _batch(descent, [fit.point(best_step(models, fit.box))])


@quietly
def repairs(descent: Descent, fit: LocalFit) -> list[Point]:
    """Designs in the directions in which the nearby points say least, if they say too little."""
    directions, reach = least_known_directions(fit.steps)
    if reach >= _COVERED:
        return []
    flat = np.zeros((fit.dimension, fit.dimension))

    def along(direction: Floats) -> Iterator[Point]:
        if fit.models is not None and fit.models.gradient[0] @ direction > 0:
            direction = -direction
        steps = [lowest_in_box(-direction, flat, fit.box)]
        if steps[0] @ direction < 0.7:
            steps.append(lowest_in_box(direction, flat, fit.box))
            if abs(steps[0] @ direction) < 0.7 * abs(steps[1] @ direction):
                steps.reverse()
        points = (point for step in chain(steps, [-direction]) for point in settled(descent, [fit.point(step)]))
        return islice(filter(descent.run.is_new, points), 1)

    return _batch(descent, chain.from_iterable(map(along, directions[: descent.share])))


def _allowed(descent: Descent, fit: LocalFit, models: Quadratics, step: Floats) -> Point | None:
    """The design at `step`. Where `feasible` rejects it, find that edge by further tests, and step along it."""
    run = descent.run
    if run.settings.feasible is None:
        return next(filter(run.is_new, settled(descent, [fit.point(step)])), None)

    def allowed(step: Floats) -> Point | None:
        return next(filter(run.allows, settled(descent, [fit.point(step)])), None)

    good, bad = [*fit.steps[: 2 * fit.dimension]], list[Floats]()
    best: Floats = np.zeros(fit.dimension)
    for _ in range(_FREE_TRIES):
        if allowed(step):
            best = min(best, step, key=lambda each: models.at(each)[0]) if bad else step
            break
        inside, outside = best, step
        for _ in range(6):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if allowed(middle) else (inside, middle)
        best = min(best, inside, key=lambda each: models.at(each)[0])
        good.append(inside)
        bad.append(outside)
        for other in islice(scattered(inside, 0.5, run.rng), fit.dimension):
            (good if allowed(other) else bad).append(other)
        step = best_step(models, fit.with_hyperplanes(np.array(good), np.array(bad)))
    return point if (point := allowed(best)) and run.is_new(point) else None


def _within(models: Quadratics, box: Box, radius: float) -> Floats:
    """The best step in a region `radius` times as wide."""
    stretched = Quadratics(models.value, models.gradient * radius, models.hessian * radius**2)
    return radius * best_step(stretched, Box(box.rows, box.low / radius, box.high / radius))


def scattered(center: Floats, distance: float, rng: np.random.Generator) -> Iterator[Floats]:
    """Steps at `distance` from `center`, along one random orthogonal basis after another."""
    while True:
        yield from center + distance * np.linalg.qr(rng.standard_normal((len(center), len(center))))[0]


def _batch(descent: Descent, points: Iterable[Point]) -> list[Point]:
    """The first of `points` that are new, as many as fill a batch."""
    size, batch = descent.share, dict[Point, None]()
    for point in islice(points, 4 * size):
        batch.update(dict.fromkeys(filter(descent.run.is_new, settled(descent, [point]))))
        if len(batch) == size:
            break
    return list(batch)
