"""Repairing lists whose labels have a rule in common: the edges of a graph, or an order with repeated choices."""

from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

from mvmads.space.graph import EDGE, Graph
from mvmads.space.paths import Design, value_at
from mvmads.space.point import Point
from mvmads.space.tree import Group, Node


def with_joint_rules_kept(point: Point) -> Design:
    """The design with other labels where it must. A new edge takes the values of the one that it replaces, if any."""
    design, slots = point.design(), point.slots()
    for joint in reversed(point.shape.declared.joint):  # inner lists first, while their paths hold
        if joint.fault(slots):
            variable, items = joint.variable, value_at(design, joint.path)
            assert variable._joint is not None
            codes = variable._near([int(slots[slot]) for slot in joint.slots])
            pairs = [(variable._joint.choices[code], old) for code, old in zip_longest(codes, items) if code >= 0]
            is_lone = not isinstance(variable.item, Mapping)
            items[:] = [label if is_lone else {**(old or {}), EDGE: label} for label, old in pairs]
    return design


def in_declared_order(given: Any, node: Node | Group | None) -> Any:
    """A design, which may be incomplete, with the items of each graph sorted by edge. What is malformed stays so."""
    if isinstance(node, dict) and isinstance(given, Mapping):
        return {name: in_declared_order(value, node.get(name)) for name, value in given.items()}
    if not isinstance(node, Node) or node.item is None or not isinstance(given, list | tuple):
        return given
    items = [in_declared_order(item, node.item) for item in given]
    if isinstance(graph := node.variable, Graph) and graph._joint and all(isinstance(each, dict) for each in items):
        find = graph._joint._find
        items.sort(key=lambda item: find(item.get(EDGE)) or 0)
    return items
