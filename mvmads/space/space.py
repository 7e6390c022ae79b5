"""The validated form of a mapping of variables."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from mvmads.errors import OutOfBoundsError, SpaceError, SpaceTypeError, show
from mvmads.space.categorical import Categorical
from mvmads.space.declaration import spell_group
from mvmads.space.fitting import Fitting
from mvmads.space.joint import in_declared_order, with_joint_rules_kept
from mvmads.space.paths import Design, Path
from mvmads.space.point import Point, Shape
from mvmads.space.reading import Fill, Reader, clamped, copied, default, staggered
from mvmads.space.repair import fault, repaired
from mvmads.space.repeat import Repeat, Variable
from mvmads.space.rules import Linear, checked_rules, resolved
from mvmads.space.tree import check_size, compile_group, declared, influences, leaves

SpaceLike: TypeAlias = Mapping[str, Variable]

_VARIABLES_KEPT = 200_000  # over all the shapes that a space remembers


class StructureError(OutOfBoundsError):
    """A design is within its bounds, but breaks the declared structure."""


class Space(Mapping[str, Variable]):
    """A read-only mapping of names to variables, checked once.

    A plain mapping is accepted wherever a `Space` is.

    Parameters
    ----------
    mapping
        The variables, by name. If it is a `Space`, its rules still hold.
    rules
        `Linear` rules that every design keeps.

    Examples
    --------
    >>> from mvmads import Integer, Real, Repeat
    >>> space = Space({"bolts": Integer(2, 12), "gaps": Repeat(Real(0, 1), 1, 3)})
    >>> space.complete({"bolts": 4})
    {'bolts': 4, 'gaps': [0.5]}
    >>> list(space.variables({"bolts": 4, "gaps": [0.5]}))
    [('bolts',), ('gaps',), ('gaps', 0)]
    """

    rules: tuple[Linear, ...]

    def __init__(self, mapping: SpaceLike, *, rules: Iterable[Linear] = ()) -> None:
        if not isinstance(mapping, Mapping):
            raise SpaceTypeError(f"space must be a mapping of names to variables, not {show(mapping)}")
        check_size(mapping)
        self._root = compile_group(mapping)
        self._shapes: dict[tuple[int, ...], Shape] = {}
        self._leaves = list(leaves(self._root))
        self._kinds = {type(each) for _, each in declared(self)}
        self._size = sum(copies for _, copies in self._leaves)
        self._numeric_size = sum(copies for each, copies in self._leaves if not isinstance(each, Categorical))
        inherited = mapping._linear if isinstance(mapping, Space) else ()
        self._linear: tuple[Linear, ...] = checked_rules(inherited + checked_rules(rules))
        vars(self).setdefault("rules", self._linear)  # a subclass may use this name for something of its own
        self._rules = tuple(resolved(rule, place, self._root) for place, rule in enumerate(self._linear))
        lists = [each for _, each in declared(self) if isinstance(each, Repeat)]
        self._has_unordered = any(each.unordered and not each._joint for each in lists)
        self._has_joint = any(each._joint for each in lists)
        self._has_rules = bool(self._rules) or any(each._has_rules for each in lists)
        if self._has_rules:
            self._influences = influences(self._root)
            self._witness = self._any_point()

    def __getitem__(self, name: str) -> Variable:
        return self._root[name].variable

    def __iter__(self) -> Iterator[str]:
        return iter(self._root)

    def __len__(self) -> int:
        return len(self._root)

    def __repr__(self) -> str:
        return f"Space({spell_group(self)}{f', rules={list(self._linear)}' * bool(self._linear)})"

    def validate(self, x: Mapping[str, Any]) -> Design:
        """Return a copy of `x` without its inactive values, or raise a `SpaceError` that names the fault."""
        return self._point(x).design()

    def complete(self, x: Mapping[str, Any]) -> Design:
        """Like `validate`, but give a missing variable the middle of its range, its first label or one item."""
        return self._point(x, fill=default).design()

    def repair(self, x: Mapping[str, Any]) -> Design:
        """Like `complete`, but return the nearest design that keeps the bounds and the declared structure.

        Distances are shares of each variable's range. A list's length, or a value on which a condition depends,
        changes only if nothing else will do.

        Examples
        --------
        >>> from mvmads import Real, Repeat
        >>> Space({"shares": Repeat(Real(0, 1), 1, 5, total=1)}).repair({"shares": [0.5, 1.0]})
        {'shares': [0.25, 0.75]}
        """
        draft = self._with_joint_rules(self._read(clamped(self._root, x), fill=default))
        if point := self._repaired(draft):
            return point.design()
        wanted = draft.options() | dict(zip(draft.shape.numeric_paths, draft.values, strict=True))
        fitting = self._fitting({}, lambda path, variable: wanted.get(path, default(path, variable)))
        return fitting.search_or(self._witness).design()

    def copy(self, x: Mapping[str, Any]) -> Design:
        """Copy the dicts and lists of `x`, but not its labels, which `copy.deepcopy` would replace."""
        design: Design = copied(self._root, x)
        return design

    def variables(self, x: Mapping[str, Any]) -> dict[Path, Variable]:
        """The variables that are active in `x`, lists among them, by path."""
        return dict(self._read(x, fill=default).shape.variables)

    def _point(self, x: object, *, name: str = "x", fill: Fill | None = None) -> Point:
        """Read a design that must keep the structure. What `fill` gives is changed as far as that takes."""
        if not self._has_rules:
            return self._read(x, name=name, fill=fill)
        if fill is None:
            return self._checked(self._read(x, name=name), name)
        if self._has_joint and self._rules:  # a repair finds the values that were given by their paths
            x = in_declared_order(x, self._root)
        fitting = self._fitting(x, fill, name)
        draft, filled = fitting.draft({})
        if self._keeps(draft):
            return draft
        return (fitting.search() if filled else None) or self._checked(draft, name)

    def _read(self, x: object, *, name: str = "x", fill: Fill | None = None, repairs: bool = False) -> Point:
        """Read a design, whether it keeps the structure or not."""
        reader = Reader(name, fill, repairs=repairs)
        reader.read_design(self._root, x)
        trace = tuple(reader.trace)
        return Point(self._shapes.get(trace) or self._shape(trace), tuple(reader.labels), tuple(reader.values))

    def _shape(self, trace: tuple[int, ...]) -> Shape:
        shape = self._shapes.get(trace)
        if shape is None:
            if len(self._shapes) * self._size >= _VARIABLES_KEPT / (10 if self._has_rules else 1):
                self._shapes.clear()
            shape = self._shapes[trace] = Shape(self._root, trace, self._rules)
        return shape

    def _fitting(self, x: object, fill: Fill, name: str = "x", rng: np.random.Generator | None = None) -> Fitting:
        fill = staggered() if fill is default else fill
        return Fitting(lambda each: self._read(x, name=name, fill=each, repairs=True), fill, self._influences, rng)

    def _checked(self, point: Point, name: str = "x") -> Point:
        if not self._keeps(point):
            raise StructureError(fault(point, name))
        return point

    def _keeps(self, point: Point) -> bool:
        return not self._has_rules or point.shape.declared.keeps(point.slots())

    def _repaired(self, point: Point, held: Collection[int] = ()) -> Point | None:
        """The nearest point that keeps the structure, with the slots in `held` unchanged.

        It has the same shape, unless it takes other edges to repair a graph. Nothing is held then.
        """
        if self._keeps(point):
            return point
        draft = self._with_joint_rules(point)
        found = repaired(draft, held if draft is point else ())
        return found if isinstance(found, Point) else None

    def _with_joint_rules(self, point: Point) -> Point:
        if not self._has_joint or not any(each.fault(point.slots()) for each in point.shape.declared.joint):
            return point
        return self._read(with_joint_rules_kept(point), fill=default, repairs=True)

    def _key(self, point: Point) -> Hashable:
        """Equal for points that are one design."""
        if not self._has_unordered or not point.shape.declared.unordered:
            return point
        key: Hashable = point.shape.declared.key(point.shape.template, point.slots())
        return key

    def _any_point(self) -> Point:
        """A point that keeps the structure, which shows that the rules are not in conflict."""
        fitting = self._fitting({}, default)
        if point := fitting.search():
            return point
        rules = "".join(f"\n  {name}" for name in fitting.rules_in_conflict())
        if fitting.is_complete and fitting.is_proven:
            raise SpaceError(f"no design within the bounds of the variables and of the lists' lengths keeps:{rules}")
        advice = "Too many lengths and conditions bear on them to try all; narrow these"
        if fitting.is_complete:
            advice = "There may be one, but the search reached its limit; narrow the bounds, or widen the rules"
        raise SpaceError(f"no design was found that keeps these rules. {advice}:{rules}")


def as_space(space: SpaceLike) -> Space:
    return space if isinstance(space, Space) else Space(space)
