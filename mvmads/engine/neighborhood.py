"""N(x), from `mvmads_neighbors` and `mvmads_transfer`."""

import warnings
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from mvmads.checks import expect
from mvmads.engine.candidate import Candidate
from mvmads.engine.hidden import DECLARE
from mvmads.errors import MissingValueError, MvmadsWarning, OutOfBoundsError, PluginError, SpaceError, show
from mvmads.hooks.discovery import BUILTIN
from mvmads.hooks.manager import Plugins
from mvmads.hooks.move import Move
from mvmads.hooks.state import State
from mvmads.limits import MAX_NEIGHBORS
from mvmads.space import Path, Point, Space
from mvmads.space.paths import family
from mvmads.space.reading import default


class Survey(NamedTuple):
    """N(x), whether the built-in moves are part of it, and those of their neighbors that ``feasible`` rejected."""

    neighbors: list[Candidate]
    rejected: list[Candidate]
    has_builtin: bool


class Neighborhood:
    """Collects the plugins' neighbors, checks them, and notices moves that never apply."""

    def __init__(self, space: Space, plugins: Plugins, state: State, allows: Callable[[Point], bool]) -> None:
        self.space = space
        self.plugins = plugins
        self.state = state
        self.allows = allows
        self.skipped: Counter[str] = Counter()
        self._usable: set[str] = set()
        self._changed: dict[Path, bool] = {}
        self._refused: dict[Path, bool] = {}

    def of(self, center: Point) -> list[Candidate]:
        """The neighbors of `center`, in order and without repeats."""
        return self.survey(center).neighbors

    def survey(self, center: Point) -> Survey:
        found: dict[Hashable, Candidate] = {}
        here, rejected, has_builtin = self.space._key(center), [], False
        for plugin, neighbors in self._answers(center):
            has_builtin |= plugin == BUILTIN
            for count, neighbor in enumerate(neighbors):
                candidate = self.candidate(neighbor, center, plugin, count)
                if candidate is None or not self.allows(candidate.point):
                    self.skipped[plugin] += 1
                    rejected += [candidate] if candidate and plugin == BUILTIN else []
                elif (key := self.space._key(candidate.point)) != here:
                    self._usable.add(plugin)
                    found.setdefault(key, candidate)
        _note_changes(self._changed, center, [each.point for each in found.values()])
        _note_changes(self._refused, center, [each.point for each in rejected])
        return Survey(list(found.values()), rejected, has_builtin)

    def count(self, plugin: str, neighbor: Point | None) -> None:
        """Take note of a neighbor that was given outside a survey. None stands for one out of bounds."""
        if neighbor is None or not self.allows(neighbor):
            self.skipped[plugin] += 1
        else:
            self._usable.add(plugin)

    def completed(self, source: Point, target: Mapping[str, Any], name: str = "x") -> Point:
        """Read `target`, with values for the variables that the move from `source` activated."""
        try:
            return self.space._point(target, name=name)
        except MissingValueError:
            self.space._point(target, name=name, fill=default)  # any fault so far is the mover's, not the transfer's

        def arguments() -> dict[str, Any]:
            designs = {"source": source.design(), "target": self.space.copy(target)}
            return {**designs, "space": self.space, "state": self.state}

        plugin, answer = next(self.plugins.answers("mvmads_transfer", arguments))
        try:
            return self.space._point(answer, name="target", fill=default)
        except OutOfBoundsError:
            raise
        except SpaceError as error:
            raise PluginError(f"the plugin {plugin!r} gave a malformed answer to mvmads_transfer: {error}") from None

    def proposed(self, search: str, design: Any, center: Point) -> Candidate | None:
        """Read a design from a search, unless it is out of bounds. A built-in one gives the engine's own forms."""
        if type(design) is Candidate:
            return Candidate(design.point, search, design.position, design.origin, design.move)
        try:
            return Candidate(design if type(design) is Point else self.completed(center, design), search)
        except OutOfBoundsError:
            return None
        except SpaceError as error:
            raise PluginError(f"the search {search!r} gave a malformed design: {error}") from None

    def settled(self, source: Point, point: Point, held: Collection[int] = ()) -> Point | None:
        """`point`, which has the shape of `source`, in its true shape and within the declared structure.

        A parent may have switched other variables. The columns in `held` keep their values.
        """
        shape = source.shape
        if not shape.parents or (
            all(point.values[column] == source.values[column] for column in shape.numeric_parents)
            and all(point.labels[column] == source.labels[column] for column in shape.label_parents)
        ):
            return self.space._repaired(point, held) if self.space._has_rules else point
        try:
            if self.space._has_rules:
                return self.space._point(self.space.repair(point.design()))
            return self.completed(source, point.design())
        except OutOfBoundsError:
            return None

    def warn(self) -> None:
        """At the end of a run, point out what the neighborhoods never did."""
        for plugin in sorted(self.skipped.keys() - self._usable - {BUILTIN}):
            reason = "they were out of bounds, broke the declared structure, or `feasible` rejected them"
            message = f"all {self.skipped[plugin]} neighbors from the plugin {plugin!r} were skipped: {reason}"
            warnings.warn(message, MvmadsWarning, stacklevel=2)
        unchanged = {path: ".".join(map(str, path)) for path, changed in self._changed.items() if not changed}
        for name in (name for path, name in unchanged.items() if not self._refused[path]):
            advice = 'add a move for it, or list "builtin" in plugins='
            message = f"no neighbor ever changed the categorical variable {name!r}: {advice}"
            warnings.warn(message, MvmadsWarning, stacklevel=2)
        if refused := [name for path, name in unchanged.items() if self._refused[path]]:
            message = f"no neighbor ever changed {show(refused)}, since `feasible` rejected each that did. {DECLARE}"
            warnings.warn(message, MvmadsWarning, stacklevel=2)

    def _answers(self, center: Point) -> Iterator[tuple[str, Iterator[Any]]]:
        answered, room = False, MAX_NEIGHBORS

        def limited(plugin: str, answer: Iterable[Any]) -> Iterator[Any]:
            nonlocal room
            for neighbor in islice(answer, room + 1):
                if (room := room - 1) < 0:
                    limit = f"the limit of {MAX_NEIGHBORS:,} neighbors of one design"
                    raise PluginError(f"the plugin {plugin!r} went past {limit}")
                yield neighbor

        for each in self.plugins.implementations("mvmads_neighbors"):
            if each.plugin == BUILTIN and answered and not self.plugins.builtin_listed:
                continue
            if (answer := each(x=center.design(), space=self.space, state=self.state)) is None:
                continue
            if isinstance(answer, Mapping | str) or not isinstance(answer, Iterable):
                raise PluginError(f"the plugin {each.plugin!r} must give a list of neighbors, not {show(answer)}")
            answered = True
            yield each.plugin, limited(each.plugin, answer)

    def candidate(self, neighbor: Any, center: Point, plugin: str = BUILTIN, count: int = 0) -> Candidate | None:
        """Read a neighbor of `center`, unless it is out of bounds."""
        move = neighbor if isinstance(neighbor, Move) else Move(neighbor)
        if plugin != BUILTIN and not _is_plain(move):
            where = f"a move from the plugin {plugin!r}"
            expect(f"the name of {where}", move.name, str | None, "a string", PluginError)
            expect(f"the origin of {where}", move.origin, Mapping[Path, Path] | None, "{path: path}", PluginError)
        try:
            point = self.completed(center, move.design, f"neighbors[{count}]")
        except OutOfBoundsError:
            return None
        except SpaceError as error:
            raise PluginError(f"the plugin {plugin!r} gave a malformed neighbor: {error}") from None
        return Candidate(point, "neighbor", origin=move.origin and dict(move.origin), move=move.name)


def _note_changes(changed: dict[Path, bool], center: Point, neighbors: Iterable[Point]) -> None:
    """Mark each categorical variable to which one of `neighbors` gives a label that `center` lacks."""
    for path, variable in zip(center.shape.label_paths, center.shape.categoricals, strict=True):
        kind = family(path)
        if len(variable.choices) > 1 and not changed.setdefault(kind, False):
            here = _labels(center, kind)
            there = (_labels(neighbor, kind) for neighbor in neighbors)
            changed[kind] = any(
                labels != here if len(labels) == len(here) else not {*labels} <= {*here} for labels in there
            )


def _is_plain(move: Move) -> bool:
    """A quick test for the usual case, which spares typeguard's time."""
    paths = (*move.origin, *move.origin.values()) if type(move.origin) is dict else ()
    plain_paths = all(type(path) is tuple and all(type(part) in (str, int) for part in path) for path in paths)
    return (move.name is None or type(move.name) is str) and (move.origin is None or (bool(paths) and plain_paths))


def _labels(point: Point, kind: Path) -> list[int]:
    return [label for path, label in zip(point.shape.label_paths, point.labels, strict=True) if family(path) == kind]
