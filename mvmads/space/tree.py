"""The declarations of a space, checked and with their conditions resolved."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeAlias

from mvmads.checks import expect
from mvmads.errors import SpaceError, SpaceTypeError, not_one_of, show
from mvmads.limits import MAX_NESTING, MAX_VARIABLES
from mvmads.space.categorical import Categorical
from mvmads.space.graph import EDGE, Graph
from mvmads.space.numeric import Real
from mvmads.space.paths import Path, spell
from mvmads.space.repeat import Repeat, Variable

Scope: TypeAlias = dict[str, Any]  # the label position or integer of each visible parent; None if it is inactive


@dataclass(eq=False)
class Node:
    """One declared variable."""

    variable: Variable
    conditions: tuple[dict[str, frozenset[float]], ...] = ()
    item: "Node | Group | None" = None
    is_parent: bool = False

    def is_active(self, scope: Scope) -> bool:
        return any(all(scope[name] in values for name, values in each.items()) for each in self.conditions)


Group: TypeAlias = dict[str, Node]


def check_size(mapping: Mapping[str, Any]) -> None:
    """Refuse a space that is too large or too deep, before any time is spent on compiling it."""
    size = 0
    waiting: list[tuple[Any, Path, int, int]] = [(mapping, (), 1, 0)]
    while waiting:
        variable, path, copies, depth = waiting.pop()
        if isinstance(variable, Repeat):
            if depth >= MAX_NESTING:
                raise SpaceError(f"{spell(path, 'space')} nests lists deeper than the limit of {MAX_NESTING}")
            item = variable.item
            if isinstance(variable, Graph) and copies == 1:  # its edges have a limit of their own
                item = {name: each for name, each in item.items() if name != EDGE} if isinstance(item, Mapping) else {}
            waiting.append((item, path, copies * max(variable.max_count, 1) if item else 1, depth + 1))
        elif isinstance(variable, Mapping) and variable:
            for name, part in islice(variable.items(), MAX_VARIABLES + 1):
                waiting.append((part if isinstance(part, Repeat) else None, (*path, str(name)), copies, depth))
        elif (size := size + copies) > MAX_VARIABLES:
            counted = "with every list at its longest and every condition met"
            raise SpaceError(f"the space has more variables than the limit of {MAX_VARIABLES:,}, {counted}")


def compile_group(mapping: Mapping[str, Any], path: Path = (), outer: Group | None = None) -> Group:
    """Check a mapping of variables, which sees the variables declared earlier in `outer`."""
    where = spell(path, "space")
    expect(f"the names in {where}", list(mapping), list[str], "strings", SpaceTypeError)
    if not mapping:
        raise SpaceError(f"{where} has no variables")
    group: Group = {}
    visible = dict(outer or {})
    for name, variable in mapping.items():
        here = (*path, name)
        wanted = "a Real, Integer, Categorical or Repeat"
        expect(spell(here, "space"), variable, Variable, wanted, SpaceTypeError)
        node = _compile(variable, here, visible)
        node.conditions = tuple(
            {parent: _allowed(parent, values, here, visible, mapping) for parent, values in each.items()}
            for each in variable.when or ()
        )
        group[name] = visible[name] = node
    return group


def _compile(variable: Variable, path: Path, visible: Group) -> Node:
    if not isinstance(variable, Repeat):
        return Node(variable)
    if isinstance(variable.item, Mapping):
        return Node(variable, item=compile_group(variable.item, path, visible))
    return Node(variable, item=_compile(variable.item, path, visible))


def _allowed(
    parent: str, values: tuple[Any, ...], path: Path, visible: Group, siblings: Mapping[str, Any]
) -> frozenset[float]:
    where = f"{spell(path, 'space')}: when names {parent!r}"
    if parent not in visible:
        if parent in siblings:
            raise SpaceError(f"{where}, which is declared later; a parent must come earlier")
        raise SpaceError(f"{where}, an unknown or later variable. It is {not_one_of(parent, visible)}")
    node = visible[parent]
    if isinstance(node.variable, Real | Repeat):
        kind = "continuous" if isinstance(node.variable, Real) else "a list"
        raise SpaceError(f"{where}, which is {kind}; a parent must be a Categorical or an Integer")
    node.is_parent = True
    codes = set()
    for value in values:
        try:
            codes.add(node.variable._read(value))
        except SpaceError as error:
            raise SpaceError(f"{where} with the value {show(value)}, which is {error}") from None
    return frozenset(codes)


def leaves(node: Node | Group | None, copies: int = 1) -> Iterator[tuple[Variable, int]]:
    """Every variable other than a list, with the most times that it can occur in one design."""
    if isinstance(node, dict):
        for child in node.values():
            yield from leaves(child, copies)
    elif node is not None and isinstance(node.variable, Repeat):
        yield from leaves(node.item, copies * node.variable.max_count)
    elif node is not None:
        yield node.variable, copies


def declared(variables: Mapping[str, Variable] | Variable, path: Path = ()) -> Iterator[tuple[Path, Variable]]:
    """Every declaration in a space, with its path apart from list positions."""
    if isinstance(variables, Mapping):
        for name, variable in variables.items():
            yield from declared(variable, (*path, name))
    else:
        yield path, variables
        if isinstance(variables, Repeat):
            yield from declared(variables.item, path)


def enclosing(root: Group, path: Path) -> Repeat | None:
    """The list whose item is, or directly has, the variable at `path`."""
    node: Any = root
    holder = None
    for part in path:
        if isinstance(part, int):
            holder, node = node.variable, node.item
        else:
            node = node[part]
    return holder


def influences(root: Group) -> dict[Path, frozenset[Path]]:
    """For each declaration, those that decide whether it exists and what it holds. Paths have no list positions."""
    found: dict[Path, frozenset[Path]] = {}

    def walk(group: Group, path: Path, outer: frozenset[Path], visible: dict[str, Path]) -> frozenset[Path]:
        for name, node in group.items():
            here = (*path, name)
            own = outer.union([here], *(found[visible[parent]] for each in node.conditions for parent in each))
            item = node.item
            while isinstance(item, Node):
                item = item.item
            found[here] = walk(item, here, own, visible) if item else own
            visible = visible | {name: here} if node.is_parent else visible
        return outer.union(*(found[(*path, name)] for name in group))

    walk(root, (), frozenset(), {})
    return found


def options(variable: Categorical | Repeat) -> range:
    """The positions of the labels, or the lengths of the list that are worth trying."""
    if isinstance(variable, Repeat):
        return variable._lengths or range(variable.min_count, variable.min_count + 1)
    return range(len(variable.choices))
