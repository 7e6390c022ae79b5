"""Variables, spaces and designs."""

from mvmads.space.categorical import Categorical
from mvmads.space.graph import Graph
from mvmads.space.numeric import Integer, Numeric, Real
from mvmads.space.paths import Design, Path
from mvmads.space.point import Point, Shape
from mvmads.space.repeat import Permutation, Repeat, Subset, Variable
from mvmads.space.rules import Linear
from mvmads.space.space import Space, SpaceLike

__all__ = [
    "Categorical",
    "Design",
    "Graph",
    "Integer",
    "Linear",
    "Numeric",
    "Path",
    "Permutation",
    "Point",
    "Real",
    "Repeat",
    "Shape",
    "Space",
    "SpaceLike",
    "Subset",
    "Variable",
]
