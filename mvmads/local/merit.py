"""One number for a value and its constraints, by which steps along an equality are judged."""

import numpy as np

from mvmads.arrays import Floats
from mvmads.local.models.quadratic import Quadratics

_SAFETY = 2.0  # times a multiplier
_LEAST = 0.1  # of the price at which a constraint's slope would equal the value's


class Merit:
    """The value plus a price on each violation: the exact penalty function of sequential quadratic programming.

    The prices are above the Lagrange multipliers of `models`, and high enough for `step` to count as a gain.
    """

    def __init__(self, models: Quadratics, step: Floats) -> None:
        after, slopes = models(step[None])[0], models.gradient + models.hessian @ step
        lengths = np.maximum(np.linalg.norm(slopes, axis=1), 1e-300)
        active = 1 + np.flatnonzero(after[1:] > -1e-3 * lengths[1:])
        shares = np.full(len(after), _LEAST)
        if len(active):
            normals = slopes[active] / lengths[active, None]
            multipliers = np.linalg.lstsq(normals.T, slopes[0] / lengths[0], rcond=1e-3)[0]
            shares[active] = np.maximum(2 * _SAFETY * np.abs(multipliers), _LEAST)  # the two sides of a band split one
        self._prices = (shares * max(lengths[0], float(np.linalg.norm(models.gradient[0]))) / lengths)[1:]
        mended = self._prices @ (np.maximum(models.value[1:], 0) - np.maximum(after[1:], 0))
        if mended > 0:
            self._prices = self._prices * max(1.0, _SAFETY * (after[0] - models.value[0]) / mended)

    def __call__(self, outputs: Floats) -> float:
        return float(outputs[0] + self._prices @ np.maximum(outputs[1:], 0))
