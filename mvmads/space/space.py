"""The validated form of a mapping of variables."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from mvmads.errors import SpaceTypeError, show
from mvmads.space.categorical import Categorical
from mvmads.space.declaration import spell_group
from mvmads.space.paths import Design, Path
from mvmads.space.point import Point, Shape
from mvmads.space.reading import Fill, Reader, copied, default
from mvmads.space.repeat import Variable
from mvmads.space.tree import check_size, compile_group, leaves

SpaceLike: TypeAlias = Mapping[str, Variable]

_VARIABLES_KEPT = 200_000  # over all the shapes that a space remembers


class Space(Mapping[str, Variable]):
    """A read-only mapping of names to variables, checked once.

    A plain mapping is accepted wherever a `Space` is.

    Examples
    --------
    >>> from mvmads import Integer, Real, Repeat
    >>> space = Space({"bolts": Integer(2, 12), "gaps": Repeat(Real(0, 1), 1, 3)})
    >>> space.complete({"bolts": 4})
    {'bolts': 4, 'gaps': [0.5]}
    >>> list(space.variables({"bolts": 4, "gaps": [0.5]}))
    [('bolts',), ('gaps',), ('gaps', 0)]
    """

    def __init__(self, mapping: SpaceLike) -> None:
        if not isinstance(mapping, Mapping):
            raise SpaceTypeError(f"space must be a mapping of names to variables, not {show(mapping)}")
        check_size(mapping)
        self._root = compile_group(mapping)
        self._shapes: dict[tuple[int, ...], Shape] = {}
        self._leaves = list(leaves(self._root))
        self._kinds = {type(each) for each in (*self.values(), *(leaf for leaf, _ in self._leaves))}
        self._size = sum(copies for _, copies in self._leaves)
        self._numeric_size = sum(copies for each, copies in self._leaves if not isinstance(each, Categorical))

    def __getitem__(self, name: str) -> Variable:
        return self._root[name].variable

    def __iter__(self) -> Iterator[str]:
        return iter(self._root)

    def __len__(self) -> int:
        return len(self._root)

    def __repr__(self) -> str:
        return f"Space({spell_group(self)})"

    def validate(self, x: Mapping[str, Any]) -> Design:
        """Return a copy of `x` without its inactive values, or raise a `SpaceError` that names the fault."""
        return self._point(x).design()

    def complete(self, x: Mapping[str, Any]) -> Design:
        """Like `validate`, but give a missing variable the middle of its range, its first label or one item."""
        return self._point(x, fill=default).design()

    def copy(self, x: Mapping[str, Any]) -> Design:
        """Copy the dicts and lists of `x`, but not its labels, which `copy.deepcopy` would replace."""
        design: Design = copied(self._root, x)
        return design

    def variables(self, x: Mapping[str, Any]) -> dict[Path, Variable]:
        """The variables that are active in `x`, lists among them, by path."""
        return dict(self._point(x, fill=default).shape.variables)

    def _point(self, x: object, *, name: str = "x", fill: Fill | None = None) -> Point:
        reader = Reader(name, fill)
        reader.read_design(self._root, x)
        trace = tuple(reader.trace)
        shape = self._shapes.get(trace)
        if shape is None:
            if len(self._shapes) * self._size >= _VARIABLES_KEPT:
                self._shapes.clear()
            shape = self._shapes[trace] = Shape(self._root, trace)
        return Point(shape, tuple(reader.labels), tuple(reader.values))


def as_space(space: SpaceLike) -> Space:
    return space if isinstance(space, Space) else Space(space)
