"""A space as JSON, and back."""

import json
from collections.abc import Iterator
from itertools import count
from typing import Any, TypeAlias

from mvmads.checks import is_number
from mvmads.errors import SpaceError, show
from mvmads.results.plain import plain_number, read_number
from mvmads.space import Categorical, Design, Integer, Linear, Permutation, Point, Real, Repeat, Space, Subset, Variable
from mvmads.space.graph import EDGE, Graph
from mvmads.space.labels import Names
from mvmads.space.paths import family, value_at
from mvmads.space.repeat import JointLabel
from mvmads.space.rules import Rule
from mvmads.space.tree import Group, Node, declared

Description: TypeAlias = list[dict[str, Any]]
"""The variables in order, and then the linear rules."""

_STRUCTURE = frozenset(["periodic", "unordered", "sorted_by", "unique", "total", "terms", "order"])
_MOST_LISTED = 24


def described(names: Names) -> Description:
    return _group(names.space._root, {}, names) + [_rule(rule, names.space) for rule in names.space._rules]


def has_structure(description: Description) -> bool:
    """Whether it declares something that version 1 of the format cannot hold."""
    return any(_STRUCTURE & fields.keys() for fields in _nested(description))


def features_of(description: Description) -> set[str]:
    """What it declares that version 2 of the format cannot hold, by the names that ``requires`` has for it."""
    found = {"graph" for fields in _nested(description) if fields["type"] == "graph"}
    found |= {"ordered_rules" for fields in description if fields.get("labels")}
    return found | {"repeated_choices" for fields in _nested(description) if "order" in fields}


def _nested(description: Description) -> Iterator[dict[str, Any]]:
    for fields in description:
        item = fields.get("item", [])
        yield from (fields, *_nested(item if isinstance(item, list) else [item]))


def rebuilt(description: Description) -> Space:
    """The space that was described, with names in place of labels."""
    rules = [
        Linear(_coefficients(fields["terms"]), low=read_number(fields["low"]), high=read_number(fields["high"]))
        for fields in description
        if fields["type"] == "linear"
    ]
    return Space(_variables([fields for fields in description if fields["type"] != "linear"]), rules=rules)


def differences(old: Description, new: Description) -> list[str]:
    before, after = dict(_flat(old)), dict(_flat(new))
    changed = (name for name in before | after if before.get(name) != after.get(name))
    return [f"{name}: {_difference(before.get(name), after.get(name))}" for name in changed]


def _difference(old: dict[str, Any] | None, new: dict[str, Any] | None) -> str:
    """Of a long list of choices, only those that have gone are of interest."""
    if old and new and "choices" in new and len(old.get("choices", ())) > _MOST_LISTED:
        kept = set(map(str, new["choices"]))
        if gone := [name for name in old["choices"] if str(name) not in kept]:
            return f"has lost {len(gone):,} of its choices: {show(gone)}"
    return f"was {_shown(old)}, is now {_shown(new)}"


def _shown(fields: dict[str, Any] | None) -> str:
    if fields is None:
        return "absent"
    is_long = {key: isinstance(value, list) and len(value) > _MOST_LISTED for key, value in fields.items()}
    texts = {key: show(value) if is_long[key] else json.dumps(value) for key, value in fields.items() if key != "type"}
    return f"{fields['type'].capitalize()}({', '.join(f'{key}={text}' for key, text in texts.items())})"


class Fitter:
    """Carries points from rebuilt spaces into `space`, which `description` describes."""

    def __init__(self, space: Space, description: Description, rebuilt_space: Space | None = None) -> None:
        self._space = space
        self._named = rebuilt_space or rebuilt(description)

    def __call__(self, point: Point, source: Space) -> Point | None:
        """The same design in `space`, or None if it is not one of its designs."""
        if source is not self._named:
            design = point.design()
            try:
                point = self._named._point(design)
            except SpaceError:
                return None
            for path, variable, value in zip(
                point.shape.numeric_paths, point.shape.numerics, point.values, strict=True
            ):
                if variable.periodic:  # `high` has become `low`
                    value_at(design, path[:-1])[path[-1]] = value
            found = point.design()
            for path, each in point.shape.variables.items():
                if isinstance(each, Subset):  # its choices may be in another order
                    value_at(design, path[:-1])[path[-1]] = value_at(found, path)
            if found != design:  # a variable that mattered then is inactive now
                return None
        return point if self._space is self._named else self._labeled(point)

    def read(self, design: Design, name: str) -> Point:
        """A design that has names in place of labels, as a point of `space`. Errors call it `name`."""
        return self._labeled(self._named._point(design, name=name))

    def _labeled(self, point: Point) -> Point:
        return Point(self._space._shape(point.shape.trace), point.labels, point.values)


def _rule(rule: Rule, space: Space) -> dict[str, Any]:
    variables = dict(declared(space))
    has_labels = any(isinstance(variables[family(path)], Categorical) for path, _ in rule.terms)
    labels = {"labels": True} if has_labels else {}
    terms = [[list(path), coefficient] for path, coefficient in rule.terms]
    return {"type": "linear", "terms": terms, "low": plain_number(rule.low), "high": plain_number(rule.high)} | labels


def _coefficients(terms: list[Any]) -> dict[Any, float]:
    coefficients: dict[Any, float] = {}
    for path, coefficient in terms:
        coefficients[tuple(path)] = coefficients.get(tuple(path), 0) + coefficient
    return coefficients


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
        if variable._numbers is not None and not all(map(is_number, fields["choices"])):
            fields["numbers"] = variable._numbers.tolist()
        if isinstance(variable, JointLabel):
            fields = _as_stored(fields)
    elif isinstance(variable, Repeat):
        item = (
            _node(node.item, visible, names) if isinstance(node.item, Node) else _group(node.item or {}, visible, names)
        )
        kind = "subset" if isinstance(variable, Subset) else "repeat"
        kind = "permutation" if isinstance(variable, Permutation) else kind
        fields = {"type": kind, "min_count": variable.min_count, "max_count": variable.max_count, "item": item}
        fields |= {name: getattr(variable, name) for name in ("unordered", "sorted_by", "unique")}
        fields["min_gap"] = float(variable.min_gap) or None
        fields["total"] = [[name, *map(plain_number, ends)] for name, ends in variable._totals.items()]
        fields |= _joint_rule(variable, names)
    else:
        fields = {"type": "real" if isinstance(variable, Real) else "integer"}
        fields |= {"low": plain_number(variable.low), "high": plain_number(variable.high)}
        fields |= {name: getattr(variable, name, None) for name in ("log", "step", "scale", "periodic", "unit")}
    when = [{name: values(visible[name].variable, codes) for name, codes in each.items()} for each in node.conditions]
    fields["when"] = _as_stored(when)
    return {name: value for name, value in fields.items() if value not in (None, []) and value is not False}


def _as_stored(value: Any) -> Any:
    """With lists in place of the tuples that name edges, so that it equals what is read from a file."""
    return json.loads(json.dumps(value))


def _joint_rule(variable: Repeat, names: Names) -> dict[str, Any]:
    if variable._joint is None:
        return {}
    if isinstance(variable, Permutation):
        return {"order": list(variable._codes)}
    assert isinstance(variable, Graph)
    edges: Any = names.of(variable._joint)
    nodes = list(dict.fromkeys(node for edge in edges for node in edge))
    connected = variable.connected is True or _as_stored([nodes[node] for node in variable._topology.terminals])
    return {"type": "graph", "connected": connected, "acyclic": variable.acyclic, "max_degree": variable.max_degree}


def _graph(fields: dict[str, Any]) -> Graph:
    edges, *others = fields["item"] if isinstance(fields["item"], list) else [fields["item"]]
    options = ("connected", "acyclic", "max_degree", "min_count", "max_count", "when")
    item = _variables(others) if edges.get("name") == EDGE else None
    graph = Graph(edges["choices"], item, **{name: fields[name] for name in options if name in fields})
    graph._part(EDGE)._set(_holds_names=True)
    return graph


def _variables(description: Description) -> dict[str, Variable]:
    return {fields["name"]: _variable(fields) for fields in description}


def _variable(fields: dict[str, Any]) -> Variable:
    kind, when = fields["type"], fields.get("when")
    if kind == "categorical":
        variable = Categorical(fields["choices"], ordered=fields.get("ordered", False), when=when)
        variable._set(_holds_names=True)
        if "numbers" in fields:
            numbers = [read_number(number) for number, _ in zip(fields["numbers"], variable.choices, strict=True)]
            variable._set(_numbers=Categorical(numbers, ordered=True)._numbers)
        return variable
    if kind == "graph":
        return _graph(fields)
    if kind in ("permutation", "subset"):
        choices, counts = fields["item"]["choices"], (fields["min_count"], fields["max_count"])
        item = _variable(fields["item"])
        assert isinstance(item, Categorical)
        choices = [choices[code] for code in fields["order"]] if "order" in fields else item
        selection = Subset(choices, *counts, when=when) if kind == "subset" else Permutation(choices, when=when)
        selection.item._set(_holds_names=True)
        return selection
    if kind == "repeat":
        part = _variables(fields["item"]) if isinstance(fields["item"], list) else _variable(fields["item"])
        structure = {name: fields[name] for name in ("unordered", "sorted_by", "min_gap", "unique") if name in fields}
        totals = {name: (read_number(low), read_number(high)) for name, low, high in fields.get("total", ())}
        total = totals.get(True, totals or None)
        return Repeat(part, fields["min_count"], fields["max_count"], **structure, total=total, when=when)
    low, high, log = read_number(fields["low"]), read_number(fields["high"]), fields.get("log", False)
    if kind == "integer":
        return Integer(low, high, log=log, step=fields.get("step", 1), unit=fields.get("unit"), when=when)
    if kind == "real":
        options = {name: fields[name] for name in ("step", "scale", "periodic", "unit") if name in fields}
        return Real(low, high, log=log, **options, when=when)
    raise ValueError(f"{kind!r} is not a type of variable")


def _flat(description: Description, prefix: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    places = count()
    for fields in description:
        name = f"rules[{next(places)}]" if fields["type"] == "linear" else prefix + fields.get("name", "")
        yield name, {key: value for key, value in fields.items() if key not in ("name", "item")}
        if isinstance(item := fields.get("item"), list):
            yield from _flat(item, f"{name}[].")
        elif item:
            yield from _flat([item], f"{name}[]")
