"""Watching `mvmads_neighbors` for the faults that a run forgives."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from mvmads.engine.run import Run
from mvmads.errors import OutOfBoundsError, SpaceError
from mvmads.hooks.discovery import BUILTIN
from mvmads.hooks.manager import Implementation
from mvmads.hooks.move import Move
from mvmads.space import Design, Path, Point, Space
from mvmads.space.paths import spell
from mvmads.space.reading import default
from mvmads.space.space import StructureError
from mvmads.testing.faults import require

__tracebackhide__ = True

Seen: TypeAlias = dict[str, dict[str | None, None]]
"""The names of the moves that each plugin has given, in order."""


def watch(run: Run, seen: Seen, *, in_bounds: bool) -> None:
    """Put a `_Watcher` around each plugin's neighborhood. The engine's own checks then find the other faults."""
    implementations = run.plugins.implementations("mvmads_neighbors")
    for place, each in enumerate(implementations):
        if each.plugin != BUILTIN:
            watcher = _Watcher(each, seen, in_bounds)
            implementations[place] = replace(each, function=watcher, arguments=("x", "space", "state", "evaluation"))


class _Watcher:
    def __init__(self, implementation: Implementation, seen: Seen, in_bounds: bool) -> None:
        self.seen = seen
        self.implementation = implementation
        self.in_bounds = in_bounds
        self.culprit = f"the plugin {implementation.plugin!r}"

    def __call__(self, x: Design, space: Space, state: object, evaluation: object) -> Any:
        center = space._point(x)
        answer = self.implementation(x=x, space=space, state=state, evaluation=evaluation)
        self.check_input(x, space, center)
        if isinstance(answer, Mapping | str) or not isinstance(answer, Iterable):
            return answer
        return self.checked(answer, x, space, center)

    def checked(self, neighbors: Iterable[Any], x: Design, space: Space, center: Point) -> Iterator[Any]:
        for count, neighbor in enumerate(neighbors):
            self.check_input(x, space, center)
            move = neighbor if isinstance(neighbor, Move) else Move(neighbor)
            try:
                point = space._point(move.design, name=f"neighbors[{count}]", fill=default)
            except SpaceError as error:
                is_allowed = not (self.in_bounds and isinstance(error, OutOfBoundsError))
                breaks = isinstance(error, StructureError)
                fault = "that breaks the declared structure" if breaks else "out of bounds"
                error_text = f"{error}. Pass it through space.repair" if breaks else error
                advice = "A run skips such a neighbor; if that is what you want, pass in_bounds=False."
                require(is_allowed, f"{self.culprit} gave a neighbor {fault}: {error_text}. {advice}")
                yield neighbor
                continue
            yield neighbor
            self.seen.setdefault(self.implementation.plugin, {})[move.name] = None
            for new, old in (move.origin or {}).items():  # the engine has checked its type by now
                self.check_origin(new, point, f"neighbors[{count}]")
                self.check_origin(old, center, "x")
        self.check_input(x, space, center)

    def check_input(self, x: Design, space: Space, center: Point) -> None:
        try:
            is_same = space._point(x) == center and x.keys() == center.shape.template.keys()
        except SpaceError:
            is_same = False
        if not is_same:
            require(False, f"{self.culprit} changed its input to {x!r}. Edit a copy: space.copy(x).")

    def check_origin(self, path: Path, point: Point, name: str) -> None:
        length = point.shape.lengths.get(path[:-1], 0)
        exists = path in point.shape.variables or (length and path[-1] in range(length))
        require(exists, f"{self.culprit} gave an origin that names {spell(path, name)}, which does not exist")
