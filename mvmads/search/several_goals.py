"""The schedule for several goals: evaluations go to the kind of work that adds most hypervolume."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from mvmads.allocation import Arm, Bid, ImprovementRate, shared
from mvmads.arrays import Floats
from mvmads.engine.candidate import Step
from mvmads.engine.descent import Descent, NewNeighborStep
from mvmads.engine.run import Run
from mvmads.engine.solve import Schedule
from mvmads.pareto.archive import MARGIN, Archive
from mvmads.pareto.descents import Descents
from mvmads.pareto.improvement import ExpectedHypervolume
from mvmads.pareto.neighbors import FrontNeighbors
from mvmads.pareto.scalarization import BentSum
from mvmads.results.result import Stop
from mvmads.search.acquisition import Criterion
from mvmads.search.infill import Infill
from mvmads.search.model_search import ModelSearch, Proposal
from mvmads.search.restarts import catch_up, new_start
from mvmads.search.space_filling import first_sample
from mvmads.space import Point
from mvmads.surrogate.surrogate import Fit

_LEAST = {"descents": 0.08, "surrogate": 0.05, "neighbors": 0.05, "restarts": 0.02}
_TRUST = 3.0  # the model search's gains are steady, where a descent's often come from one lucky design
_WINDOW = 6  # evaluations for each variable, over which a restart must gain on the front
_END = 0.3  # the share of restarts that aim at an end of the front
_REACH = 0.3  # of the front, over which the others take their weights
_WORN = 0.8  # on a member's room at each fit around it, so that a gap that cannot be filled is left in the end
_WIDE_MARGIN = 0.7  # in half of the fits, so that the front can grow across a break
_NEAR = 64  # members among which one fit looks for gaps
_OTHERS = 4  # parents that are not on the front
_RAYS, _FINAL_RAYS = 8, 48
_BOLD_EVERY = 4  # one fit in so many looks for new pieces of the front: anywhere, and far beyond its ends
_BOLDNESS = 2.0  # the factor on the models' deviations in such a fit


def along_the_front(opening: Schedule, run: Run, neighbors: NewNeighborStep) -> Step[Stop]:
    """Follow `opening`, the schedule for one goal, until there is a feasible design and a first sample.

    Descents then always keep a share, so what holds for the convergence of one holds for each that is kept.
    """
    if stop := (yield from _open(run, opening(run, neighbors))):
        return stop
    assert run.cache.best is not None
    archive, first = Archive(run.cache.records, len(run.settings.goals)), run.cache.best._point
    descents, infill = Descents(run, neighbors, archive, len(first.values) + len(first.labels)), _Infill(run, archive)
    turns = {"surrogate": infill.turn, "descents": descents.turn}
    if run.settings.has_budget:
        turns["neighbors"] = FrontNeighbors(run, archive).turn
    if run.method.restarts and run.settings.has_budget:
        turns["restarts"] = partial(_restart, run, neighbors, archive, descents)
    arms = {name: Arm(turn, ImprovementRate(run, archive.gain_of)) for name, turn in turns.items()}
    least = _LEAST if run.settings.has_budget else _LEAST | {"descents": 1.0}  # only they bring such a run to its end

    def bids() -> dict[str, Bid]:
        archive.update()
        offers = {
            name: Bid(arm.rate() * (_TRUST if name == "surrogate" else 1), least[name]) for name, arm in arms.items()
        }
        return {} if descents.is_unbounded else offers

    yield from shared(run, arms, bids, needed=arms.keys() - {"surrogate"})
    return Stop.UNBOUNDED if descents.is_unbounded else Stop.CONVERGED


def _open(run: Run, opening: Step[Stop]) -> Step[Stop | None]:
    """If it finds no feasible design, tell why."""
    assert run.cache.best is not None
    wanted, evaluations = first_sample(run, run.cache.best._point), None
    try:
        while not (run.cache.best.feasible and len(run.cache.records) >= wanted):
            evaluations = yield opening.send(evaluations)  # type: ignore[arg-type]
    except StopIteration as end:
        return None if end.value is Stop.CONVERGED and run.cache.best.feasible else Stop(end.value)
    opening.close()
    return None


def random_aim(run: Run, archive: Archive) -> BentSum:
    """For an end of the front, or for a part of it that has much room."""
    if run.rng.random() < _END:
        return BentSum.at_end(archive, int(run.rng.integers(len(archive.span))))
    return BentSum.around(archive, int((archive.room * run.rng.random(len(archive))).argmax()), _REACH)


def _restart(run: Run, neighbors: NewNeighborStep, archive: Archive, descents: Descents) -> Step[bool]:
    """Descend from a new design toward a random part of the front. One that gets ahead of it joins the others."""
    aim = random_aim(run, archive)
    if (starts := (yield from new_start(run, archive.best_for(aim)._point, afresh=run.rng.random() < 0.5))) is None:
        return False
    for descent in (Descent(run, start, neighbors, aim=aim) for start in starts[:1]):
        if (yield from catch_up(descent, partial(archive.best_for, aim), _WINDOW * (descent.size + 1))):
            descents.admit(descent)
    return True


class _Infill(Infill):
    """By expected improvement of the hypervolume, around one member at a time."""

    def __init__(self, run: Run, archive: Archive) -> None:
        super().__init__(run)
        self._archive, self._fits = archive, 0

    def _propose(self, search: ModelSearch, count: int, pending: dict[Point, Floats]) -> list[Proposal]:
        run, archive = self._run, self._archive
        place = int((archive.room * run.rng.exponential(size=len(archive))).argmax())
        archive.room[place] *= _WORN
        self._fits += 1
        is_bold, search.dataset.priority = self._fits % _BOLD_EVERY == 0, archive.priority
        run.activate(Descent(run, archive[place]))  # plugins see it as the center
        if (fit := search.fit(archive[place], everywhere=is_bold, chosen=pending)) is None:
            return []
        return fill_in(run, search, fit, archive, place, count, is_bold=is_bold, pending=pending.values())


def fill_in(
    run: Run,
    search: ModelSearch,
    fit: Fit,
    archive: Archive,
    place: int,
    count: int,
    *,
    is_bold: bool,
    pending: Iterable[Floats] = (),
    repeats: bool = False,
) -> list[Proposal]:
    """The designs that `fit` expects to add most to the front, near its member at `place`."""
    rng, center = run.rng, archive[place]._point
    front, reference = _surroundings(archive, place, rng, is_bold)
    front = np.vstack([front, *map(archive.scaled, pending)])

    def criterion(draws: int) -> Criterion:
        half = rng.standard_normal((draws // 2, len(reference))) * (_BOLDNESS if is_bold else 1)
        samples = np.stack([half, -half], axis=1).reshape(draws, -1)
        return partial(ExpectedHypervolume, archive=archive, front=front, reference=reference, base_samples=samples)

    near = np.argsort(archive.distances(archive.losses[:, place]), kind="stable")[:_NEAR]
    near = near[np.argsort(archive.losses[rng.integers(len(reference)), near])]  # those side by side make good mates
    along = [archive[each]._point for each in near]
    others = [
        search.dataset.evaluations[row]._point for row in rng.choice(fit.rows, 8 * _OTHERS if is_bold else _OTHERS)
    ]
    parents = search.dataset.encoding.encode([center, *along, *others])
    pool = search.pool(
        fit, criterion(_RAYS), parents, center, count=count + 1, everywhere=is_bold or count == 1, focus=0.0
    )
    return search.choose(fit, criterion(_FINAL_RAYS), pool, center, count, repeats=repeats, finalists=12)


def _surroundings(archive: Archive, place: int, rng: np.random.Generator, is_bold: bool) -> tuple[Floats, Floats]:
    """The scaled members around one, and a reference point that closes them off."""
    front = archive.scaled(archive.losses.T)
    reference = 1 + np.maximum(rng.choice([MARGIN, _WIDE_MARGIN]), is_bold * archive.typical / archive.span)
    if is_bold and len(front) > 2 * _NEAR:
        front = front[np.argpartition(-archive.room * rng.random(len(front)), 2 * _NEAR)[: 2 * _NEAR]]
    elif not is_bold and len(front) > _NEAR:
        near = front[np.argpartition(archive.distances(archive.losses[:, place]), _NEAR)[:_NEAR]]
        is_inside = near.max(axis=0) < np.minimum(front.max(axis=0), 1)
        reference = np.where(is_inside, near.max(axis=0), reference)
        front = front[(front < reference).all(axis=1)]
        if len(front) > 2 * _NEAR:
            front = np.vstack([near, front[rng.choice(len(front), _NEAR, replace=False)]])
    return front, reference
