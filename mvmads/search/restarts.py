"""Descents from other designs, which look for optima that the leading descent would never reach."""

import math
from collections import deque
from collections.abc import Callable
from itertools import islice

import numpy as np

from mvmads.allocation import Allocator, Bid
from mvmads.engine.candidate import Step
from mvmads.engine.descent import Descent, NewNeighborStep
from mvmads.engine.iteration import iterate
from mvmads.engine.run import Run
from mvmads.engine.start import elsewhere, evaluate
from mvmads.local.extended_poll_candidates import gap
from mvmads.local.progress import has_joined
from mvmads.results.evaluation import Evaluation
from mvmads.search.model_search import ModelSearch
from mvmads.space import Point
from mvmads.space.sampling import shaken, uniform

DESCENT = 6  # evaluations for each variable that a descent needs
_AFRESH = {False: Bid(0, 0.7), True: Bid(0, 0.3)}  # the shares of the evaluations, by whether it begins from scratch
_WINDOWS = 1.2, 4.0  # evaluations for each variable over which it must gain: in another basin, and from scratch
_MOST_DESCENDED = 200  # starts and ends that are remembered
_CATCH_UP = 0.3  # of its distance behind the leader, which a descent must gain in each window
_LINKAGE = 0.16  # the root mean square distance, in ranges, within which designs are taken to share a basin
_MOST_STARTS = 300  # of the best designs, among which a start is sought


class Restarts:
    """Descends in the basins that a run has seen and left, and now and then from scratch, with no regard to them.

    Attributes
    ----------
    descent
        The one that is under way.
    """

    def __init__(self, run: Run, neighbors: NewNeighborStep, size: int) -> None:
        self._run, self._neighbors = run, neighbors
        self._descended: list[Point] = []
        self._kinds = Allocator[bool]()
        self._kinds.choose(_AFRESH)
        self._kinds.charge(True, DESCENT * (size + 1))  # one from scratch is long, so it pays in advance
        self.descent: Descent | None = None

    def turn(self, leader: Descent, search: ModelSearch | None) -> Step[list[Descent] | None]:
        """Run one, and give it if it has got ahead. It is None if the space has no design left."""
        run, since, afresh = self._run, len(self._run.cache.records), self._kinds.choose(_AFRESH)

        def best() -> Evaluation:
            return run.cache.best or leader.incumbent

        self._descended.append(best()._point)
        if start := search and not afresh and other_basin(search, leader, self._descended):
            descent, window = Descent(run, start), _WINDOWS[0] * (len(start._point.values) + 1) + 2
            descent.keeps_labels = True
            self._descended.append(start._point)
        elif starts := (yield from new_start(run, leader.mesh.center, afresh=afresh)):
            descent = Descent(run, starts[0], self._neighbors, since if afresh else 0)
            window = _WINDOWS[1] * (descent.size + 1)
        else:
            return None if starts is None else []
        self.descent = descent
        is_ahead = yield from catch_up(descent, best, window)
        self._descended = list(dict.fromkeys([*self._descended, descent.incumbent._point]))[-_MOST_DESCENDED:]
        self._kinds.charge(afresh, descent.trail.spent + 1)
        if descent.keeps_labels:
            descent.keeps_labels, descent.neighbors = False, self._neighbors(descent)
        self.descent = None
        return [descent] * is_ahead


def new_start(run: Run, center: Point, *, afresh: bool) -> Step[list[Evaluation] | None]:
    """Evaluate a batch of designs anywhere, or a shake away from `center`. It is None if the space has no more.

    It returns those from which a descent may begin, the best first. Hard constraints, once met, stay met.
    """
    size, rng, rank = run.settings.batch_size, run.rng, run.cache.violation.rank
    drawn = (
        uniform(run.space, rng, center)
        if afresh
        else shaken(run.space, center, rng.uniform(0.1, 0.5), rng, ordered=True)
        for _ in range(100 * size)
    )
    starts = list(islice(filter(run.is_new, (run.subspaces.confined(point, center) for point in drawn)), size))
    if not (starts := starts or list(islice(elsewhere(run, center), size))):
        return None
    run.activate(None)
    yield from evaluate(run, starts, "restart")
    assert run.cache.best is not None
    found = (each for each in map(run.cache.get, starts) if each and not each.error)
    return sorted((each for each in found if rank(run.cache.best)[0] or not rank(each)[0]), key=rank)


def other_basin(search: ModelSearch, leader: Descent, descended: list[Point]) -> Evaluation | None:
    """The best design that has none better near it, and none that has been `descended` (multilevel single linkage).

    Labels that have had no descent come first.
    """
    dataset = search.dataset.update(leader.run)
    rows = dataset.ranked(np.arange(len(dataset.evaluations)))[:_MOST_STARTS]
    gaps = np.abs([gap(leader, dataset.evaluations[row], leader.incumbent) for row in rows])
    rows = rows[np.argsort(gaps, kind="stable")[: np.isfinite(gaps).sum()]]
    points = [*descended, *(dataset.evaluations[row]._point for row in rows)]
    numbers = search.surrogate.features(dataset.encoding.encode(points)).numbers
    numbered: dict[object, int] = {}
    kinds = np.array([numbered.setdefault(point.structure, len(numbered)) for point in points])
    squares = (numbers * numbers).sum(axis=1)
    is_near = squares[:, None] + squares - 2 * numbers @ numbers.T < _LINKAGE**2 * len(leader.mesh.center.values)
    is_alike = np.tril(kinds[:, None] == kinds, -1)
    for is_linked in (is_alike, is_alike & is_near):
        for place in np.flatnonzero(~is_linked.any(axis=1)[len(descended) :]):
            if points[len(descended) + place].values:
                return dataset.evaluations[int(rows[place])]
    return None


def catch_up(descent: Descent, leader: Callable[[], Evaluation], window: float) -> Step[bool]:
    """Iterate while `descent` gains on the `leader` in each `window` of evaluations, and tell whether it got ahead."""
    window *= math.sqrt(descent.run.settings.batch_size)
    past = deque([(0, descent.incumbent)])

    def is_behind() -> bool:
        return descent.barrier.is_better(leader(), descent.incumbent)

    def is_over() -> bool:
        past.append((descent.trail.spent, descent.incumbent))
        while past[1][0] <= descent.trail.spent - window:
            past.popleft()
        before, now = (_behind(descent, each, leader()) for each in (past[0][1], descent.incumbent))
        return not is_behind() or (descent.trail.spent - past[0][0] >= window and before - now <= _CATCH_UP * now)

    while is_behind() and not (descent.converged or has_joined(descent, leader())):
        if not (yield from _until(iterate(descent), is_over)):
            break
    yield from descent.attempt([], opportunistic=True)  # it may have been stopped between a gain and its new mesh
    return not is_behind()


def _behind(descent: Descent, evaluation: Evaluation, leader: Evaluation) -> float:
    """Until it is feasible, its violation counts on top of any lead in value."""
    value = max(descent.barrier.value(evaluation) - descent.barrier.value(leader), 0) if leader.feasible else 0.0
    violations = (sum(descent.barrier.rank(each)[:2]) for each in (evaluation, leader))
    return value + (next(violations) - next(violations)) * (descent.spread or 1.0)


def _until(step: Step[None], is_over: Callable[[], bool]) -> Step[bool]:
    """Run `step`, unless it `is_over` before some batch, and tell whether it ran to its end."""
    try:
        batch = next(step)
        while not is_over():
            batch = step.send((yield batch))
    except StopIteration:
        return True
    return False
