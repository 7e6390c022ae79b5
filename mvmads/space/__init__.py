"""Variables, spaces and designs."""

from mvmads.space.categorical import Categorical
from mvmads.space.numeric import Integer, Numeric, Real
from mvmads.space.paths import Design, Path
from mvmads.space.point import Point, Shape
from mvmads.space.repeat import Repeat, Variable
from mvmads.space.space import Space, SpaceLike

__all__ = [
    "Categorical",
    "Design",
    "Integer",
    "Numeric",
    "Path",
    "Point",
    "Real",
    "Repeat",
    "Shape",
    "Space",
    "SpaceLike",
    "Variable",
]
