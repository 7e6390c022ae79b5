"""Models of the goal and the constraints, and the tests that decide where they may be believed."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from mvmads.arrays import Floats, Mask
from mvmads.results.evaluation import Evaluation
from mvmads.sensitivity.constraints import EQUALITY, Key, returned
from mvmads.sensitivity.local_model import LocalModel
from mvmads.sensitivity.sample import Sample

_DOUBT = 0.12  # the largest standard deviation, as a share of the allowed loss or of the estimate
_MISS = 0.25  # the largest error at an evaluation that is left out, likewise
_GAIN = 0.05
_WITNESSES = 3
_FEWEST_WITNESSES = 2
_NEIGHBORS = 6
_MOST_CONSTRAINTS = 12
_NEGLIGIBLE = 2e-3  # share of a constraint's change near the center


class Reading(NamedTuple):
    """An estimate at each design along a ray, with its standard deviation and whether the data supports it."""

    mean: Floats
    deviation: Floats
    supported: Mask


class Output:
    """The model of one output: its change from the center, in units in which 1 matters."""

    def __init__(self, sample: Sample, changes: Floats, *, is_noisy: bool) -> None:
        self._model, self._radii = LocalModel(sample.offsets, changes, is_noisy=is_noisy), sample.radii
        self.center_error = self._model.noise / max(int(np.sum(sample.radii == 0)), 1) ** 0.5
        # A large change may be missed by more, but not in proportion: a jump could hide in the error.
        misses = np.maximum(np.abs(self._model.misses) - 3 * self._model.noise, 0)
        self._misses = misses / np.sqrt(np.maximum(np.abs(changes), 1))

    def along(self, offsets: Floats, witnesses: Floats) -> Reading:
        mean, deviation = self._model.predict(offsets)
        count, lengths = witnesses.sum(axis=1), np.linalg.norm(offsets, axis=1)
        between = (lengths[:, None] / 2 <= self._radii) & (
            self._radii <= (witnesses * self._radii).max(axis=1)[:, None]
        )
        is_precise = deviation <= _DOUBT * np.maximum(np.abs(mean), 1)
        is_confirmed = (count >= _FEWEST_WITNESSES) & (witnesses @ self._misses <= _MISS * count)
        is_no_fluke = (between & (self._misses > _MISS)).sum(axis=1) <= between.sum(axis=1) / 4
        return Reading(mean, deviation, is_precise & is_confirmed & is_no_fluke)


class Limit(NamedTuple):
    """A constraint, which holds while the change of its `output` is from `low` to `high`."""

    key: Key
    output: Output
    low: float
    high: float


class Estimate:
    """Models of the evaluations in `near`, which is part of `whole`."""

    def __init__(self, best: Evaluation, whole: Sample, near: Sample, *, is_noisy: bool) -> None:
        self._near, self._whole = near, whole
        self._goal = Output(near, near.losses, is_noisy=is_noisy)
        self._limits: list[Limit] = []
        self._unmodeled = np.zeros(len(near.losses), dtype=bool)
        self._add_limits(best, is_noisy)
        directions = near.offsets / np.maximum(near.radii, 1e-300)[:, None]
        self._whitening = np.linalg.inv(directions.T @ directions + 1e-9 * np.eye(directions.shape[1]))

    def along(self, offsets: Floats) -> tuple[Reading, dict[Key, Floats], Mask]:
        """The loss at each offset, the excess of each constraint, and whether all that is said of those is sure."""
        witnesses = self._witnesses(offsets)
        loss = self._goal.along(offsets, witnesses)
        is_walled_off = self.is_toward_failures(offsets) | self._is_untried_gain(offsets, loss.mean)
        loss = loss._replace(supported=loss.supported & ~is_walled_off)
        excesses, is_sure = {}, witnesses @ self._unmodeled == 0
        for key, output, low, high in self._limits:
            mean, deviation, supported = output.along(offsets, witnesses)
            deviation = np.hypot(deviation, output.center_error)  # the margin is then an estimate too
            excess = np.maximum(mean - high, low - mean)
            blur = _NEGLIGIBLE * np.minimum(np.linalg.norm(offsets, axis=1), 1)
            is_clear = np.abs(excess - blur) > 3 * deviation
            is_precise = deviation <= np.maximum(_DOUBT * np.abs(mean), blur)
            is_sure &= (supported & (is_clear | is_precise)) | (excess + 10 * deviation + np.abs(mean) < 0)
            excesses[key] = excess - blur
        return loss, excesses, is_sure

    def _add_limits(self, best: Evaluation, is_noisy: bool) -> None:
        at_best, rows = returned(best), [returned(each) for each in self._near.evaluations]
        found = []
        for key, value in at_best.items():
            changes = np.clip([row.get(key, np.nan) for row in rows], -1e100, 1e100) - np.clip(value, -1e100, 1e100)
            ends = (-best._tolerance - value, best._tolerance - value) if key[0] == EQUALITY else (-np.inf, -value)
            if np.any(changes > ends[1] / 2) or np.any(changes < ends[0] / 2):  # or else it is far from its limit
                sizes = np.abs(changes) / np.maximum(self._near.radii, 1e-300)
                size = float(np.median(sizes[sizes > 0]))
                found.append((ends[1] / size, key, changes / size, ends[0] / size))
        for rank, (high, key, changes, low) in enumerate(sorted(found, key=lambda each: each[0])):
            if rank < _MOST_CONSTRAINTS and np.all(np.abs(changes) < 1e30):
                self._limits.append(Limit(key, Output(self._near, changes, is_noisy=is_noisy), low, high))
            else:
                self._unmodeled |= True if high < 3 else ~((low / 2 <= changes) & (changes <= high / 2))

    def _witnesses(self, offsets: Floats) -> Floats:
        """For each offset, the closest evaluations that lie at least as far out in its direction.

        They must do so also once the data is whitened. Or else evaluations in which two values always moved together
        would vouch for moving one alone.
        """
        order = np.argsort(self._near.radii)
        points, beyond = self._near.offsets[order], np.ones((len(offsets), len(order)), dtype=bool)
        for dual, share in ((offsets, 1 - 1e-9), (offsets @ self._whitening, 0.5)):
            beyond &= dual @ points.T >= share * np.sum(dual * offsets, axis=1)[:, None]
        return (beyond & (np.cumsum(beyond, axis=1) <= _WITNESSES))[:, np.argsort(order)].astype(float)

    def _is_untried_gain(self, offsets: Floats, losses: Floats) -> bool:
        """Whether a ray promises a gain in a direction that no mix of the evaluated ones gives.

        The search would have gone there, so ``feasible=`` must have stopped it.
        """
        if losses.min() > -_GAIN:
            return False
        directions = self._near.offsets / np.maximum(self._near.radii, 1e-300)[:, None]
        wanted = offsets[0] / np.linalg.norm(offsets[0])
        return bool(lsq_linear(directions.T, wanted, bounds=(0, 10), method="bvls").cost > 1e-3)

    def is_toward_failures(self, offsets: Floats) -> Mask:
        """Whether evaluations failed in the direction of each offset, at up to twice its distance."""
        broken, radii, lengths = self._whole.broken, self._whole.radii, np.linalg.norm(offsets, axis=1)
        if not broken.any():
            return np.zeros(len(offsets), dtype=bool)
        cosines = self._whole.offsets @ offsets[-1] / np.maximum(radii * lengths[-1], 1e-300)
        order = np.argsort(-cosines)[: min(np.count_nonzero(cosines > 0), 5000)]
        least = np.sort(radii[order])[: 4 * _NEIGHBORS].max(initial=0)
        within = radii[order] <= np.maximum(2 * lengths, least)[:, None]
        closest = within & (np.cumsum(within, axis=1) <= _NEIGHBORS)
        failed: Mask = (closest & broken[order]).sum(axis=1) > closest.sum(axis=1) / 4
        return failed
