"""Parts of the space that the moves cannot get to, although they meet every label and length."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence

import numpy as np

from mvmads.errors import show
from mvmads.space import Categorical, Path, Point, Repeat, Space
from mvmads.space.paths import family, spell
from mvmads.testing.designs import drawn

_SHOWN = 4


def outside_closure(
    space: Space,
    starts: list[Point],
    others: Sequence[Point],
    neighbors: Callable[[Point], list[Point] | None],
    structure: Callable[[Point], Hashable],
    patience: int,
    rng: np.random.Generator,
) -> tuple[int, list[Point]]:
    """How many structures the moves reach from `starts`, and those of `others` that they do not.

    Where they reach more than `patience`, the question is left open. Moves may be random or wait for certain numbers,
    so a search that has run dry goes on for that many steps.
    """
    seen = {structure(start): start for start in starts}
    missing = {structure(each): each for each in others if structure(each) not in seen}
    waiting, idle = list(starts), 0
    while missing and idle < patience:
        if len(seen) > patience:
            return len(seen), []
        if waiting:
            center = waiting.pop()
        else:
            center, idle = drawn(space, rng, list(seen.values())[idle % len(seen)].options()), idle + 1
        found = neighbors(center)
        for point in [] if found is None else [center, *found]:
            if (key := structure(point)) not in seen:
                seen[key] = point
                waiting.append(point)
                missing.pop(key, None)
    return len(seen), list(missing.values())


def structure_of(point: Point, exempt: Collection[str]) -> Hashable:
    """Its labels and lengths, without the positions that mean nothing."""
    options = ((path, code) for path, code in point.options().items() if not set(path).intersection(exempt))
    counts = Counter((family(path) if _is_unordered(point, path) else path, code) for path, code in options)
    return frozenset(counts.items())


class Invariants:
    """How often a label occurs in a group of places in a list, where no move has ever changed that.

    Places are in one group if some move changes both. So a place that no move changes is a group of its own.
    """

    def __init__(self) -> None:
        self._groups: dict[Path, Path] = {}
        self._varied: set[tuple[Path, int]] = set()  # a place in a group, and a label whose count there changes
        self._resized: set[Path] = set()

    def note(self, center: Point, neighbor: Point) -> None:
        before, after = _labels(center), _labels(neighbor)
        if center.shape != neighbor.shape:
            self._resized.update(map(family, before.keys() ^ after.keys()))
        changed = defaultdict(list)
        for path, label in before.items():
            if after.get(path, label) != label:
                changed[family(path)].append(path)
        for paths in changed.values():
            for path in paths:
                self._groups[self._group(path)] = self._group(paths[0])
            old, new = (Counter(labels[path] for path in paths) for labels in (before, after))
            self._varied.update((paths[0], label) for label in (old - new) + (new - old))

    def separating(self, starts: Sequence[Point], other: Point, exempt: Collection[str]) -> str | None:
        """An invariant in which `other` differs from each of `starts`."""
        found = [next(self._differences(start, other, exempt), None) for start in starts]
        return found[0] if all(found) else None

    def _differences(self, start: Point, other: Point, exempt: Collection[str]) -> Iterator[str]:
        here, there = _labels(start), _labels(other)
        varied = {(self._group(path), label) for path, label in self._varied}
        groups = defaultdict(list)
        for path in here if start.shape == other.shape else ():
            if not (family(path) in self._resized or set(path).intersection(exempt) or _is_unordered(start, path)):
                groups[self._group(path)].append(path)
        for group, paths in groups.items():
            variable = start.shape.variables[paths[0]]
            assert isinstance(variable, Categorical)
            for label in Counter(there[path] for path in paths) - Counter(here[path] for path in paths):
                if (group, label) not in varied:
                    places = ", ".join([*map(spell, paths[:_SHOWN]), *["..."] * (len(paths) > _SHOWN)])
                    count = f"how often {show(variable.choices[label])} occurs among " * (len(paths) > 1)
                    yield f"no move ever changed {count}{places}"

    def _group(self, path: Path) -> Path:
        while (parent := self._groups.setdefault(path, path)) != path:
            self._groups[path] = self._groups[parent]
            path = parent
        return path


def _labels(point: Point) -> dict[Path, int]:
    return dict(zip(point.shape.label_paths, point.labels, strict=True))


def _is_unordered(point: Point, path: Path) -> bool:
    lists = (point.shape.variables[path[:end]] for end, part in enumerate(path) if isinstance(part, int))
    return any(isinstance(each, Repeat) and each.unordered for each in lists)
