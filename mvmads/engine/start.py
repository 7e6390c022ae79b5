"""Finding a design to start from."""

import warnings
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from itertools import count, islice
from weakref import WeakSet

import numpy as np

from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.guesses import guessed
from mvmads.engine.run import Run
from mvmads.engine.scales import modest, probes
from mvmads.errors import MvmadsWarning, SpaceError
from mvmads.limits import MAX_SEARCH_DESIGNS
from mvmads.space import Point
from mvmads.space.sampling import every_point, is_finite, shaken, uniform

_PLAIN_TRIES = 200  # random designs in a row that `feasible` rejects, before its rule is guessed at
MAX_REJECTED = 10_000  # random designs in a row that are not new, before a run gives up
_TRIES_WITHOUT_BUDGET = 200
_searched_in_vain: WeakSet[Run] = WeakSet()


def first_designs(run: Run, middle: Point) -> Step[None]:
    """Evaluate ``x0`` or, without it, the `middle` of the space. If none has a value, look elsewhere."""
    starts = run.settings.starts
    if rejected := sum(not run.allows(point) for point in starts):
        warnings.warn(f"`feasible` rejects {rejected} of the designs in x0: not evaluated", MvmadsWarning, stacklevel=2)
    if not run.cache.history:
        starts += tuple(_best_of_related(run, middle))
    if not starts and not run.cache.records:
        starts = tuple(run.subspaces.confined(point, middle) for point in (middle, modest(run, middle)))
    yield from run.dispatch.evaluate(_opening(run, starts))
    others = elsewhere(run, starts[0] if starts else middle)
    limit = None if run.settings.has_budget else _TRIES_WITHOUT_BUDGET
    others = islice(others, limit)
    while run.cache.best is None and (batch := list(islice(others, run.settings.batch_size))):
        yield from evaluate(run, batch)
    for points in probes(run, run.cache.best) if run.cache.best else ():
        yield from evaluate(run, points, is_sample=False)


def _best_of_related(run: Run, middle: Point) -> Iterator[Point]:
    for evaluations in run.settings.related:
        if not (best := min(evaluations, key=run.cache.violation.rank, default=None)) or best.error:
            continue
        with suppress(SpaceError):
            yield run.subspaces.confined(run.space._point(run.space.repair(best._point.design())), middle)


def evaluate(run: Run, points: Iterable[Point], step: str = "start", *, is_sample: bool = True) -> Step[None]:
    """Evaluate those of `points` that are new."""
    yield from run.dispatch.evaluate([Candidate(point, step) for point in _distinct(run, points)], is_sample=is_sample)


def _distinct(run: Run, points: Iterable[Point]) -> Iterable[Point]:
    """The new designs among `points`, each once."""
    found: dict[Hashable, Point] = {}
    for point in filter(run.is_new, points):
        found.setdefault(run.key(point), point)
    return found.values()


def _opening(run: Run, starts: tuple[Point, ...]) -> list[Candidate]:
    """The new `starts`, and to fill their last batch, designs that the searches can name before any value is known."""
    chosen = {run.key(point): Candidate(point, "start") for point in _distinct(run, starts)}
    for name, search in run.searches.items():
        if room := -len(chosen) % run.settings.batch_size:
            designs = islice(search.opening(run.state, starts[0].design(), room), MAX_SEARCH_DESIGNS)
            offered = filter(None, (run.neighborhood.proposed(name, design, starts[0]) for design in designs))
            new = (each for each in offered if run.key(each.point) not in chosen and run.is_new(each.point))
            chosen |= {run.key(each.point): each for each in islice(new, room)}
    return list(chosen.values())


def elsewhere(run: Run, near: Point) -> Iterator[Point]:
    """New designs, in turn near `near` and anywhere. They ignore the seed, so that deterministic methods stay so."""
    rng = np.random.default_rng(len(run.cache.records))
    if is_finite(run.space) and run.settings.feasible is None:
        patience = 100
    else:  # after one search in vain, the next is brief: an asynchronous run makes one for each free worker
        patience = 2 * _PLAIN_TRIES if run in _searched_in_vain else MAX_REJECTED
    rejected = 0
    for turn in count():
        point = uniform(run.space, rng, near) if turn % 2 else shaken(run.space, near, 10 ** rng.uniform(-2, 0), rng)
        point = run.subspaces.confined(point, near)
        if rejected > _PLAIN_TRIES and run.settings.feasible:
            point = guessed(run.space, point, rng)
        rejected = 0 if run.is_new(point) else rejected + 1
        if not rejected:
            yield point
        elif rejected >= patience or (rejected == _PLAIN_TRIES and is_exhausted(run)):
            _searched_in_vain.add(run)
            break
    if is_finite(run.space) and not run.subspaces.customized:
        yield from filter(run.is_new, islice(every_point(run.space), len(run.cache.records) + 10 * MAX_REJECTED))


def is_exhausted(run: Run) -> bool:
    """Whether the space is finite, and has no design left to evaluate."""
    has_fewer = run.settings.feasible or run.symmetry.is_declared or run.subspaces.customized
    limit = len(run.cache.records) + (10 * MAX_REJECTED if has_fewer else 0)
    return is_finite(run.space) and not any(
        place >= limit or run.is_new(point) for place, point in enumerate(every_point(run.space))
    )
