"""The fixed directions of generalized pattern search."""

import numpy as np

from mvmads.arrays import Floats
from mvmads.hooks.directions import DirectionGenerator, Draw


def identity(draw: Draw) -> Floats:
    return np.eye(draw.dimension)


GENERATORS = {
    "coordinate-2n": DirectionGenerator(identity, resolution=lambda _: 1),
    "coordinate-n+1": DirectionGenerator(identity, resolution=lambda _: 1, minimal=True),
}
