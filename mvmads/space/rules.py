"""Linear rules that tie the numbers of a space together."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from itertools import islice
from typing import Any

from mvmads.checks import is_number
from mvmads.errors import SpaceError, SpaceTypeError, not_one_of, show
from mvmads.limits import MAX_REAL, MAX_RULES
from mvmads.space.categorical import Categorical
from mvmads.space.paths import Path, spell
from mvmads.space.repeat import Repeat, limits
from mvmads.space.tree import Group, Node


@dataclass(frozen=True, repr=False)
class Linear:
    """A rule that every design keeps: ``low <= sum(coefficient * value) <= high``.

    Parameters
    ----------
    coefficients
        By the name or the path of a real, an integer or ordered numbers, such as ``("layers", 0, "thickness")``. A path
        that leaves out the position in a list stands for every item. A variable that a design lacks counts as 0.
    low, high
        The limits of the sum. Give the same number twice for an equality.

    Examples
    --------
    >>> Linear({"outer": 1, "inner": -1}, low=2)
    Linear({'outer': 1, 'inner': -1}, low=2)
    """

    coefficients: Mapping[Any, float] = field(hash=False)
    _: KW_ONLY
    low: float = -math.inf
    high: float = math.inf

    def __post_init__(self) -> None:
        if not isinstance(self.coefficients, Mapping):
            raise SpaceTypeError(f"Linear: coefficients must be {{name: number}}, not {show(self.coefficients)}")
        for key, value in self.coefficients.items():
            if not is_number(value):
                raise SpaceTypeError(f"Linear: the coefficient of {show(key)} must be a number, not {show(value)}")
            if not abs(value) <= MAX_REAL:
                raise SpaceError(f"Linear: the coefficient of {show(key)} must be at most {MAX_REAL:g} in size")
        if not any(self.coefficients.values()):
            raise SpaceError("Linear: give at least one coefficient that is not 0")
        coefficients = {key: float(value) for key, value in self.coefficients.items()}
        low, high = limits(f"Linear({show(coefficients)})", self.low, self.high)
        vars(self).update(coefficients=coefficients, low=low, high=high)

    def __repr__(self) -> str:
        terms = ", ".join(f"{key!r}: {value:.15g}" for key, value in self.coefficients.items())
        ends = (f", {name}={end:.15g}" for name, end in (("low", self.low), ("high", self.high)) if math.isfinite(end))
        return f"Linear({{{terms}}}{''.join(ends)})"


@dataclass(frozen=True)
class Rule:
    """A `Linear` whose keys have been found in a space."""

    name: str
    terms: tuple[tuple[Path, float], ...]
    low: float
    high: float

    def row(self, template: Any) -> dict[int, float]:
        """The coefficient of each column in a shape."""
        row: dict[int, float] = {}
        for path, coefficient in self.terms:
            for column in _columns(template, path):
                row[column] = row.get(column, 0) + coefficient
        return {column: coefficient for column, coefficient in row.items() if coefficient}


def checked_rules(rules: Any) -> tuple[Linear, ...]:
    if isinstance(rules, Linear):
        return (rules,)
    if not isinstance(rules, Iterable) or isinstance(rules, str | Mapping):
        raise SpaceTypeError(f"rules must be a list of Linear rules, not {show(rules)}")
    found = tuple(islice(rules, MAX_RULES + 1))
    if len(found) > MAX_RULES:
        raise SpaceError(f"the space has more rules than the limit of {MAX_RULES:,}")
    for place, rule in enumerate(found):
        if not isinstance(rule, Linear):
            raise SpaceTypeError(f"rules[{place}] must be a Linear, not {show(rule)}. Other tests go in feasible=")
    return found


def resolved(rule: Linear, place: int, root: Group) -> Rule:
    text = repr(rule)
    name = f"rules[{place}], {text if len(text) <= 200 else text[:140] + ' ... ' + text[-50:]}"
    terms = tuple((_path(key, root, f"rules[{place}]"), value) for key, value in rule.coefficients.items())
    return Rule(name, terms, rule.low, rule.high)


def _path(key: Any, root: Group, rule: str) -> Path:
    where = f"{rule} has the key {show(key)}"
    if isinstance(key, str):  # a name, or a path as tables spell it
        parts = re.findall(r"\[(-?\d+)\]|([^.\[\]]+)", key)
        key = (key,) if key in root or not parts else tuple(name or int(position) for position, name in parts)
    if not isinstance(key, tuple) or not key or not all(isinstance(part, str) or type(part) is int for part in key):
        raise SpaceTypeError(f'{where}, which is neither a name nor a path such as ("layers", 0, "thickness")')
    node: Node | Group | None = root
    for depth, part in enumerate(key):
        reached = spell(key[:depth], "space")
        while isinstance(part, str) and isinstance(node, Node) and node.item is not None:
            node = node.item
        if isinstance(node, dict) and isinstance(part, str):
            if part not in node:
                lists = (name for name, each in node.items() if isinstance(each.item, dict) and part in each.item)
                hint = next((f". For its sum over a list, write {(*key[:depth], name, part)}" for name in lists), "")
                raise SpaceError(f"{where}, but {part!r} is {not_one_of(part, node)}{hint}")
            node = node[part]
        elif isinstance(node, Node) and isinstance(node.variable, Repeat) and isinstance(part, int):
            if node.variable.unordered:
                raise SpaceError(f"{where}, but {reached} is unordered, so a position in it means nothing")
            if not -node.variable.max_count <= part < node.variable.max_count:
                raise SpaceError(f"{where}, but {reached} has at most {node.variable.max_count} items")
            node = node.item
        else:
            raise SpaceError(f"{where}, but {reached} has no part {part!r}")
    while isinstance(node, Node) and node.item is not None:
        node = node.item
    if not isinstance(node, Node):
        raise SpaceError(f"{where}, which is not a Real or an Integer")
    if isinstance(node.variable, Categorical) and node.variable._numbers is None:
        wanted = "A Categorical needs ordered=True, and labels that are numbers which rise or fall throughout"
        raise SpaceError(f"{where}, which is not a Real or an Integer. {wanted}")
    return key


def _columns(template: Any, path: Path) -> Iterator[int]:
    if isinstance(template, int):
        yield template
    elif isinstance(template, dict):
        if path[0] in template:
            yield from _columns(template[path[0]], path[1:])
    elif path and isinstance(path[0], int):
        if -len(template) <= path[0] < len(template):
            yield from _columns(template[path[0]], path[1:])
    else:
        for item in template:
            yield from _columns(item, path)
