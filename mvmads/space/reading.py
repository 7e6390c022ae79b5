"""Reading a design: the one walk that validates it, drops what is inactive and fills what is missing."""

from collections.abc import Callable, Mapping, Set
from typing import Any, TypeAlias

import numpy as np

from mvmads.checks import is_number
from mvmads.errors import MissingValueError, OutOfBoundsError, SpaceError, SpaceTypeError, not_one_of, show
from mvmads.limits import MAX_REAL
from mvmads.space.categorical import Categorical
from mvmads.space.graph import EDGE, Graph
from mvmads.space.paths import Path, spell
from mvmads.space.repeat import Repeat, Subset, Variable
from mvmads.space.tree import Group, Node, Scope, options

Fill: TypeAlias = Callable[[Path, Variable], Any]
"""Gives a missing variable its number, the position of its label, or the length of its list."""

MISSING: Any = object()


def default(path: Path, variable: Variable) -> Any:
    """The `Fill` that takes the middle of a range, the first label, and a list of one item if that is allowed."""
    if isinstance(variable, Repeat):
        return min(max(options(variable)[0], variable._usual_length), options(variable)[-1])
    return 0 if isinstance(variable, Categorical) else variable._default()


def staggered() -> Fill:
    """Like `default`, but the sorted or unique numbers of a list that it fills are spread evenly over their range."""
    lists: dict[Path, tuple[Repeat, int]] = {}

    def fill(path: Path, variable: Variable) -> Any:
        value = default(path, variable)
        item, name = (path, True) if isinstance(path[-1], int) else (path[:-1], path[-1])
        if isinstance(variable, Repeat):
            lists[path] = variable, value
        elif item and item[:-1] in lists and not isinstance(variable, Categorical):
            holder, length = lists[item[:-1]]
            if name in (holder.sorted_by, holder.unique) and 1 < length > int(item[-1]):
                return variable._quantile((int(item[-1]) + 0.5) / length)
        return value

    return fill


class Reader:
    """Collects the parts of a `Point`. Messages call the design `name`.

    If it `repairs`, the joint labels of a list that it fills are changed to keep their rule.
    """

    def __init__(self, name: str, fill: Fill | None, *, repairs: bool = False) -> None:
        self.name = name
        self.fill = fill
        self.repairs = repairs
        self.trace: list[int] = []
        self.labels: list[int] = []
        self.values: list[float] = []
        self.out_of_bounds: OutOfBoundsError | None = None

    def read_design(self, root: Group, given: Any) -> None:
        """A value out of bounds is reported last, so that it cannot hide a malformed one."""
        self.read_group(root, given, (), {})
        if self.out_of_bounds:
            raise self.out_of_bounds

    def read_group(self, group: Group, given: Any, path: Path, outer: Scope) -> None:
        if given is MISSING:
            given = {}
        elif type(given) is not dict and not isinstance(given, Mapping):
            raise SpaceTypeError(f"{spell(path, self.name)} is {show(given)}, which is not a dict of values")
        if not given.keys() <= group.keys():
            unknown = next(name for name in given if name not in group)
            raise SpaceError(
                f"{spell(path, self.name)} has the name {unknown!r}, which is {not_one_of(unknown, group)}"
            )
        scope = dict(outer)
        for name, node in group.items():
            active = not node.conditions or node.is_active(scope)
            if node.conditions:
                self.trace.append(active)
            code = self.read(node, given.get(name, MISSING), (*path, name), scope) if active else None
            if node.is_parent:
                scope[name] = code

    def read(self, node: Node, given: Any, path: Path, scope: Scope) -> Any:
        variable = node.variable
        if isinstance(variable, Repeat):
            return self.read_list(node, variable, given, path, scope)
        try:
            code = self.missing(path, variable) if given is MISSING else variable._read(given)
        except MissingValueError:
            raise
        except SpaceError as error:
            placed = type(error)(f"{spell(path, self.name)} is {show(given)}, which is {error}")
            if not isinstance(placed, OutOfBoundsError):
                raise placed from None
            self.out_of_bounds, code = self.out_of_bounds or placed, None
        codes: list[Any] = self.labels if isinstance(variable, Categorical) else self.values
        codes.append(code)
        return code

    def read_list(self, node: Node, variable: Repeat, given: Any, path: Path, scope: Scope) -> None:
        if given is MISSING and self.repairs and variable._joint:
            return self.read_items(node, self.joint_items(variable, path), path, scope)
        if given is MISSING:
            given = [MISSING] * self.missing(path, variable)
        elif isinstance(variable, Subset | Graph) and isinstance(given, Set):
            given = list(given)
        elif not isinstance(given, list | tuple) and not (isinstance(given, np.ndarray) and given.ndim):
            raise SpaceTypeError(f"{spell(path, self.name)} is {show(given)}, which is not a list")
        if not variable.min_count <= len(given) <= variable.max_count and not isinstance(variable, Graph):
            allowed = f"{variable.min_count} to {variable.max_count}"
            raise OutOfBoundsError(f"{spell(path, self.name)} has {len(given)} items, outside the bounds of {allowed}")
        return self.read_items(node, list(enumerate(given)), path, scope)

    def read_items(self, node: Node, items: list[tuple[int, Any]], path: Path, scope: Scope) -> None:
        """Read each item at its position. Those of a subset or a graph are then put in their declared order."""
        self.trace.append(len(items))
        starts = []
        for position, item in items:
            starts.append((len(self.trace), len(self.labels), len(self.values)))
            if isinstance(node.item, Node):
                self.read(node.item, item, (*path, position), scope)
            elif node.item is not None:
                self.read_group(node.item, item, (*path, position), scope)
        if not isinstance(node.variable, Subset | Graph):
            return
        codes = [self.labels[start[1]] for start in starts]
        if codes != sorted(codes):
            order = sorted(range(len(codes)), key=codes.__getitem__)
            parts: list[list[Any]] = [self.trace, self.labels, self.values]
            for part, firsts in zip(parts, zip(*starts, strict=True), strict=True):
                cuts = [*firsts, len(part)]
                part[cuts[0] :] = [code for old in order for code in part[cuts[old] : cuts[old + 1]]]

    def joint_items(self, variable: Repeat, path: Path) -> list[tuple[int, Any]]:
        """Filled labels, changed to keep their rule. One that stays keeps its position, and so its other values."""
        assert variable._joint is not None
        field = (EDGE,) if isinstance(variable.item, Mapping) else ()
        length = self.missing(path, variable)
        codes = [self.missing((*path, position, *field), variable._joint) for position in range(length)]
        labels = variable._joint.choices
        placed = ((position, labels[code]) for position, code in enumerate(variable._near(codes, length)) if code >= 0)
        return [(position, {EDGE: label} if field else label) for position, label in placed]

    def missing(self, path: Path, variable: Variable) -> Any:
        if self.fill is None and self.out_of_bounds:
            return default(path, variable)
        if self.fill is None:
            raise MissingValueError(f"{spell(path, self.name)} is missing")
        return self.fill(path, variable)


def copied(node: Node | Group | None, given: Any, leaf: Callable[[Variable, Any], Any] | None = None) -> Any:
    """A copy of the dicts and lists of a design, which may be incomplete. Its values go through `leaf`, if given."""
    if isinstance(node, dict):
        if type(given) is dict or isinstance(given, Mapping):
            return {name: copied(node.get(name), value, leaf) for name, value in given.items()}
    elif node is not None and node.item is not None:
        if isinstance(given, list | tuple) or (isinstance(node.variable, Subset | Graph) and isinstance(given, Set)):
            return [copied(node.item, item, leaf) for item in given]
    elif node is not None and leaf is not None:
        return leaf(node.variable, given)
    return given


def clamped(root: Group, given: Any) -> Any:
    """A copy of a design with each number moved to the nearest value that its variable allows."""

    def nearest(variable: Variable, value: Any) -> Any:
        if isinstance(variable, Categorical | Repeat) or not is_number(value) or value != value:
            return value
        return variable._nearest(min(max(float(value), -MAX_REAL), MAX_REAL))

    return copied(root, given, nearest)
