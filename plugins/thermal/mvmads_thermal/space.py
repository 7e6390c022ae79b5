"""The design space of a strut."""

import math

import mvmads as mv
from mvmads_thermal.model import MIN_THICKNESS, Strut
from mvmads_thermal.table import bundled


class StrutSpace(mv.Space):
    """Each intercept has its temperature, and the material and thickness of the layer on its cold side.

    The temperatures rise strictly from wall to wall, and the thicknesses leave room for the last layer.
    """

    def __init__(self, strut: Strut, max_intercepts: int) -> None:
        material = mv.Categorical(list(strut.materials))
        intercept: dict[str, mv.Categorical | mv.Real] = {
            "material": material,
            "thickness": mv.Real(MIN_THICKNESS, strut.length - MIN_THICKNESS, unit="cm"),
            "temperature": mv.Real(
                math.nextafter(strut.cold, math.inf), math.nextafter(strut.hot, 0), log=True, unit="K"
            ),
        }
        room = {"thickness": (None, strut.length - MIN_THICKNESS)}
        intercepts = mv.Repeat(intercept, 1, max_intercepts, sorted_by="temperature", unique="temperature", total=room)
        super().__init__({"intercepts": intercepts, "last_material": material})
        self.strut = strut


def strut_of(space: mv.Space) -> Strut | None:
    """The strut that a space describes, if it is laid out like a `StrutSpace`."""
    if isinstance(space, StrutSpace):
        return space.strut
    match dict(space):
        case {
            "intercepts": mv.Repeat(
                item={
                    "material": mv.Categorical() as material,
                    "thickness": mv.Real() as d,
                    "temperature": mv.Real() as t,
                }
            ) as intercepts,
            "last_material": mv.Categorical() as last,
            **others,
        } if not others:
            names = [*material.choices, *last.choices]
            if all(isinstance(name, str) and name in bundled() for name in names):
                materials = {name: bundled()[name] for name in names}
                walls = (math.nextafter(t.low, 0), math.nextafter(t.high, math.inf))
                cold, hot = walls if intercepts.unique else (t.low, t.high)
                return Strut(materials=materials, cold=cold, hot=hot, length=d.high + MIN_THICKNESS)
    return None
