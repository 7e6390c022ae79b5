"""N(x), from `mvmads_neighbors` and `mvmads_transfer`."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, islice
from typing import Any, NamedTuple

from mvmads.checks import expect
from mvmads.engine.cache import Cache
from mvmads.engine.candidate import Candidate
from mvmads.engine.coverage import Coverage, Fate
from mvmads.engine.subspace import Subspaces
from mvmads.engine.view import View
from mvmads.errors import MissingValueError, OutOfBoundsError, PluginError, SpaceError, show
from mvmads.hooks.discovery import BUILTIN
from mvmads.hooks.lazy import LazyMoves
from mvmads.hooks.move import Move
from mvmads.limits import MAX_NEIGHBORS
from mvmads.space import Path, Point
from mvmads.space.paths import has_value
from mvmads.space.reading import clamped, default
from mvmads.space.space import StructureError

_WORK = 200_000  # variables, over all the built-in neighbors that are built at a time
_FEWEST = 64


class Survey(NamedTuple):
    """N(x), whether the built-in moves are part of it, and those of their neighbors that ``feasible`` rejected.

    Unless it `is_whole`, the design is too long for all of its built-in neighbors, and each survey has other ones.
    """

    neighbors: list[Candidate]
    rejected: list[Candidate]
    has_builtin: bool
    is_whole: bool = True


class Neighborhood:
    """Collects the plugins' neighbors, and checks them."""

    def __init__(self, subspaces: Subspaces, cache: Cache, allows: Callable[[Point], bool]) -> None:
        self.space, self.plugins, self.state = subspaces.space, subspaces.plugins, subspaces.state
        self.allows = allows
        self.coverage = Coverage()
        self._subspaces, self._cache = subspaces, cache
        self._samples = 0

    @property
    def skipped(self) -> Counter[str]:
        return self.coverage.skipped

    def of(self, center: Point) -> list[Candidate]:
        """The neighbors of `center`, in order and without repeats. Of a long design, it gives a sample."""
        return self.survey(center).neighbors

    def survey(self, center: Point) -> Survey:
        neighbors: list[Candidate] = []
        rejected: list[Candidate] = []
        has_builtin, is_whole = False, True
        for plugin, answer in self._answers(center):
            if isinstance(answer, LazyMoves):
                self._samples += 1
                answer, is_whole = answer.sample(_room(center), self._samples), False
            has_builtin |= plugin == BUILTIN
            neighbors += self._usable(plugin, answer, center, rejected if plugin == BUILTIN else None)
        return Survey(list(self._distinct(neighbors)), rejected, has_builtin, is_whole)

    def whole(self, center: Point) -> Iterator[Candidate]:
        """All the neighbors of `center`, in order and without repeats. Those of a long design are built as they go."""
        parts: list[Iterable[Candidate]] = []
        for plugin, answer in self._answers(center):
            usable = self._usable(plugin, answer, center)
            parts.append(usable if isinstance(answer, LazyMoves) else list(usable))
        return self._distinct(chain(*parts))

    @property
    def has_own(self) -> bool:
        return any(each.plugin != BUILTIN for each in self.plugins.implementations("mvmads_neighbors"))

    def own(self, center: Point) -> list[Candidate]:
        """The neighbors that no built-in move has made."""
        found: list[Candidate] = []
        for plugin, answer in self._answers(center, builtin=False):
            moves = answer.sample(_room(center), 0) if isinstance(answer, LazyMoves) else answer
            found += self._usable(plugin, (each for each in moves if not getattr(each, "_is_builtin", False)), center)
        return list(self._distinct(found))

    def count(self, plugin: str, center: Point, neighbor: Any) -> None:
        """Take note of a neighbor that was given outside a survey. Values that it lacks take their defaults."""
        move = neighbor if isinstance(neighbor, Move) else Move(neighbor)
        try:
            fate = Fate.USABLE if self.allows(self.space._point(move.design, fill=default)) else Fate.REJECTED
        except OutOfBoundsError as error:
            fate = _fate_of(error)
        self.coverage.note(plugin, None, fate, center, None)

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

    def candidate(self, neighbor: Any, center: Point, plugin: str = BUILTIN, count: int = 0) -> Candidate | None:
        """Read a neighbor of `center`, unless it is out of bounds."""
        found = self._read(neighbor if isinstance(neighbor, Move) else Move(neighbor), center, plugin, count)
        return None if isinstance(found, Fate) else found

    def proposed(self, search: str, design: Any, center: Point) -> Candidate | None:
        """Read a design from a search, unless it is out of bounds. A built-in one gives the engine's own forms."""
        if type(design) in (Candidate, Point):
            given = design if type(design) is Candidate else Candidate(design, search)
            if (point := self._subspaces.bounded(given.point)) is None:
                return None
            return Candidate(point, search, given.position if point is given.point else None, given.origin, given.move)
        try:
            point = self._as_given(self.completed(center, design), design)
        except OutOfBoundsError:
            return None
        except SpaceError as error:
            raise PluginError(f"the search {search!r} gave a malformed design: {error}") from None
        return point and Candidate(point, search)

    def settled(self, source: Point, point: Point, held: Collection[int] = ()) -> Point | None:
        """`point`, which has the shape of `source`, in its true shape, the declared structure and the plugins' bounds.

        A parent may have switched other variables. The columns in `held` keep their values.
        """
        found = self._in_shape(source, point, held)
        return found and self._subspaces.bounded(found)

    def _in_shape(self, source: Point, point: Point, held: Collection[int]) -> Point | None:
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

    def _answers(self, center: Point, *, builtin: bool = True) -> Iterator[tuple[str, Iterable[Any]]]:
        """Each plugin's neighbors. They are `LazyMoves` only where there are too many to build at a time."""
        answered, room, evaluation = False, MAX_NEIGHBORS, self._cache.get(center)

        def spend(plugin: str, count: int) -> None:
            nonlocal room
            if (room := room - count) < 0:
                limit = f"the limit of {MAX_NEIGHBORS:,} neighbors of one design"
                raise PluginError(f"the plugin {plugin!r} went past {limit}")

        def limited(plugin: str, answer: Iterable[Any]) -> Iterator[Any]:
            for neighbor in islice(answer, room + 1):
                spend(plugin, 1)
                yield neighbor

        evaluation = None if evaluation is None or evaluation.error else evaluation
        state = self.state._at(evaluation) if evaluation and isinstance(self.state, View) else self.state
        for each in self.plugins.implementations("mvmads_neighbors"):
            if each.plugin == BUILTIN and (not builtin or (answered and not self.plugins.builtin_listed)):
                continue
            # What was measured goes by position, and the design that was evaluated may have its items in another order.
            x = (evaluation._point if evaluation and each.needs_evaluation else center).design()
            if (answer := each(x=x, space=self.space, state=state, evaluation=evaluation)) is None:
                continue
            if isinstance(answer, Mapping | str) or not isinstance(answer, Iterable):
                raise PluginError(f"the plugin {each.plugin!r} must give a list of neighbors, not {show(answer)}")
            answered = True
            self.coverage.visit(center, each.plugin == BUILTIN)
            if isinstance(answer, LazyMoves) and (count := answer.count()) > _room(center):
                spend(each.plugin, count)
                yield each.plugin, answer
            else:
                yield each.plugin, limited(each.plugin, answer)

    def _usable(
        self, plugin: str, answer: Iterable[Any], center: Point, rejected: list[Candidate] | None = None
    ) -> Iterator[Candidate]:
        """The neighbors that can be evaluated. Those that ``feasible`` rejects go into `rejected`."""
        key = self._cache.key
        here = key(center)
        for count, neighbor in enumerate(answer):
            move = neighbor if isinstance(neighbor, Move) else Move(neighbor)
            if isinstance(found := self._read(move, center, plugin, count), Fate):
                self.coverage.note(plugin, move.name, found, center, self._meant(move))
                continue
            fate = (
                Fate.REJECTED
                if not self.allows(found.point)
                else Fate.SAME
                if key(found.point) == here
                else Fate.USABLE
            )
            self.coverage.note(plugin, move.name, fate, center, found.point)
            if fate is Fate.USABLE:
                yield found
            elif fate is Fate.REJECTED and rejected is not None:
                rejected.append(found)

    def _distinct(self, neighbors: Iterable[Candidate]) -> Iterator[Candidate]:
        seen: set[Hashable] = set()
        for neighbor in neighbors:
            if (key := self._cache.key(neighbor.point)) not in seen:
                seen.add(key)
                yield neighbor

    def _read(self, move: Move, center: Point, plugin: str, count: int) -> Candidate | Fate:
        is_builtin = plugin == BUILTIN or move._is_builtin
        if not is_builtin and not _is_plain(move):
            where = f"a move from the plugin {plugin!r}"
            expect(f"the name of {where}", move.name, str | None, "a string", PluginError)
            expect(f"the origin of {where}", move.origin, Mapping[Path, Path] | None, "{path: path}", PluginError)
        try:
            draft = self.completed(center, move.design, f"neighbors[{count}]")
        except OutOfBoundsError as error:
            return _fate_of(error)
        except SpaceError as error:
            raise PluginError(f"the plugin {plugin!r} gave a malformed neighbor: {error}") from None
        if (point := self._subspaces.bounded(draft) if is_builtin else self._as_given(draft, move.design)) is None:
            return Fate.OUT_OF_SUBSPACE
        return Candidate(point, "neighbor", origin=move.origin and dict(move.origin), move=move.name)

    def _as_given(self, point: Point, design: Mapping[str, Any]) -> Point | None:
        """A user's own design. The plugins' bounds apply only to the values that it left out."""
        if not self._subspaces.customized:
            return point
        paths = enumerate(point.shape.numeric_paths)
        found = self._subspaces.bounded(point, [column for column, path in paths if has_value(design, path)])
        if found is not None:
            self._subspaces.exempt(found)
        return found

    def _meant(self, move: Move) -> Point | None:
        """A neighbor that is out of bounds, as far as it can be read, while a warning may need its labels."""
        if not self.coverage.is_complete:
            with suppress(SpaceError):
                return self.space._read(clamped(self.space._root, move.design), fill=default)
        return None


def _room(center: Point) -> int:
    return max(_WORK // max(len(center.values) + len(center.labels), 1), _FEWEST)


def _fate_of(error: OutOfBoundsError) -> Fate:
    return Fate.BREAKS if isinstance(error, StructureError) else Fate.OUT_OF_BOUNDS


def _is_plain(move: Move) -> bool:
    """A quick test for the usual case, which spares typeguard's time."""
    paths = (*move.origin, *move.origin.values()) if type(move.origin) is dict else ()
    plain_paths = all(type(path) is tuple and all(type(part) in (str, int) for part in path) for path in paths)
    return (move.name is None or type(move.name) is str) and (move.origin is None or (bool(paths) and plain_paths))
