"""Which designs are one by symmetry, from `mvmads_canonical`."""

from collections.abc import Hashable
from functools import lru_cache

from mvmads.errors import PluginError, SpaceError
from mvmads.hooks.manager import Plugins
from mvmads.space import Point, Space

_KEPT = 1 << 20  # variables, over all the designs whose key is remembered


class Symmetry:
    """Applies each plugin's canonical form in turn.

    Attributes
    ----------
    key
        A function of a point, which is equal for points that are one design.
    """

    def __init__(self, space: Space, plugins: Plugins) -> None:
        self._space, self._hooks = space, plugins.implementations("mvmads_canonical")
        self.is_declared = bool(self._hooks)
        self.key = lru_cache(_KEPT // max(space._size, 64))(self._key) if self._hooks else space._key

    def canonical(self, point: Point) -> Point:
        for hook in self._hooks:
            if (answer := hook(x=point.design(), space=self._space)) is not None:
                try:
                    point = self._space._point(answer, name="canonical")
                except SpaceError as error:
                    fault = f"the plugin {hook.plugin!r} must answer mvmads_canonical with a design of the space"
                    raise PluginError(f"{fault}: {error}") from None
        return point

    def _key(self, point: Point) -> Hashable:
        return self._space._key(self.canonical(point) if self._space._keeps(point) else point)
