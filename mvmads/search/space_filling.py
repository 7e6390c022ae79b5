"""A space-filling start, sized to the budget."""

from collections.abc import Sequence

import numpy as np

from mvmads.engine.run import Run
from mvmads.hooks.search import Search
from mvmads.hooks.state import State
from mvmads.results.evaluation import Evaluation
from mvmads.searches.base import Batches, descent_of, run_of
from mvmads.space import Design, Point
from mvmads.space.sampling import latin_hypercube

_PER_VARIABLE = 1.5
_PARTS = 5  # it takes at most one of so many parts of the budget
_WITH_A_TREND = 2  # designs after the start, which make the fewest that a model needs
_AGREEMENT = 0.5  # standard deviations of a related run's values


class SpaceFilling(Search):
    """A small Latin hypercube at the start of the run, and of each restart that begins afresh."""

    def propose(self, state: State) -> Batches:
        descent = descent_of(state)
        run, center = descent.run, descent.mesh.center
        if descent.trail.iterations:
            return
        since = descent.trail.since
        count = first_sample(run, center, is_restart=bool(since)) - (len(run.cache.records) - since - 1)
        if count >= run.settings.batch_size:
            yield sample(run, center, count - count % run.settings.batch_size)

    def opening(self, state: State, start: Design, count: int) -> list[Point]:
        run, center = run_of(state), state.space._point(start)
        return sample(run, center, count) if first_sample(run, center) else []


def first_sample(run: Run, center: Point, *, is_restart: bool = False) -> int:
    """How many designs it wants a run to begin with. A related run that holds here has sampled the space already."""
    axes = run.subspaces.at(center)
    size = len(center.labels) + int(axes.free.sum()) - len(axes.unbounded)
    count = min(int(_PER_VARIABLE * size) + 2 if size > 0 else 0, (run.settings.max_evals or 1000) // _PARTS)
    has_trend = not is_restart and any(_is_borne_out(run, evaluations) for evaluations in run.settings.related)
    return min(count, _WITH_A_TREND) if has_trend else count


def _is_borne_out(run: Run, related: Sequence[Evaluation]) -> bool:
    """Whether the designs that both runs have evaluated gave much the same in each goal."""
    rows = [row for row in related if not row.error]
    pairs = [(row._losses, own._losses) for row in rows if (own := run.cache.get(row._point))]
    if not pairs or len(rows) <= len(rows[0]._point.values):
        return False
    with np.errstate(all="ignore"):
        theirs, ours = np.swapaxes(pairs, 0, 1)
        return bool((abs(theirs - ours) <= _AGREEMENT * np.std([row._losses for row in rows], axis=0)).all())


def sample(run: Run, center: Point, count: int) -> list[Point]:
    return [run.subspaces.confined(point, center) for point in latin_hypercube(run.space, count, run.rng, center)]
