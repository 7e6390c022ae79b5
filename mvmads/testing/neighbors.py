"""The check of a neighborhood."""

from collections.abc import Callable, Collection
from itertools import islice
from typing import Any

import numpy as np

from mvmads.arguments import Feasible, Starts, listed, starts_from
from mvmads.checks import flag, whole_number
from mvmads.engine.candidate import Candidate
from mvmads.engine.run import Run
from mvmads.results.goal import GoalsLike
from mvmads.space import Design, Point, SpaceLike
from mvmads.space.reading import default
from mvmads.space.space import as_space
from mvmads.testing.bench import center_on, implements, is_plugin, new_run
from mvmads.testing.designs import drawn
from mvmads.testing.faults import REPEATABLE, Context, require
from mvmads.testing.reach import goals, possible, spelled, unreached
from mvmads.testing.watching import Seen, watch

_DRAWS_PER_SAMPLE = 50  # `feasible` may reject most random designs
_STEPS_PER_SAMPLE = 10
_MESH_LEVELS = (0, 3, 12)


def check_neighbors(
    neighbors: object,
    space: SpaceLike,
    *,
    x0: Starts = None,
    feasible: Feasible = None,
    objective: Callable[[Design], Any] | None = None,
    in_bounds: bool = True,
    exempt: str | Collection[str] = (),
    samples: int = 30,
    seed: int = 0,
) -> None:
    """Check that neighbors are valid, finite and repeatable, leave their input alone, and reach all of the space.

    Parameters
    ----------
    neighbors
        A function as for ``neighbors=``, a plugin as for ``plugins=``, or a list of either.
    space, x0, feasible
        As for `minimize`. The walk that looks for every label and length starts from `x0`.
    objective
        Gives the values that `state` holds, for moves that read them. By default every value is 1.
    in_bounds
        Whether a neighbor that is out of bounds or breaks the declared structure, which a run skips, is a fault.
    exempt
        Names of variables whose labels or lengths the moves need not reach.
    samples
        How many random designs to try. The walk gives up after ten times as many steps that find nothing new.
    seed
        Seeds the designs and `state.rng`.

    Raises
    ------
    AssertionError
        With the fault, and the design that shows it.
    """
    __tracebackhide__ = True
    options: dict[str, Any] = {"in_bounds": in_bounds, "exempt": exempt, "samples": samples, "seed": seed}
    checked_moves(neighbors, space, x0=x0, feasible=feasible, objective=objective, **options)


def checked_moves(
    neighbors: object,
    space: SpaceLike,
    *,
    x0: Starts,
    feasible: Feasible,
    objective: Callable[[Design], Any] | None,
    in_bounds: bool,
    exempt: str | Collection[str],
    samples: int,
    seed: int,
    objectives: GoalsLike = None,
) -> Seen:
    """Do the work of `check_neighbors`, and tell which moves it saw, apart from the built-in ones."""
    __tracebackhide__ = True
    space, samples = as_space(space), whole_number("samples", samples, minimum=1)
    wanted = goals(space, [exempt] if isinstance(exempt, str) else exempt)
    starts = list(starts_from(space, x0)) or [space._point({}, fill=default)]
    plugins = [each for each in listed(neighbors) if is_plugin(each)]
    functions: Any = [each for each in listed(neighbors) if not is_plugin(each)] or None
    runs = [
        new_run(space, plugins, neighbors=functions, feasible=feasible, seed=seed, goals=objectives) for _ in range(2)
    ]
    given = implements(runs[0].plugins, "mvmads_neighbors")
    require(given or runs[0].plugins.builtin_listed, f"{neighbors!r} does not implement mvmads_neighbors")
    seen: Seen = {}
    for run in runs:
        watch(run, seen, in_bounds=flag("in_bounds", in_bounds))
    twins = _Twins(runs[0], runs[1], objective or (lambda x: 1.0))

    rng = np.random.default_rng(seed)
    draws = (drawn(space, rng) for _ in range(_DRAWS_PER_SAMPLE * samples))
    others = list(islice(filter(runs[0].allows, draws), samples))
    starts = [start for start in starts if twins.can_center_on(start)]
    starts = starts or list(islice(filter(twins.can_center_on, others), 1))
    require(starts, "no design was found that is feasible and has a value: give one as x0")
    for point in [*starts, *others]:
        if found := twins.neighbors(point):  # moves make designs that chance does not, such as equal items
            twins.neighbors(found[rng.integers(len(found))])
    missing = unreached(space, wanted, starts, twins.neighbors, _STEPS_PER_SAMPLE * samples, rng)
    missing = possible(space, missing, rng)
    advice = 'Add a move, add the plugin "builtin", or name the variable in exempt=.'
    require(not missing, f"the moves never reached {spelled(missing)}, in a walk from {starts[0].design()}. {advice}")
    return seen


class _Twins:
    """Two runs with one seed, which must agree."""

    def __init__(self, first: Run, second: Run, objective: Callable[[Design], Any]) -> None:
        self.runs = first, second
        self.objective = objective

    def can_center_on(self, point: Point) -> bool:
        first, second = self.runs
        level = _MESH_LEVELS[first.iteration % len(_MESH_LEVELS)]
        answers: list[Any] = []

        def once(x: Design) -> Any:
            answers[:] = answers or [self.objective(x)]
            return answers[0]

        with Context("At", x=point.design()):
            return first.allows(point) and center_on(first, point, once, level) & center_on(second, point, once, level)

    def neighbors(self, point: Point) -> list[Point] | None:
        __tracebackhide__ = True
        if not self.can_center_on(point):
            return None
        with Context("At", x=point.design()):
            first, second = ([_essence(each) for each in run.neighborhood.of(point)] for run in self.runs)
            require(first == second, f"two runs with the same seed got different neighbors. {REPEATABLE}")
        return [neighbor for neighbor, *_ in first]


def _essence(candidate: Candidate) -> tuple[Point, object, object]:
    return candidate.point, candidate.origin, candidate.move
