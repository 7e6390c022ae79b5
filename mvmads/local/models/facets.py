"""Models of outputs that have kinks: each is the maximum of some smooth facets."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.local.models.quadratic import Quadratics
from mvmads.local.models.subproblem import Box

_BEND = 1.0  # the share of its slope by which a smooth output may change it over one first poll size
_ALIKE = 0.02, 0.4  # the least and the most share of the slope by which two slopes of one facet may differ
_DOUBT = 0.03  # of its slope, for each squared first poll size from its anchor, by which a facet is lowered
_FAR = 8  # radii from its anchor, beyond which a facet is left out
_SPARE = 3  # facets of one output, beyond one for each variable


@dataclass(eq=False)
class Facet:
    """A quadratic whose value and slope were measured at `anchor`. Lengths are in first poll sizes."""

    anchor: Floats
    value: float
    slope: Floats
    hessian: Floats

    def at(self, place: Floats) -> tuple[float, Floats]:
        """The value and the slope."""
        step = place - self.anchor
        change = self.hessian @ step
        return float(self.value + step @ (self.slope + change / 2)), self.slope + change

    def moved(self, place: Floats, value: float, slope: Floats) -> "Facet":
        """The facet at a new anchor, with the curvature on the way there by Powell's symmetric Broyden update."""
        step, miss = place - self.anchor, slope - self.at(place)[1]
        square = max(float(step @ step), 1e-100)
        part = np.outer(miss - step * (miss @ step) / (2 * square), step) / square
        return Facet(place, value, slope, self.hessian + part + part.T)


class Facets:
    """The facets of each output, newest first.

    Attributes
    ----------
    sizes
        A typical length of each output's slope. It is 0 for a constraint that only passes or fails.
    """

    def __init__(self, count: int) -> None:
        self.sizes = np.zeros(count)
        self._of_outputs: list[list[Facet]] = [[] for _ in range(count)]

    def learn(self, place: Floats, values: Floats, slopes: Floats) -> list[bool]:
        """Take the slopes at `place`, and tell for each output whether they are those of a new facet."""
        most = np.where(self.sizes > 0, 1.5 * self.sizes, np.inf)
        self.sizes = np.clip(np.linalg.norm(slopes, axis=1), 0.8 * self.sizes, most)
        news = []
        for facets, value, slope, size in zip(self._of_outputs, values, slopes, self.sizes, strict=True):
            alike: dict[Facet, float] = {}
            for each in facets:
                expected, expected_slope = each.at(place)
                each.value -= max(expected - value, 0)  # no facet is above the output
                miss, distance = _length(slope - expected_slope), _length(place - each.anchor)
                if miss <= size * min(max(_BEND * distance, _ALIKE[0]), _ALIKE[1]):
                    alike[each] = miss
            if alike:
                own = min(alike, key=alike.__getitem__).moved(place, value, slope)
            else:
                own = Facet(place, value, slope, facets[0].hessian if facets else np.zeros((len(place), len(place))))
            same = 2 * min(alike.values(), default=0) + _ALIKE[0] * size
            facets[:] = [own, *(each for each in facets if alike.get(each, np.inf) > same)][: len(place) + _SPARE]
            news.append(not alike)
        return news

    def models(self, center: Floats, values: Floats, outward: Floats, radius: float) -> tuple[Quadratics, Ints]:
        """The facets that matter within the unit ball of steps from `center`, and the output of each.

        The value's facets are changes from its value at the center. All are in units of `radius` times their `sizes`.
        """
        rows = []
        for output in np.flatnonzero(self.sizes):
            unit, facets = self.sizes[output] * radius, self._of_outputs[output]
            for each in facets:
                if (distance := _length(center - each.anchor)) < _FAR * radius or each is facets[0]:
                    level, slope = each.at(center)
                    level = min(level, values[output]) - (0 if output else values[0])
                    rows.append(
                        (level / unit - _DOUBT * distance**2 / radius, slope / unit, each.hessian / unit, output)
                    )
        value, gradient, hessian, owners = map(np.array, zip(*rows, strict=True))
        models = Quadratics(value, gradient @ outward, outward.T @ hessian @ outward)
        reach = models.reach()
        keep = value + reach >= np.where(owners == 0, (value - reach)[owners == 0].max(), 0)
        return Quadratics(value[keep], models.gradient[keep], models.hessian[keep]), owners[keep]


class MeritStep(NamedTuple):
    """A step, with the highest facet of the value and the worst violation that the models expect there."""

    step: Floats
    value: float
    violation: float


def lowest_merit(models: Quadratics, owners: Ints, price: float, box: Box) -> MeritStep:
    """The step within the unit ball and `box` that has the least value plus `price` times violation."""
    from scipy.optimize import minimize

    n, count = models.gradient.shape[1], len(models.value)
    below, above = box.low > -1, box.high < 1
    # Two more unknowns bound the value and the violation. The rows: facets, the box, no violation below 0, the ball.
    value = np.concatenate([models.value, box.low[below], -box.high[above], [0, -1]])
    gradient = np.zeros((len(value), n + 2))
    gradient[:-2, :n] = np.vstack([models.gradient, -box.rows[below], box.rows[above]])
    gradient[np.arange(count), n + (owners > 0)] = gradient[-2, -1] = -1
    last: list[Any] = [None, None, None]

    def slacks(unknowns: Floats) -> list[Any]:
        if (key := unknowns.tobytes()) != last[0]:
            slopes = gradient.copy()
            slopes[:count, :n] += models.hessian @ unknowns[:n]
            slopes[-1, :n] = 2 * unknowns[:n]
            last[:] = key, -value - (gradient + slopes) @ unknowns / 2, -slopes
        return last

    def plan(step: Floats) -> MeritStep:
        values = models(step[None])[0]
        return MeritStep(step, float(values[owners == 0].max()), float(values[owners > 0].max(initial=0)))

    costs, stay = np.append(np.zeros(n), [1, price]), plan(np.zeros(n))
    holds = {"type": "ineq", "fun": lambda each: slacks(each)[1], "jac": lambda each: slacks(each)[2]}
    options = {"method": "SLSQP", "jac": True, "constraints": holds, "options": {"maxiter": 25, "ftol": 1e-6}}
    start = np.append(stay.step, [stay.value, stay.violation])
    step = minimize(lambda each: (costs @ each, costs), start, **options).x[:n]
    return plan(step / max(1.0, _length(step))) if np.isfinite(step).all() else stay


def _length(vector: Floats) -> float:
    return float(np.sqrt(vector @ vector))
