"""The engine's own form of a design: flat, immutable and hashable."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from mvmads.space.categorical import Categorical
from mvmads.space.numeric import Numeric
from mvmads.space.paths import Design, Path
from mvmads.space.region import Region
from mvmads.space.repeat import Repeat, Variable, as_number
from mvmads.space.rules import Rule
from mvmads.space.structure import Structure
from mvmads.space.tree import Group, Node


class Shape:
    """Which variables exist: the lengths of the lists, and the conditions that hold.

    `trace` has one entry for each list and each condition, in the order in which a walk through the space meets them.
    """

    def __init__(self, root: Group, trace: tuple[int, ...], rules: Sequence[Rule] = ()) -> None:
        self._rules = rules
        self.trace = trace
        self._hash = hash(trace)
        self.variables: dict[Path, Variable] = {}
        self.lengths: dict[Path, int] = {}
        self.numeric_paths: list[Path] = []
        self.numerics: list[Numeric] = []
        self.label_paths: list[Path] = []
        self.categoricals: list[Categorical] = []
        self.numeric_parents: list[int] = []
        self.label_parents: list[int] = []
        self.template = self._lay_out(root, (), iter(trace))

    def _lay_out(self, node: Node | Group | None, path: Path, trace: Iterator[int]) -> Any:
        """The design with a slot in place of each value: k for the k-th number, and ~k for the k-th label."""
        if isinstance(node, dict):
            active = ((name, child) for name, child in node.items() if not child.conditions or next(trace))
            return {name: self._lay_out(child, (*path, name), trace) for name, child in active}
        assert node is not None
        variable = self.variables[path] = node.variable
        if isinstance(variable, Repeat):
            length = self.lengths[path] = next(trace)
            return [self._lay_out(node.item, (*path, position), trace) for position in range(length)]
        if isinstance(variable, Categorical):
            self.label_parents += [len(self.label_paths)] * node.is_parent
            self.label_paths.append(path)
            self.categoricals.append(variable)
            return -len(self.label_paths)
        self.numeric_parents += [len(self.numeric_paths)] * node.is_parent
        self.numeric_paths.append(path)
        self.numerics.append(variable)
        return len(self.numeric_paths) - 1

    def filled(self, values: Sequence[float], labels: Sequence[Any]) -> Design:
        """A new design of this shape."""
        design: Design = _filled(self.template, [*values, *reversed(labels)])
        return design

    @cached_property
    def columns(self) -> dict[Path, int]:
        """The place of each numeric variable in `Point.values`."""
        return {path: column for column, path in enumerate(self.numeric_paths)}

    @cached_property
    def stepped(self) -> list[int]:
        """The columns of the integers and the stepped reals."""
        return [column for column, variable in enumerate(self.numerics) if variable.step is not None]

    @cached_property
    def slots(self) -> dict[Path, int]:
        """The slot of each number and label."""
        return self.columns | {path: ~place for place, path in enumerate(self.label_paths)}

    @cached_property
    def slot_paths(self) -> list[Path]:
        return [*self.numeric_paths, *reversed(self.label_paths)]

    @cached_property
    def parents(self) -> frozenset[int]:
        """The slots on which conditions depend."""
        return frozenset([*self.numeric_parents, *(~place for place in self.label_parents)])

    @cached_property
    def declared(self) -> Structure:
        numbers = [*self.numerics, *map(as_number, reversed(self.categoricals))]
        return Structure(self.template, self.variables, numbers, self._rules)

    @cached_property
    def region(self) -> Region | None:
        """The linear rules on `Point.values` alone, if there are any."""
        rows = [row for row in self.declared.rows if min(row.terms, default=-1) >= 0]
        return Region(rows, range(len(self.numerics))) if rows else None

    @cached_property
    def sums_labels(self) -> bool:
        """Whether a rule adds up the numbers of ordered labels."""
        return bool(self._rules) and any(row.grids for row in self.declared.rows)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("declared", "region")}

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shape) and self.trace == other.trace


class Point(NamedTuple):
    """A design as the positions of its labels and the values of its numbers."""

    shape: Shape
    labels: tuple[int, ...]
    values: tuple[float, ...]

    def design(self) -> Design:
        """A new copy of the design."""
        pairs = zip(self.shape.categoricals, self.labels, strict=True)
        return self.shape.filled(self.values, [variable.choices[label] for variable, label in pairs])

    def slots(self) -> list[float]:
        """The numbers and the positions of the labels, as the slots of `Shape.template` index them."""
        return [*self.values, *reversed(self.labels)]

    def with_slots(self, slots: Sequence[Any]) -> "Point":
        count = len(self.values)
        return Point(self.shape, tuple(slots[count:][::-1]), tuple(slots[:count]))

    @property
    def region(self) -> Region | None:
        """The linear rules on `values`, while the labels stay as they are."""
        if not self.shape.sums_labels:
            return self.shape.region
        slots = self.slots()
        rows = [row.on_values(slots) for row in self.shape.declared.rows if max(row.terms, default=-1) >= 0]
        return Region(rows, range(len(self.values))) if rows else None

    def options(self) -> dict[Path, int]:
        """The position of each label and the length of each list."""
        return dict(zip(self.shape.label_paths, self.labels, strict=True)) | self.shape.lengths

    @property
    def structure(self) -> tuple[Shape, tuple[int, ...]]:
        """The categorical part."""
        return self.shape, self.labels

    @property
    def discrete(self) -> tuple[Shape, tuple[int, ...], tuple[float, ...]]:
        """All but the continuous values."""
        return self.shape, self.labels, tuple(self.values[column] for column in self.shape.stepped)


def _filled(template: Any, slots: list[Any]) -> Any:
    if type(template) is dict:
        return {name: slots[part] if type(part) is int else _filled(part, slots) for name, part in template.items()}
    return [slots[part] if type(part) is int else _filled(part, slots) for part in template]
