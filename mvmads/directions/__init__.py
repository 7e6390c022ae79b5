"""The built-in direction generators. Each can be called alone.

Examples
--------
>>> GENERATORS["coordinate-2n"](2)
array([[ 1.,  0.],
       [ 0.,  1.],
       [-1.,  0.],
       [ 0., -1.]])
"""

from collections.abc import Mapping
from types import MappingProxyType

from mvmads.directions import coordinate, equal_angle, householder, ltmads
from mvmads.hooks.directions import DirectionGenerator

GENERATORS: Mapping[str, DirectionGenerator] = MappingProxyType(
    coordinate.GENERATORS | householder.GENERATORS | ltmads.GENERATORS | equal_angle.GENERATORS
)

__all__ = ["GENERATORS"]
