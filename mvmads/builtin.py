"""How the built-in parts reach the engine: as the `Parts` of a method, and through a plugin."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import mvmads.auto as auto
import mvmads.cheap as cheap
import mvmads.noise as noise
from mvmads.directions import GENERATORS
from mvmads.engine.barrier import Barrier, ProgressiveBarrier
from mvmads.engine.extended_poll import AllNeighbors
from mvmads.engine.settings import Settings
from mvmads.engine.solve import Parts, one_descent
from mvmads.errors import MvmadsWarning
from mvmads.front import along_the_front
from mvmads.hooks.directions import DirectionGenerator
from mvmads.hooks.move import Move
from mvmads.hooks.specs import hookimpl
from mvmads.hooks.state import State
from mvmads.neighborhoods import builtin_moves
from mvmads.neighborhoods.transfer import transfer
from mvmads.noise.symptoms import warn_if_noisy
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Result
from mvmads.searches import SEARCHES
from mvmads.space import Design, Numeric, Path, Space
from mvmads.space.middle import central, first_labels

_NO_MODELS = (
    "the objective returns equalities, along which this method can hardly move: it may crawl, or converge far from the "
    'optimum. Use method="auto", whose models follow them, or declare a linear equality in the space with Linear'
)


def parts_of(settings: Settings) -> Parts:
    """The objects that the method's names stand for, made anew for one run."""
    method = settings.method
    if method.sensitivity:
        from mvmads.sensitivity.probing import probing_parts  # SciPy is slow to import

        return probing_parts(settings)
    schedule = auto.with_restarts if method.restarts and settings.has_budget else one_descent
    parts = Parts(
        barrier=ProgressiveBarrier if method.barrier == "progressive" else Barrier,
        neighbors=auto.selective_step() if method.extended_poll == "selective" else AllNeighbors,
        schedule=along_the_front(schedule) if len(settings.goals) > 1 else schedule,
        middle=partial(central, seed=settings.seed) if "space_filling" in method.searches else first_labels,
    )
    return noise.adapted(parts) if settings.noisy else parts


class Builtin:
    """The built-in moves, subspace, transfer, searches and directions."""

    def __init__(self, cheap_model: Callable[[Design], object] | None = None) -> None:
        self._cheap = {} if cheap_model is None else {cheap.NAME: partial(cheap.new_search, cheap_model, parts_of)}
        self._incumbent_values: dict[Path, Any] = {}
        self._has_seen_equalities = False

    @hookimpl
    def mvmads_neighbors(self, x: Design, space: Space) -> Iterator[Move]:
        return builtin_moves(x, space)

    @hookimpl(trylast=True)
    def mvmads_subspace(self, declared: dict[Path, Numeric]) -> dict[Path, Numeric]:
        return declared

    @hookimpl(trylast=True)
    def mvmads_transfer(self, target: Design, space: Space) -> Design:
        return transfer(target, space, self._incumbent_values)

    @hookimpl
    def mvmads_evaluated(self, evaluation: Evaluation, state: State) -> None:
        """Remember the incumbent's values, so that a variable that is switched on again resumes where it was."""
        if evaluation is state.incumbent:
            shape, labels, values = evaluation._point
            self._incumbent_values.update(zip(shape.numeric_paths + shape.label_paths, values + labels, strict=True))
        if evaluation.equalities and evaluation._point.values and not self._has_seen_equalities:
            self._has_seen_equalities = True
            if "quadratic" not in state.method.searches:
                warnings.warn(_NO_MODELS, MvmadsWarning, stacklevel=2)

    @hookimpl(trylast=True)
    def mvmads_finished(self, result: Result) -> None:
        warn_if_noisy(result)

    @hookimpl
    def mvmads_searches(self) -> Mapping[str, Callable[[], Any]]:
        return SEARCHES | auto.searches() | self._cheap

    @hookimpl
    def mvmads_directions(self) -> Mapping[str, DirectionGenerator]:
        return GENERATORS
