"""Giving a design to an external program: as JSON or as NOMAD's point file."""

import json
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any, Protocol

from mvmads.checks import is_number
from mvmads.command.attributes import with_labels
from mvmads.errors import UsageError, show
from mvmads.results.case import as_built
from mvmads.results.plain import plain
from mvmads.space import Categorical, Design, Space
from mvmads.space.labels import Names, heading, plain_name
from mvmads.space.paths import has_value
from mvmads.space.tree import declared
from mvmads.workers.trial import Trial


class Input(Protocol):
    """A kind of input file."""

    name: str
    uses: Set[str]  # the names in its placeholders

    def check(self, space: Space, inputs: Sequence[str] = ()) -> None:
        """Refuse a space whose designs it cannot hold."""

    def written(self, x: Design, extras: Mapping[str, int]) -> bytes: ...


class JsonFile:
    """The design as one JSON object."""

    name = "input.json"
    uses: Set[str] = frozenset()

    def check(self, space: Space, inputs: Sequence[str] = ()) -> None:
        pass

    def written(self, x: Design, extras: Mapping[str, int]) -> bytes:
        return json.dumps(x).encode() + b"\n"


class PointFile:
    """The numbers of the design on one line."""

    name = "x.txt"
    uses: Set[str] = frozenset()

    def check(self, space: Space, inputs: Sequence[str] = ()) -> None:
        for path, variable in declared(space):
            if variable.when:
                raise UsageError(f"Command: {heading(path)} has a condition, but NOMAD's point file has fixed places")
            for label in variable.choices if isinstance(variable, Categorical) else ():
                self._number(path, label)

    def written(self, x: Design, extras: Mapping[str, int]) -> bytes:
        return " ".join(self._number(path, value) for path, value in _leaves(x)).encode() + b"\n"

    def _number(self, path: tuple[str | int, ...], value: Any) -> str:
        if isinstance(value, int):
            return str(int(value))
        if not is_number(value):
            raise UsageError(
                f"Command: {heading(path)} can be {show(value)}, but NOMAD's point file holds numbers. "
                "Give each label its code: Categorical({'steel': 0, 'nylon': 1})"
            )
        return repr(float(value)).removesuffix(".0")


def named(x: Design, space: Space | None, trial: Trial | None = None) -> Design:
    """The design with names in place of labels. Without the space, a label's key is not known."""

    def walk(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: walk(item) for name, item in value.items()}
        return list(map(walk, value)) if isinstance(value, list) else plain_name("the design", value)

    if space is None:
        names, labels = walk(x), x
    elif trial and trial._nominal is not None:  # x is not a design of the space
        names = Names(space).design(space._point(trial._nominal))
        own = tuple((path, value) for path, value in trial._case.built if has_value(names, path))
        names = as_built(names, own) | {name: plain(x[name]) for name in x if name not in space}
        return {name: with_labels(part, x[name]) if name in space else part for name, part in names.items()}
    else:
        names, labels = Names(space).design(point := space._point(x)), point.design()
    design: Design = with_labels(names, labels)
    return design


def _leaves(value: Any, path: tuple[str | int, ...] = ()) -> Iterator[tuple[tuple[str | int, ...], Any]]:
    if isinstance(value, Mapping | list):
        for part, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _leaves(item, (*path, part))
    else:
        yield path, value
