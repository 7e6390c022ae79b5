"""The names under which files and external programs know labels and variables."""

import dataclasses
import datetime
import json
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from pathlib import PurePath
from typing import Any, TypeAlias

import numpy as np

from mvmads.errors import SpaceError, UsageTypeError, show
from mvmads.space import Categorical, Design, Path, Point, Space
from mvmads.space.graph import Edges
from mvmads.space.paths import spell
from mvmads.space.rows import CatalogRow
from mvmads.space.tree import declared

Name: TypeAlias = str | int | float | bool | tuple["Name", ...] | None


class _Nameless(Exception):
    """A label has no name that another process would give it too."""


class Names:
    """The names of the labels of one space.

    A name is a JSON scalar: the label's key if it has one, and otherwise its value, enum name or qualified name. A
    label with none of these is called by its type and position, which `require_stable` refuses. An edge is the pair
    of its nodes' names.
    """

    def __init__(self, space: Space) -> None:
        self._names: dict[int, tuple[Name, ...]] = {}
        self._texts: dict[int, tuple[str, ...]] = {}
        self._unstable: list[tuple[Path, object]] = []
        for path, variable in declared(space):
            if isinstance(variable, Edges):
                self._names[id(variable)] = self._of_edges(path, variable.choices)
            elif isinstance(variable, Categorical):
                self._names[id(variable)] = variable.names or tuple(self._named(path, variable.choices))
        self.space = space

    def of(self, variable: Categorical) -> tuple[Name, ...]:
        return self._names[id(variable)]

    def texts(self, variable: Categorical) -> tuple[str, ...]:
        """The names as distinct texts. A string is quoted if it could be mistaken for another, or lost, as it is."""
        if id(variable) not in self._texts:
            self._texts[id(variable)] = _texts(self.of(variable))
        return self._texts[id(variable)]

    def design(self, point: Point) -> Design:
        """The design with names in place of labels."""
        pairs = zip(point.shape.categoricals, point.labels, strict=True)
        return point.shape.filled(point.values, [self.of(variable)[label] for variable, label in pairs])

    def flat(self, point: Point) -> dict[str, float | str]:
        """The numbers and the texts of the labels by `heading`, in the order of the space."""
        shape = point.shape
        values: dict[Path, float | str] = dict(zip(shape.numeric_paths, point.values, strict=True))
        for path, variable, label in zip(shape.label_paths, shape.categoricals, point.labels, strict=True):
            values[path] = self.texts(variable)[label]
        return {heading(path): values[path] for path in shape.variables if path in values}

    def require_stable(self, purpose: str) -> None:
        if self._unstable:
            path, label = self._unstable[0]
            raise SpaceError(
                f"{spell(path, 'space')} has the label {show(label)}, which has no stable name of its own for "
                f"{purpose}. Name the choices: Categorical({{'name': label, ...}})"
            )

    def _of_edges(self, path: Path, edges: tuple[Any, ...]) -> tuple[Name, ...]:
        nodes = tuple(dict.fromkeys(node for edge in edges for node in edge))
        names = dict(zip(nodes, self._named(path, nodes), strict=True))
        names |= {node: node for node in nodes if type(node) is tuple and all(name_of(each) is each for each in node)}
        return tuple((names[first], names[second]) for first, second in edges)

    def _named(self, path: Path, labels: tuple[Any, ...]) -> Iterator[Name]:
        short = [name_of(label) for label in labels]
        shared = Counter(short)
        names = [
            name_of(label, full=True) if shared[name] > 1 else name for label, name in zip(labels, short, strict=True)
        ]
        shared = Counter(names)
        for position, (label, name) in enumerate(zip(labels, names, strict=True)):
            if name is _Nameless or shared[name] > 1:
                self._unstable.append((path, label))
                name = f"{type(label).__name__} {position}"
            yield name


def heading(path: Path) -> str:
    """The name of a variable in a table or a template: ``layers[2].thickness``."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)[1:]


def heading_key(text: str) -> str:
    """What remains of a heading without its case, its spacing and the marks that a spreadsheet puts in front."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", text).casefold()).lstrip("#'")


def name_of(label: Any, *, full: bool = False) -> Any:
    """The name of a label, or `_Nameless`. If `full`, it has the module of a function and the class of a member."""
    if isinstance(label, np.generic):
        label = label.item()
    if label is None or type(label) in (str, int, bool) or (type(label) is float and math.isfinite(label)):
        return label
    if isinstance(label, CatalogRow):
        return str(label)
    if isinstance(label, Enum) and label.name and not full:
        return label.name
    try:
        return label.as_posix() if isinstance(label, PurePath) else _spelled(label, full)
    except (_Nameless, RecursionError):
        return _Nameless


def plain_key(key: Any) -> Any:
    """A problem's key as JSON, which is the same in every process."""
    if isinstance(key, np.ndarray):
        key = key.tolist()
    if dataclasses.is_dataclass(key) and not isinstance(key, type):
        key = {each.name: getattr(key, each.name) for each in dataclasses.fields(key)}
    if isinstance(key, Mapping):
        return {str(plain_key(name)): plain_key(value) for name, value in key.items()}
    if isinstance(key, list | tuple):
        return list(map(plain_key, key))
    return plain_name("key", key)


def plain_name(holder: str, value: object) -> Any:
    if (name := name_of(value)) is _Nameless:
        raise UsageTypeError(f"{holder} holds {show(value)}, which has no stable name; use a string or a number")
    return name


def _spelled(value: Any, full: bool) -> str:
    """Like `repr`, but only for values whose text is the same in every process."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Enum):
        return f"{type(value).__name__}.{value.name or value.value}"
    if value is None or isinstance(value, str | bytes | int | float | complex | range | CatalogRow):
        return repr(value)
    if isinstance(value, Decimal | Fraction | datetime.date | datetime.time | datetime.timedelta | PurePath | np.dtype):
        return str(value)
    if isinstance(value, tuple | list):
        items = ", ".join(_spelled(item, full) for item in value)
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    if isinstance(value, set | frozenset):
        return "{" + ", ".join(sorted(_spelled(item, full) for item in value)) + "}"
    if isinstance(value, Mapping):
        return "{" + ", ".join(sorted(f"{_spelled(k, full)}: {_spelled(v, full)}" for k, v in value.items())) + "}"
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = (f"{each.name}={_spelled(getattr(value, each.name), full)}" for each in dataclasses.fields(value))
        return f"{type(value).__name__}({', '.join(fields)})"
    name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
    if not isinstance(name, str) or "<lambda>" in name:
        raise _Nameless
    return f"{getattr(value, '__module__', type(value).__module__)}.{name}" if full else name


def _texts(names: tuple[Name, ...]) -> tuple[str, ...]:
    others = {str(name) for name in names if not isinstance(name, str)}

    def text(name: Name) -> str:
        if not isinstance(name, str):
            return str(name)
        is_safe = name and name == name.strip() and name.isprintable() and name[0] != '"' and name not in others
        return name if is_safe else json.dumps(name, ensure_ascii=not name.isprintable())

    return tuple(map(text, names))
