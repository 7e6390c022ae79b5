"""How the built-in parts reach the engine: as the `Parts` of a method, and through a plugin."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from pkgutil import resolve_name
from typing import Any

from mvmads.directions import GENERATORS
from mvmads.engine.barrier import Barrier, ProgressiveBarrier
from mvmads.engine.extended_poll import AllNeighbors
from mvmads.engine.settings import Settings
from mvmads.engine.solve import Parts, Schedule, one_descent
from mvmads.errors import MvmadsWarning
from mvmads.hooks.directions import DirectionGenerator
from mvmads.hooks.move import Move
from mvmads.hooks.specs import hookimpl
from mvmads.hooks.state import State
from mvmads.neighborhoods import builtin_moves
from mvmads.neighborhoods.transfer import transfer
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Result
from mvmads.search.noise_symptoms import warn_if_noisy
from mvmads.searches import SEARCHES
from mvmads.space import Design, Numeric, Path, Space
from mvmads.space.middle import central, first_labels

CHEAP_MODEL = "cheap_model"
_WITH_DATASET = {
    "surrogate": "search.surrogate_search:SurrogateSearch",
    "lattice": "local.lattice:LatticeSearch",
    "bundle": "local.kinks:BundleSearch",
    "quadratic": "local.trust_region:QuadraticSearch",
    "evolution": "local.evolution:EvolutionSearch",
}
_NO_MODELS = (
    "the objective returns equalities, along which this method can hardly move: it may crawl, or converge far from the "
    'optimum. Use method="auto", whose models follow them, or declare a linear equality in the space with Linear'
)


def parts_of(settings: Settings) -> Parts:
    """The objects that the method's names stand for, made anew for one run."""
    method = settings.method
    if method.sensitivity:
        parts: Parts = _make("sensitivity.probing:probing_parts", settings)
        return parts
    if settings.robustness:
        plain = parts_of(replace(settings, robustness=None))
        whole = partial(_make, "robust.schedule:robustly", parts_of)
        return replace(plain, whole=whole, recommender=_make("robust.recommendation:Recommender", parts_of))
    schedule: Schedule = one_descent
    if method.restarts and settings.has_budget:
        schedule = partial(_make, "search.one_goal:descend_with_restarts")
    if len(settings.goals) > 1:
        schedule = partial(_make, "search.several_goals:along_the_front", schedule)
    if settings.noisy:
        schedule = partial(_make, "search.under_noise:under_noise", schedule)
    return Parts(
        barrier=ProgressiveBarrier if method.barrier == "progressive" else Barrier,
        neighbors=_make("local.selective:Selective") if method.extended_poll == "selective" else AllNeighbors,
        schedule=schedule,
        recommender=_make("search.recommendation:Recommender") if settings.noisy else None,
        middle=partial(central, seed=settings.seed) if "space_filling" in method.searches else first_labels,
    )


def with_cheap_search(settings: Settings) -> Settings:
    """The search comes first, but for a space-filling start, whose values show whether the model can be trusted."""
    names = list(settings.method.searches)
    if CHEAP_MODEL not in names:
        names.insert(names.index("space_filling") + 1 if "space_filling" in names else 0, CHEAP_MODEL)
    return replace(settings, method=replace(settings.method, searches=names, ordering="model"))


def _make(part: str, *arguments: object) -> Any:
    """A part is imported when a run needs it, so the published presets start without SciPy."""
    return resolve_name(f"mvmads.{part}")(*arguments)


class Builtin:
    """The built-in moves, subspace, transfer, searches and directions."""

    def __init__(self, cheap_model: Callable[[Design], object] | None = None) -> None:
        self._cheap_model = cheap_model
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
        if result._findings:  # only the simulations of nominal designs in one scenario are one function
            cases = Counter(each._case for each in result.history).most_common(1)
            result = replace(result, history=[each for each in result.history if each._case == cases[0][0]])
        warn_if_noisy(result)

    @hookimpl
    def mvmads_searches(self) -> Mapping[str, Callable[[], Any]]:
        """The factories for one run, whose searches share one dataset."""
        dataset = cache(partial(_make, "surrogate.dataset:Dataset"))

        def make(part: str, *arguments: object) -> Any:
            return _make(part, *arguments, dataset())

        factories = {name: partial(make, part) for name, part in _WITH_DATASET.items()}
        if self._cheap_model:
            factories[CHEAP_MODEL] = partial(make, "search.cheap_search:cheap_search", self._cheap_model, parts_of)
        return {**SEARCHES, "space_filling": partial(_make, "search.space_filling:SpaceFilling"), **factories}

    @hookimpl
    def mvmads_directions(self) -> Mapping[str, DirectionGenerator]:
        return GENERATORS
