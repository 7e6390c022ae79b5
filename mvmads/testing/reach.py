"""Which labels and lengths the moves can reach."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import lru_cache
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from mvmads.errors import UsageError, not_one_of, show
from mvmads.space import Categorical, Path, Point, Repeat, Space, Variable, sampling
from mvmads.space.paths import family
from mvmads.space.tree import options
from mvmads.testing.designs import drawn

Goal: TypeAlias = tuple[str, int]
"""A variable's name, such as "layers[].material", with the position of one of its labels or with a length."""

_LISTED = 12
_TRIES = 20


def goals(space: Space, exempt: Collection[str]) -> dict[Goal, Variable]:
    """Every label and every length, but for those of the variables named in `exempt`."""
    declared = [(_name(path), path, variable) for path, variable in _possible(space, ())]
    names = list(dict.fromkeys(family(path)[-1] for _, path, _ in declared))
    for name in exempt:
        if name not in names:
            raise UsageError(f"exempt names {name!r}, which is {not_one_of(name, names)}")
    found: dict[Goal, Variable] = {}
    for name, path, variable in declared:
        if isinstance(variable, Categorical | Repeat) and family(path)[-1] not in exempt:
            found |= {(name, code): variable for code in options(variable)}
    return found


def unreached(
    space: Space,
    wanted: dict[Goal, Variable],
    starts: list[Point],
    neighbors: Callable[[Point], list[Point] | None],
    patience: int,
    rng: np.random.Generator,
) -> dict[Goal, Variable]:
    """Walk from `starts` until `wanted` is all reached, or `patience` steps in a row bring nothing new.

    The walk follows up each neighbor that is new in a label or a length, and otherwise wanders. Every second step of
    that wandering redraws the numbers, as the poll would change them, since some moves wait for certain values.
    `neighbors` gives None for a design that a run cannot move to.
    """
    missing, seen, fresh = dict(wanted), list(starts), list(starts)

    def reaches(point: Point) -> bool:
        return sum(missing.pop(goal, None) is not None for goal in _met(point)) > 0

    for start in starts:
        reaches(start)
    idle = 0
    while missing and idle < patience:
        if fresh:
            center = fresh.pop()
        else:
            center = seen[-1] if rng.random() < 0.5 else seen[rng.integers(len(seen))]
            center = drawn(space, rng, center.options()) if idle % 2 else center
        found, before = neighbors(center), len(missing)
        if found is not None:
            reaches(center)  # a redrawn integer may have switched labels on
            fresh += filter(reaches, found)
            seen.append(found[rng.integers(len(found))] if found else center)
        idle = 0 if len(missing) < before else idle + 1
    return missing


def possible(
    space: Space, wanted: dict[Goal, Variable], rng: np.random.Generator, allows: Callable[[Point], bool] | None
) -> dict[Goal, Variable]:
    """The first of `wanted` that some design is found to have. The structure, or `allows`, may rule out the others."""
    if not space._has_rules and allows is None:
        return wanted

    def is_possible(goal: Goal) -> bool:
        def fill(path: Path, variable: Variable) -> Any:
            if not isinstance(variable, Categorical | Repeat):
                return variable._quantile(rng.random())
            return goal[1] if _name(path) == goal[0] else options(variable)[rng.integers(len(options(variable)))]

        points = (sampling.drawn(space, fill, rng) for _ in range(_TRIES))
        return any(goal in _met(point) and (allows is None or allows(point)) for point in points)

    return {goal: wanted[goal] for goal in islice(filter(is_possible, wanted), _LISTED + 1)}


def spelled(missing: dict[Goal, Variable]) -> str:
    """Such as "the labels 'a', 'b' of layers[].material; the length 0 of layers"."""
    values: dict[tuple[str, str], list[str]] = {}
    for (name, code), variable in missing.items():
        if isinstance(variable, Categorical):
            values.setdefault((name, "label"), []).append(show((variable.names or variable.choices)[code]))
        else:
            values.setdefault((name, "length"), []).append(str(code))
    return "; ".join(
        f"the {kind}{'s' * (len(each) > 1)} {', '.join(each[:_LISTED])}{', ...' * (len(each) > _LISTED)} of {name}"
        for (name, kind), each in values.items()
    )


def _possible(variable: Variable | Mapping[str, Variable], path: Path) -> Iterator[tuple[Path, Variable]]:
    """The variables that a design can hold, each with its path in the first item of every list."""
    if isinstance(variable, Mapping):
        for name, child in variable.items():
            yield from _possible(child, (*path, name))
        return
    yield path, variable
    if isinstance(variable, Repeat) and variable.max_count:
        yield from _possible(variable.item, (*path, 0))


def _met(point: Point) -> Iterator[Goal]:
    return ((_name(path), code) for path, code in point.options().items())


@lru_cache(maxsize=4096)
def _name(path: Path) -> str:
    return "".join("[]" if isinstance(part, int) else f".{part}" for part in path)[1:]
