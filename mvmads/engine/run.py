"""What the steps of one run share."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from mvmads.checks import is_number
from mvmads.engine.cache import Cache
from mvmads.engine.mesh import MeshRules
from mvmads.engine.neighborhood import Neighborhood
from mvmads.engine.settings import Settings
from mvmads.engine.subspace import Subspaces
from mvmads.engine.view import View
from mvmads.engine.violation import Violation
from mvmads.errors import PluginError, UsageError, not_one_of, show
from mvmads.hooks.directions import DirectionGenerator
from mvmads.hooks.manager import Plugins
from mvmads.hooks.state import Search
from mvmads.space import Point

if TYPE_CHECKING:
    from mvmads.engine.descent import Descent


class Run:
    """The parts that `Method` selects, the cache, and the answers of the plugins."""

    def __init__(self, settings: Settings, plugins: Plugins) -> None:
        self.settings = settings
        self.space, self.method, self.plugins = settings.space, settings.method, plugins
        self.rng, self.plugin_rng = np.random.default_rng(settings.seed).spawn(2)
        self.cache = Cache(Violation(scaled=self.method.barrier == "progressive"))
        self.iteration = 0
        self.replaying = False
        self.active: Descent | None = None
        self.memory: dict[object, Any] = {}  # what several steps or searches share
        self.state = View(self)
        self.allows = lru_cache(maxsize=4096)(self._allows) if settings.feasible else self._allows
        self.subspaces = Subspaces(plugins, self.state)
        self.neighborhood = Neighborhood(self.space, plugins, self.state, self.allows)
        generators = plugins.offered("mvmads_directions", DirectionGenerator, "DirectionGenerator objects")
        factories = plugins.offered("mvmads_searches", Callable[..., Any], "factories")
        self.directions: DirectionGenerator = _pick("directions", self.method.directions, generators)
        self.searches: dict[str, Search] = {name: _pick("searches", name, factories)() for name in self.method.searches}
        if self.method.ordering == "model" and not any(hasattr(each, "_predict") for each in self.searches.values()):
            raise UsageError("Method: ordering='model' needs the search 'quadratic' or 'surrogate' to make the model")
        self.rules = MeshRules(
            resolution=self.directions._resolution(max(self.space._numeric_size, 1)),
            anisotropic=self.method.mesh == "anisotropic",
            rounds=self.method.mesh != "none",
            grows=self.directions.grows,
            min_frame_size=self.method.min_frame_size,
        )

    def trigger(self, best: float) -> float:
        """ξ_k: either 0, which turns the extended poll off, or at least the fixed ξ."""
        hook = "mvmads_extended_poll_trigger"
        plugin, trigger = next(self.plugins.answers(hook, lambda: {"best": best, "state": self.state}))
        if not is_number(trigger) or not trigger >= 0:
            raise PluginError(f"the plugin {plugin!r} gave the trigger {show(trigger)}; it must be a number, 0 or more")
        return max(float(trigger), self.trigger_floor) if trigger else 0.0

    @property
    def trigger_floor(self) -> float:
        """ξ."""
        return 1e-6 * ((self.method.extended_poll == "selective" and self.cache.spread) or 1.0)

    def is_new(self, point: Point) -> bool:
        """Whether proposing `point` would lead to an evaluation."""
        return self.cache.get(point) is None and self.allows(point)

    def _allows(self, point: Point) -> bool:
        return self.settings.feasible is None or bool(self.settings.feasible(point.design()))


def _pick(field: str, name: str, offered: dict[str, Any]) -> Any:
    if name not in offered:
        raise UsageError(f"Method: {field} names {name!r}, which is {not_one_of(name, offered)}")
    return offered[name]
