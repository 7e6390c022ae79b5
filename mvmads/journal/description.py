"""A space as JSON, and back."""

import json
from collections.abc import Iterator
from typing import Any, TypeAlias

from mvmads.errors import SpaceError
from mvmads.results.plain import plain_number, read_number
from mvmads.space import Categorical, Design, Integer, Point, Real, Repeat, Shape, Space, Variable
from mvmads.space.labels import Names
from mvmads.space.tree import Group, Node

Description: TypeAlias = list[dict[str, Any]]


def described(names: Names) -> Description:
    return _group(names.space._root, {}, names)


def rebuilt(description: Description) -> Space:
    """The space that was described, with names in place of labels."""
    return Space(_variables(description))


def differences(old: Description, new: Description) -> list[str]:
    before, after = dict(_flat(old)), dict(_flat(new))
    changed = (name for name in before | after if before.get(name) != after.get(name))
    return [f"{name}: was {before.get(name, 'absent')}, is now {after.get(name, 'absent')}" for name in changed]


class Fitter:
    """Carries points from rebuilt spaces into `space`, which `description` describes."""

    def __init__(self, space: Space, description: Description, rebuilt_space: Space | None = None) -> None:
        self._space = space
        self._named = rebuilt_space or rebuilt(description)
        self._shapes: dict[Shape, Shape] = {}

    def __call__(self, point: Point, source: Space) -> Point | None:
        """The same design in `space`, or None if it is not one of its designs."""
        if source is not self._named:
            design = point.design()
            try:
                point = self._named._point(design)
            except SpaceError:
                return None
            if point.design() != design:  # a variable that mattered then is inactive now
                return None
        return point if self._space is self._named else self._labeled(point)

    def read(self, design: Design, name: str) -> Point:
        """A design that has names in place of labels, as a point of `space`. Errors call it `name`."""
        return self._labeled(self._named._point(design, name=name))

    def _labeled(self, point: Point) -> Point:
        if point.shape not in self._shapes:
            self._shapes[point.shape] = Shape(self._space._root, point.shape.trace)
        return Point(self._shapes[point.shape], point.labels, point.values)


def _group(group: Group, outer: Group, names: Names) -> Description:
    visible, description = dict(outer), []
    for name, node in group.items():
        description.append({"name": name, **_node(node, visible, names)})
        visible[name] = node
    return description


def _node(node: Node, visible: Group, names: Names) -> dict[str, Any]:
    def values(parent: Variable, codes: frozenset[Any]) -> list[Any]:
        return [names.of(parent)[code] if isinstance(parent, Categorical) else code for code in sorted(codes)]

    variable = node.variable
    fields: dict[str, Any]
    if isinstance(variable, Categorical):
        fields = {"type": "categorical", "choices": list(names.of(variable)), "ordered": variable.ordered}
    elif isinstance(variable, Repeat):
        item = (
            _node(node.item, visible, names) if isinstance(node.item, Node) else _group(node.item or {}, visible, names)
        )
        fields = {"type": "repeat", "min_count": variable.min_count, "max_count": variable.max_count, "item": item}
    else:
        fields = {"type": "real" if isinstance(variable, Real) else "integer"}
        fields |= {"low": plain_number(variable.low), "high": plain_number(variable.high)}
        fields |= {name: getattr(variable, name, None) for name in ("log", "step", "scale")}
    fields["when"] = [
        {name: values(visible[name].variable, codes) for name, codes in each.items()} for each in node.conditions
    ]
    return {name: value for name, value in fields.items() if value not in (None, []) and value is not False}


def _variables(description: Description) -> dict[str, Variable]:
    return {fields["name"]: _variable(fields) for fields in description}


def _variable(fields: dict[str, Any]) -> Variable:
    kind, when = fields["type"], fields.get("when")
    if kind == "categorical":
        variable = Categorical(fields["choices"], ordered=fields.get("ordered", False), when=when)
        variable._set(_holds_names=True)
        return variable
    if kind == "repeat":
        item = _variables(fields["item"]) if isinstance(fields["item"], list) else _variable(fields["item"])
        return Repeat(item, fields["min_count"], fields["max_count"], when=when)
    low, high, log = read_number(fields["low"]), read_number(fields["high"]), fields.get("log", False)
    if kind == "integer":
        return Integer(low, high, log=log, step=fields.get("step", 1), when=when)
    if kind == "real":
        return Real(low, high, log=log, step=fields.get("step"), scale=fields.get("scale"), when=when)
    raise ValueError(f"{kind!r} is not a type of variable")


def _flat(description: Description, prefix: str = "") -> Iterator[tuple[str, str]]:
    for fields in description:
        name = prefix + fields.get("name", "")
        shown = (f"{key}={json.dumps(value)}" for key, value in fields.items() if key not in ("name", "type", "item"))
        yield name, f"{fields['type'].capitalize()}({', '.join(shown)})"
        if isinstance(item := fields.get("item"), list):
            yield from _flat(item, f"{name}[].")
        elif item:
            yield from _flat([item], f"{name}[]")
