"""The search that takes over where quadratic models fail, because an output has kinks."""

import math
from collections import deque
from collections.abc import Sequence
from copy import copy
from typing import Self

from mvmads.engine.branch import Branch
from mvmads.engine.descent import Descent
from mvmads.hooks.search import Advice, Search, Turn
from mvmads.hooks.state import State
from mvmads.local.bundle import Bundle
from mvmads.local.local_fit import is_affordable
from mvmads.local.progress import earlier, gain_on, is_mostly_continuous, is_notable
from mvmads.local.smoothness import Smoothness, smoothness_near
from mvmads.searches.base import Steps, descent_of
from mvmads.surrogate.dataset import Dataset

_MOST_VARIABLES = 60
_FIRST = 5  # evaluations for each variable before the first test for a kink
_CRAMPED = 0.15  # first poll sizes: the quadratic models' radius below which a kink is suspected
_EVEN, _SLOW = 0.1, 0.5  # shares of the gain over two windows, and of all that a descent has gained
_LEAST_TEST = 0.005  # first poll sizes
_BACK_OFF = 1.4  # a descent is tested again once it has spent this many times as much
_RESTORING = 7  # steps
_TURN = 9  # evaluations for each variable, after which the other steps get a go
_WINDOW = 6  # evaluations for each variable over which the gain is judged
_STALL = 3e-4  # of all that a descent has gained
_SETTLED = 0.03  # of that: a promise below it, twice in a row, ends a turn
_UNEXPLAINED = 0.5  # the unexplained_rate at which the ground counts as jumpy, and is left to the evolution search
_CATCH_UP = 0.1  # of its distance behind the best design
_RADIUS = 0.5  # first poll sizes


class BundleSearch(Search):
    """Tests for a kink when the quadratic models are cramped, and then takes the steps of a `Bundle` while they pay.

    Once they have paid with a kinked constraint, they also bring the infeasible neighbors back onto it.
    """

    local = True

    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        self._bundle: Bundle | None = None
        self._due = 0.0
        self._discrete: object = None  # the labels and integers at the last turn
        self._is_paying = self._has_paid = False
        self._value = math.inf  # of the descent, when the last turn ended

    def fork(self) -> Self:
        fork = copy(self)
        fork._bundle = None
        return fork

    def moved(self, state: State, survivors: Sequence[int]) -> None:
        self._bundle = None

    def propose(self, state: State) -> Turn:
        descent = descent_of(state)
        count = int(descent.mesh.axes.continuous.sum())
        if not 2 <= count <= _MOST_VARIABLES or not is_affordable(descent):
            return None
        if isinstance(descent, Branch):
            return (yield from self._restore(descent))
        if not is_mostly_continuous(descent) and not descent.incumbent.constraints and not _is_final(descent):
            return None
        has_left = self._has_paid and self._discrete != descent.mesh.center.discrete
        if descent.trail.spent < max(self._due, _FIRST * (count + 1)) and not has_left:
            return None
        self._discrete = descent.mesh.center.discrete
        if (bundle := (yield from self._ready(descent))) is None:
            return None
        trail, before, per_variable = descent.trail, descent.incumbent, (count + 2) * math.sqrt(state.batch_size)
        past, end, window = (
            deque([(trail.spent, bundle.gain)]),
            trail.spent + _TURN * per_variable,
            _WINDOW * per_variable,
        )
        is_paying, settled, trail.is_committed = True, 0, True
        while is_paying and trail.spent < end and self._bundle is bundle:
            yield from bundle.step()
            past.append((trail.spent, bundle.gain))
            while past[1][0] <= trail.spent - window:
                past.popleft()
            is_paying = trail.spent - past[0][0] < window or bundle.gain - past[0][1] > _enough(descent)
            settled = settled + 1 if bundle.predicted_gain < _SETTLED * _enough(descent) else 0
            is_paying &= settled < 2 and bundle.unexplained_rate < _UNEXPLAINED
            if bundle.region.radius < descent.mesh.rules.min_frame_size:
                is_paying, self._bundle = False, None
        is_paying &= descent.incumbent is not before or not self._is_paying
        self._has_paid |= is_notable(descent, before)
        self._value, self._is_paying = descent.value, is_paying
        if not is_paying:
            self._due = max(trail.spent + 2 * window, _BACK_OFF * trail.spent)
        return Advice(unfinished=is_paying, skip_poll=True)

    def _restore(self, branch: Branch) -> Turn:
        """Take a few steps in an extended poll that is infeasible, but lower than the design that it has to beat."""
        if not self._has_paid or branch.incumbent.feasible or branch.shortfall > 0 or branch.trail.iterations:
            return None
        bundle = Bundle(branch, self._dataset, 2 * _RADIUS)
        for _ in range(_RESTORING if (yield from bundle.start_at(branch.incumbent)) else 0):
            if not branch.incumbent.feasible:
                yield from bundle.step()
        return Advice(skip_poll=True)

    def _ready(self, descent: Descent) -> Steps[Bundle | None]:
        """The bundle to go on with, or a new one if there is a kink."""
        bundle, incumbent = self._bundle, descent.incumbent
        if bundle and bundle.aim is descent.barrier.aim and bundle.anchor._point.discrete == incumbent._point.discrete:
            if self._is_paying:  # small jumps make steps fail at random, and the radius would never recover from that
                bundle.region.radius = max(bundle.region.radius, math.sqrt(bundle.region.radius * _RADIUS))
            is_outrun = descent.value < min(self._value - _enough(descent), descent.barrier.value(bundle.anchor))
            if not is_outrun:
                return bundle
        elif (radius := descent.progress.advice.radius or 2.0**-descent.mesh.level) > _CRAMPED:
            return None
        else:
            is_kinked, is_crawling = self._has_paid, _is_crawling(descent)
            for reach in (max(radius, _LEAST_TEST), _CRAMPED)[: 1 + is_crawling]:
                is_kinked = (
                    is_kinked or (yield from smoothness_near(descent, self._dataset, reach)) is Smoothness.KINKED
                )
            is_kinked &= descent.incumbent._point.shape == incumbent._point.shape
            bundle = Bundle(descent, self._dataset, _RADIUS) if is_kinked else None
        self._bundle = bundle  # `moved` may drop it while the slopes are measured
        if bundle and not (yield from bundle.start_at(descent.incumbent)):
            self._bundle = None
        if self._bundle is None:
            self._due = _BACK_OFF * descent.trail.spent
        return self._bundle


def _is_final(descent: Descent) -> bool:
    """Whether it is the best descent, and its discrete values have stood for a while."""
    before, incumbent = earlier(descent, 2 * _WINDOW), descent.incumbent
    return bool(descent.is_leading and before and before._point.discrete == incumbent._point.discrete)


def _is_crawling(descent: Descent) -> bool:
    """Whether a long descent still gains at a slow and even pace, as one along a kink does. One test can miss that."""
    first, second = earlier(descent, 2 * _WINDOW), earlier(descent, _WINDOW)
    if first is None or second is None or not first.feasible or first._point.discrete != descent.mesh.center.discrete:
        return False
    lately = gain_on(descent, second)
    return _enough(descent) < lately and _EVEN * gain_on(descent, first) < lately < _SLOW * descent.trail.total_gain


def _enough(descent: Descent) -> float:
    """The least gain that is worth a window of evaluations."""
    best = descent.run.cache.best
    behind = descent.value - descent.barrier.value(best) if best and best.feasible and not descent.barrier.aim else 0.0
    return max(_STALL * descent.trail.total_gain, _CATCH_UP * behind)
