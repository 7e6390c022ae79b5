"""What the evaluations right on a ray say about its range, with no model, and where one more would say the most."""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats
from mvmads.results.evaluation import Evaluation
from mvmads.sensitivity.constraints import constraint_names, excesses
from mvmads.sensitivity.rays import Ray
from mvmads.sensitivity.sample import Sample

_CLOSE = 0.8  # share of the allowed loss, of a margin or of the distance to a bad design, at which a range has ended
_AIM = 0.9
_INSIDE = 0.43  # not a round share, which a periodic goal could match
_FIRST_STRIDE, _GROWTH = 0.05, 4  # of the span, and of the distance so far: a longer stride could pass over a bad spot
_FEW_STEPS = 30
_DIP = 0.1
_WITNESSES = 3
_NO_ROOM = 1e-3  # of the distance at which the range would otherwise end


class End(Enum):
    """What ends the range of a value on one side."""

    LOSS = auto()
    SPACE = auto()
    CONSTRAINT = auto()
    FAILURE = auto()
    DATA = auto()


class Side(NamedTuple):
    """A slice from the best design outward, and the `room` that the value has before `end`, which `cause` names.

    `losses` and their `deviations` are shares of the allowed loss, at `distances` in the variable's own unit. Where the
    data shows no end, `guess` may be the distance at which the model alone expects one. It is not safe to rely on.
    """

    room: float
    end: End
    cause: str = ""
    distances: Floats = np.zeros(1)
    losses: Floats = np.zeros(1)
    deviations: Floats = np.zeros(1)
    is_measured: bool = False
    guess: float | None = None


class Probe(NamedTuple):
    """An evaluation on a ray. Its `loss` is a share of the allowed one, and NaN after a failure."""

    distance: float
    loss: float
    evaluation: Evaluation

    @property
    def is_good(self) -> bool:
        return self.evaluation.feasible and self.loss <= 1


class Bracket:
    """The last good design along a ray, `inner`, and the first bad one, `outer`."""

    def __init__(self, center: Evaluation, sample: Sample, way: Ray) -> None:
        least = 0 if way.step else _NO_ROOM**3 * way.span  # a good design this close is the center again
        others = (each for each in _probes(sample, way) if each.distance > least or not each.is_good)
        self.way, self.probes = way, [Probe(0.0, 0.0, center), *others]
        self.outer = next((each for each in self.probes[1:] if not each.is_good), None)
        self._good, self._dip = self.probes[:1], math.inf
        for each in self.probes[1:]:
            if each is self.outer or each.distance > self._reach() * (1 + 1e-6):
                break
            if self.inner.loss - _DIP > max(each.loss, -_DIP) and each.distance > 1.1 * self.inner.distance + way.step:
                self._dip = each.distance  # the goal is rough here, so look in between
                break
            self._good.append(each)

    @property
    def inner(self) -> Probe:
        return self._good[-1]

    def side(self) -> Side:
        if self.confirming_distance():
            return Side(0.0, End.DATA)
        end, cause = self._end()
        shown = [*self._good, self.outer] if self.outer and end is not End.DATA else self._good
        distances, losses = np.array([each[:2] for each in shown if not math.isnan(each.loss)]).T
        return Side(self.inner.distance, end, cause, distances, losses, np.zeros(len(losses)), is_measured=True)

    def next_distance(self, guess: float | None) -> float | None:
        """Where to evaluate next, unless the end is known. `guess` serves while nothing near has been tried."""
        low, high = self.inner.distance, min(self.outer.distance if self.outer else math.inf, self._dip)
        if self._end()[0] is not End.DATA:
            return None
        wanted = self._aim() if low or self.outer else _INSIDE * (guess or _FIRST_STRIDE * self.way.span)
        if not 1.1 * low < wanted < high / 1.1 and high < math.inf:
            wanted = math.sqrt(low * high) if low else high / 10
        wanted = min(wanted, self._reach(), self.way.room)
        if step := self.way.step:
            return max(step * math.floor(wanted / step + 1e-9), low + step)
        return wanted

    def confirming_distance(self) -> float | None:
        """Where to look for a bad stretch inside the range. Two good designs could both lie in dips of a ripple."""
        distances, step = [each.distance for each in self._good], self.way.step
        if len(distances) == 1 or distances[-1] <= 1.001 * step * (len(distances) - 1):
            return None
        if distances[1] > max(0.3 * distances[-1], 1.001 * step):
            wanted = _INSIDE * distances[1]
        elif len(distances) <= _WITNESSES:
            wanted = distances[-2] + _INSIDE * (distances[-1] - distances[-2])
        else:
            return None
        return max(step * round(wanted / step), step) if step else wanted

    def _reach(self) -> float:
        low, step = self.inner.distance, self.way.step
        if step and self.way.span <= _FEW_STEPS * step:
            return low + step
        return max(_GROWTH * low, _FIRST_STRIDE * self.way.span, step)

    def _end(self) -> tuple[End, str]:
        inner, outer, way = self.inner, self.outer, self.way
        if inner.distance + (way.step * (1 - 1e-9) or 0.02 * inner.distance) >= way.room * (1 - 1e-9):
            return End.SPACE, way.obstacle
        if way.room <= 1e-9 * way.span:
            return End.SPACE, way.obstacle
        if inner.loss >= _CLOSE and not way.step:
            return End.LOSS, ""
        if outer is None:
            return End.DATA, ""
        crossing, cause = self._crossing()
        is_tight = outer.distance - inner.distance <= max((1 - _CLOSE) * outer.distance, way.step * (1 + 1e-9))
        is_stuck = not inner.distance and outer.distance <= _NO_ROOM**2 * way.span
        is_held = not way.step and crossing <= max(inner.distance / _CLOSE, _NO_ROOM * min(outer.distance, way.span))
        if cause and (is_tight or is_stuck or (is_held and outer.distance <= self._reach() * (1 + 1e-6))):
            return End.CONSTRAINT, cause
        if is_tight or is_stuck:
            return (End.FAILURE if outer.evaluation.error else End.LOSS), ""
        return End.DATA, ""

    def _crossing(self) -> tuple[float, str]:
        """The constraint that a straight line from `inner` to `outer` breaks first, and where."""
        if self.outer is None:
            return math.inf, ""
        inside, outside = excesses(self.inner.evaluation), excesses(self.outer.evaluation)
        margins = {key: -max(inside.get(key, 0.0), -1e300) for key, excess in outside.items() if excess > 0}
        shares = {key: margin / (margin + min(outside[key], 1e300)) for key, margin in margins.items()}
        if (first := min(shares, key=shares.__getitem__, default=None)) is None:
            return math.inf, ""
        gap = self.outer.distance - self.inner.distance
        return self.inner.distance + shares[first] * gap, constraint_names(outside)[first]

    def _aim(self) -> float:
        """Where a power of the distance through the last two losses, or else a constraint, nearly ends the range."""
        aim, low = _AIM * self._crossing()[0], self.inner.distance
        known = [*self._good[1:], *(each for each in self.probes if self.outer and each.distance > low)]
        known = known[-2:] if self.outer is None else known[max(len(self._good) - 2, 0) :][:2]
        if not (rising := [each for each in known if each.loss > 0]):
            return aim
        power, nearest = 2.0, min(rising, key=lambda each: abs(math.log(each.loss)))
        if len(rising) == 2:
            power = math.log(rising[1].loss / rising[0].loss) / math.log(rising[1].distance / rising[0].distance)
        if power < 0.5 and self.outer and self.outer.loss > 1:  # a jump, to be found by bisection
            return 0.0 if low else self.outer.distance / 300
        return min(aim, nearest.distance * float(min(_AIM / nearest.loss, 1e100) ** (1 / max(power, 0.5))))


def _probes(sample: Sample, way: Ray) -> list[Probe]:
    """The evaluations of `sample` that lie on `way`, the nearest first."""
    moving = np.flatnonzero(way.direction)
    places = np.flatnonzero((sample.moved == len(moving)) & (sample.raw[:, moving] != 0).all(axis=1))
    values = np.reshape([sample.evaluations[each]._point.values for each in places.tolist()], (-1, len(way.direction)))
    offsets = sample.raw[places] if way.is_periodic else values - sample.center.values
    distances = offsets[:, way.column] * way.direction[way.column]
    misses = np.abs(offsets - distances[:, None] * way.direction).max(axis=1, initial=0)
    found: dict[float, Probe] = {}
    for place, distance in zip(places[misses < 1e-6 * distances], distances[misses < 1e-6 * distances], strict=True):
        found[float(f"{distance:.12g}")] = Probe(float(distance), sample.losses[place], sample.evaluations[place])
    return [found[distance] for distance in sorted(found)]
