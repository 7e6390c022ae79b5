"""What the steps of one run share."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from mvmads.checks import is_number
from mvmads.engine.barrier import Barrier
from mvmads.engine.cache import Cache
from mvmads.engine.dispatch import Dispatch
from mvmads.engine.hidden import warn_if_blind
from mvmads.engine.mesh import MeshRules
from mvmads.engine.neighbor_step import TRIGGER_FLOOR
from mvmads.engine.neighborhood import Neighborhood
from mvmads.engine.settings import Settings
from mvmads.engine.subspace import Subspaces
from mvmads.engine.symmetry import Symmetry
from mvmads.engine.view import Centered, View
from mvmads.engine.violation import Violation
from mvmads.errors import PluginError, UsageError, not_one_of, show
from mvmads.hooks.directions import DirectionGenerator
from mvmads.hooks.manager import Plugins
from mvmads.hooks.search import Search, as_search
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point


class Run:
    """The cache, the random generators, and the checked answers of the plugins.

    Attributes
    ----------
    active
        The descent that is iterating, whose center and mesh the plugins see.
    inherited
        How many evaluations it began with, as earlier data or from a journal that it could not replay.
    key
        A function of a point, which is equal for points that are one design.
    searches
        As their factories made them. Each descent uses forks of these.
    """

    def __init__(self, settings: Settings, plugins: Plugins, barrier: type[Barrier] = Barrier) -> None:
        self.settings = settings
        self.space, self.method, self.plugins = settings.space, settings.method, plugins
        self.rng, self.plugin_rng = np.random.default_rng(settings.seed).spawn(2)
        self.symmetry = Symmetry(self.space, plugins)
        self.key = self.symmetry.key
        self.cache = Cache(Violation(scaled=barrier.scales_constraints), self.key)
        self.dispatch = Dispatch(self)
        self.iteration = 0
        self.inherited = 0
        self.replaying = False
        self.active: Centered | None = None
        self.state = View(self)
        self.allows = lru_cache(maxsize=4096)(self._allows) if settings.feasible else self._allows
        self.subspaces = Subspaces(self.space, plugins, self.state, settings.starts)
        self.neighborhood = Neighborhood(self.subspaces, self.cache, self.allows)
        self._barrier, self._rejected = barrier, 0
        generators = plugins.offered("mvmads_directions", DirectionGenerator, "DirectionGenerator objects")
        factories = plugins.offered("mvmads_searches", Callable[..., Any], "factories")
        self.directions: DirectionGenerator = _pick("directions", self.method.directions, generators)
        self.searches = {name: as_search(name, _pick("searches", name, factories)()) for name in self.method.searches}
        if self.method.ordering == "model" and all(type(each).rank is Search.rank for each in self.searches.values()):
            raise UsageError("Method: ordering='model' needs the search 'quadratic' or 'surrogate', or one that ranks")
        self.rules = MeshRules(
            resolution=self.directions._resolution(max(self.space._numeric_size, 1)),
            anisotropic=self.method.mesh == "anisotropic",
            rounds=self.method.mesh != "none",
            grows=self.directions.grows,
            min_frame_size=self.method.min_frame_size,
        )

    def new_barrier(self, start: Evaluation) -> Barrier:
        return self._barrier(self.cache.violation, start)

    def activate(self, descent: Centered | None) -> None:
        self.active = descent

    def trigger(self, best: float, default: Callable[[], float] = float, floor: float = TRIGGER_FLOOR) -> float:
        """ξ_k, from a plugin or else `default`: at least `floor`, unless a plugin turns the step off with 0."""
        hook = "mvmads_extended_poll_trigger"
        best = self.settings.goals[0]._signed(best)
        for plugin, trigger in self.plugins.answers(hook, lambda: {"best": best, "state": self.state}):
            if not is_number(trigger) or not trigger >= 0:
                wanted = "it must be a number, 0 or more"
                raise PluginError(f"the plugin {plugin!r} gave the trigger {show(trigger)}; {wanted}")
            return max(float(trigger), floor) if trigger else 0.0
        return max(default(), floor)

    def is_new(self, point: Point) -> bool:
        """Whether proposing `point` would lead to an evaluation."""
        is_unknown = self.cache.get(point) is None and not self.dispatch.is_running(point)
        return is_unknown and self.allows(point) and self.subspaces.admits(point)

    def warn(self) -> None:
        """At the end of a run, point out what has kept it from searching well."""
        self.neighborhood.coverage.warn()
        if self._rejected:
            warn_if_blind(self.subspaces.declared, self.allows, self.cache.history, self._rejected)

    def _allows(self, point: Point) -> bool:
        if not self.space._keeps(point):
            return False
        is_allowed = self.settings.feasible is None or bool(self.settings.feasible(point.design()))
        self._rejected += not is_allowed
        return is_allowed


def _pick(field: str, name: str, offered: dict[str, Any]) -> Any:
    if name not in offered:
        raise UsageError(f"Method: {field} names {name!r}, which is {not_one_of(name, offered)}")
    return offered[name]
