"""The check of a neighborhood."""

import warnings
from collections.abc import Callable, Collection, Hashable
from itertools import islice
from typing import Any

import numpy as np

from mvmads.arguments import Feasible, Starts, listed, starts_from
from mvmads.checks import flag, whole_number
from mvmads.engine.candidate import Candidate
from mvmads.engine.coverage import Fate, reasons
from mvmads.engine.run import Run
from mvmads.errors import MvmadsWarning
from mvmads.hooks.discovery import BUILTIN
from mvmads.problem import Problem
from mvmads.space import Design, Point, SpaceLike
from mvmads.space.reading import default
from mvmads.space.space import as_space
from mvmads.testing.bench import center_on, implements, in_one_scenario, is_plugin, run_of
from mvmads.testing.canonical import check_canonical
from mvmads.testing.closure import Invariants, outside_closure, structure_of
from mvmads.testing.designs import drawn
from mvmads.testing.faults import REPEATABLE, Context, require
from mvmads.testing.reach import goals, possible, spelled, unreached
from mvmads.testing.watching import Seen, watch

_DRAWS_PER_SAMPLE = 50  # `feasible` may reject most random designs
_STEPS_PER_SAMPLE = 10
_MESH_LEVELS = (0, 3, 12)
_ADVICE = 'Add a move, add the plugin "builtin", or name the variable in exempt=.'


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

    Each move must give a usable neighbor somewhere. A canonical form must be idempotent, and keep the value.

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
    plugins = [each for each in listed(neighbors) if is_plugin(each)]
    functions: Any = [each for each in listed(neighbors) if not is_plugin(each)] or None
    problem = Problem(
        objective or (lambda x: 1.0), space, x0=x0, feasible=feasible, neighbors=functions, plugins=plugins
    )
    hooks = run_of(problem).plugins
    has_hook = implements(hooks, "mvmads_neighbors") or implements(hooks, "mvmads_canonical") or hooks.builtin_listed
    require(has_hook, f"{neighbors!r} does not implement mvmads_neighbors")
    checked_moves(problem, in_bounds=in_bounds, exempt=exempt, samples=samples, seed=seed)


def checked_moves(problem: Problem, *, in_bounds: bool, exempt: str | Collection[str], samples: int, seed: int) -> Seen:
    """Do the work of `check_neighbors`, and tell which moves it saw, apart from the built-in ones."""
    __tracebackhide__ = True
    space, samples = as_space(problem.space), whole_number("samples", samples, minimum=1)
    exempt, patience = [exempt] if isinstance(exempt, str) else exempt, _STEPS_PER_SAMPLE * samples
    wanted = goals(space, exempt)
    starts = list(starts_from(space, problem.x0)) or [space._point({}, fill=default)]
    twins = _Twins(run_of(problem, seed), run_of(problem, seed), in_one_scenario(problem))
    run, rng = twins.runs[0], np.random.default_rng(seed)
    seen: Seen = {}
    for each in twins.runs:
        watch(each, seen, in_bounds=flag("in_bounds", in_bounds))

    allowed = filter(run.allows, (drawn(space, rng) for _ in range(_DRAWS_PER_SAMPLE * samples)))
    others = list(islice(allowed, samples))
    if run.symmetry.is_declared:
        check_canonical(run, [*filter(run.allows, starts), *others], twins.objective)
    if not implements(run.plugins, "mvmads_neighbors") and not run.plugins.builtin_listed:
        return seen
    starts = [start for start in starts if twins.can_center_on(start)]
    starts = starts or list(islice(filter(twins.can_center_on, others), 1))
    require(starts, "no design was found that is feasible and has a value: give one as x0")
    for point in [*starts, *others]:
        if found := twins.neighbors(point):  # moves make designs that chance does not, such as equal items
            twins.neighbors(found[rng.integers(len(found))])
    missing = unreached(space, wanted, starts, twins.neighbors, patience, rng)
    missing = possible(space, missing, rng, run.allows if run.plugins.builtin_listed else None)
    origin = f"in a walk from {starts[0].design()}"
    require(not missing, f"the moves never reached {spelled(missing)}, {origin}. {_ADVICE}")
    if not run.plugins.builtin_listed:
        _check_closure(twins, starts, [*others, *islice(allowed, patience)], exempt, patience, rng)
    _check_use(run)
    return seen


def _check_closure(
    twins: "_Twins", starts: list[Point], others: list[Point], exempt: Collection[str], patience: int, rng: Any
) -> None:
    __tracebackhide__ = True
    space, symmetry = twins.runs[0].space, twins.runs[0].symmetry
    if symmetry.is_declared and space._numeric_size:  # the numbers may decide which labels are canonical
        return

    def structure(point: Point) -> Hashable:
        return structure_of(symmetry.canonical(point), exempt)

    count, outside = outside_closure(space, starts, others, twins.neighbors, structure, patience, rng)
    for other in outside or ([] if symmetry.is_declared else others):
        cause = None if symmetry.is_declared else twins.invariants.separating(starts, other, exempt)
        if (cause or outside) and twins.can_center_on(other):
            cause = cause or f"they reach only {count} choice{'s' * (count > 1)} of labels and lengths"
            walk = f"from {starts[0].design()} to {other.design()}"
            require(
                False, f"the moves leave part of the space out of reach: {cause}, and so never get {walk}. {_ADVICE}"
            )


def _check_use(run: Run) -> None:
    """Each move must have given a neighbor that a run would evaluate."""
    __tracebackhide__ = True
    fates = run.neighborhood.coverage.fates
    for (plugin, name), found in fates.items():
        move = f"the move {name!r} of" if name else "the moves without a name of"
        if plugin != BUILTIN and Fate.USABLE not in found:
            message = f"{move} the plugin {plugin!r} never gave a usable neighbor: {reasons(found)}"
            require(found <= {Fate.BREAKS, Fate.OUT_OF_BOUNDS}, message)  # which in_bounds=False has allowed
            warnings.warn(message, MvmadsWarning, stacklevel=4)
    for each in run.plugins.implementations("mvmads_neighbors"):
        if each.plugin != BUILTIN and not any(plugin == each.plugin for plugin, _ in fates):
            message = f"the plugin {each.plugin!r} gave no neighbor at any design that was tried"
            warnings.warn(message, MvmadsWarning, stacklevel=4)


class _Twins:
    """Two runs with one seed, which must agree."""

    def __init__(self, first: Run, second: Run, objective: Callable[[Design], Any]) -> None:
        self.runs = first, second
        self.objective = objective
        self.invariants = Invariants()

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
        for neighbor, *_ in first:
            self.invariants.note(point, neighbor)
        return [neighbor for neighbor, *_ in first]


def _essence(candidate: Candidate) -> tuple[Point, object, object]:
    return candidate.point, candidate.origin, candidate.move
