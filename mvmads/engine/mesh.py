"""The mesh and the frame around one center (dynamic scaling, §2.3 and §3.2)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mvmads.arrays import Floats, Ints, Mask
from mvmads.engine.axes import Axes
from mvmads.engine.candidate import Position
from mvmads.hooks.directions import FINEST_LEVEL
from mvmads.space import Point
from mvmads.space.paths import family

_LOWEST_INDEX = -900
_COARSEST = 1e3  # the largest unit in which convergence is judged, as a multiple of the value, or of 1
_HIGHEST_INDEX = 120


@dataclass(frozen=True)
class MeshRules:
    """What stays the same for a whole run.

    `resolution` is Δ⁰/δ⁰, which is √n in Definition 2.2. Its n is the largest number of numeric variables, so that
    meshes of different dimension nest.
    """

    resolution: float
    anisotropic: bool
    rounds: bool
    grows: bool
    min_frame_size: float


@dataclass(frozen=True, eq=False)
class Mesh:
    """The mesh index r of each numeric variable at `center`, and the sizes that follow from it."""

    rules: MeshRules
    axes: Axes
    center: Point
    index: Ints
    arrival: Position | None = None

    @cached_property
    def values(self) -> Floats:
        return np.array(self.center.values, dtype=float)

    @cached_property
    def gaps(self) -> Floats:
        return self.axes.gaps(self.values)

    @cached_property
    def frame_size(self) -> Floats:
        """Δ = Δ⁰·2^r (Lemma 2.3), but no less than a step."""
        return np.maximum(np.ldexp(self.axes.first_size, self.index), self.gaps)

    @cached_property
    def unit(self) -> Floats:
        """δ⁰."""
        return self.axes.first_size / self.rules.resolution

    @cached_property
    def fineness(self) -> Floats:
        """δ/δ⁰ = 2^(r - |r|) (Lemma 2.3)."""
        exponent = np.maximum(2 * np.minimum(self.index, 0), self.index - FINEST_LEVEL)
        powers: Floats = np.ldexp(np.ones(len(exponent)), exponent)
        return powers

    @cached_property
    def mesh_size(self) -> Floats:
        """δ, which for a stepped variable is a whole number of steps."""
        size = self.unit * self.fineness if self.rules.rounds else np.zeros(len(self.index))
        for column in self.axes.stepped:
            size[column] = self.gaps[column] * max(1.0, np.rint(size[column] / self.gaps[column]))
        return size

    @cached_property
    def at_step(self) -> Mask:
        """The variables whose poll size is down to one step."""
        if not self.axes.stepped:
            return np.zeros(len(self.index), dtype=bool)
        return self.axes.free & (self.frame_size < 1.5 * self.gaps)

    @cached_property
    def dense(self) -> Ints:
        """The columns of the other polled variables, among which directions can become dense."""
        return (self.axes.free & ~self.at_step).nonzero()[0]

    @cached_property
    def level(self) -> int:
        """ℓ = -max r."""
        indices: list[int] = (self.index[self.dense] if len(self.dense) else self.index).tolist()
        return -max(indices, default=0)

    def is_finer_than(self, share: float) -> bool:
        """Whether every poll size is `share` of its first value, or at its step.

        Between huge bounds that share is still a long way, so a poll size must also be small beside its variable.
        """
        if not len(self.dense):
            return True
        if 2.0**-self.level > share or not self.axes.continuous[self.dense].all():
            return False
        return bool((self.frame_size <= share * _COARSEST * np.maximum(np.abs(self.values), 1))[self.dense].all())

    def refined(self, times: int = 1) -> "Mesh":
        """Halve every poll size after a failed iteration (§3.2)."""
        resting = self.at_step if self.rules.anisotropic else False  # so that one success lifts it off its step
        return replace(self, index=np.where(resting, self.index, np.maximum(self.index - times, _LOWEST_INDEX)))

    def coarsened(self, direction: Floats) -> "Mesh":
        """Double the poll sizes of the variables that a success moved most (§3.2).

        Variables have different units, so `direction` is measured in poll sizes.
        """
        moved = np.abs(direction) / self.frame_size
        if not moved.any():
            return self
        if moved.max() <= 0.5 and (np.abs(direction) <= 1.5 * self.gaps).all():
            return self.refined()  # one step won where the frame overshot: a larger frame would leave the run crawling
        index = self.index + 1
        if self.rules.anisotropic:
            dimension = max(int(self.axes.free.sum()), 2)
            left_behind = (self.index < -2) & (self.index < -2 * self.level)
            index = np.where((moved > moved.max() / dimension) | left_behind, index, self.index)
        return replace(self, index=np.minimum(index, _HIGHEST_INDEX if self.rules.grows else 0))

    def moved(self, center: Point, axes: Axes, survivors: Ints, arrival: Position | None = None) -> "Mesh":
        """The mesh at another center. A variable that survives keeps its index; a new one takes its siblings'."""
        if -1 not in survivors.tolist():
            return Mesh(self.rules, axes, center, self.index[survivors], arrival)
        index = np.append(self.index, -self.level)[survivors]
        for column in np.flatnonzero(survivors < 0) if self.rules.anisotropic else ():
            kind = family(center.shape.numeric_paths[column])
            siblings = [old for old, path in enumerate(self.center.shape.numeric_paths) if family(path) == kind]
            if siblings:
                index[column] = self.index[siblings].max()
            elif axes.step[column]:
                index[column] = 0
        return Mesh(self.rules, axes, center, index, arrival)

    def position(self) -> Position:
        """The center in exact terms. A variable that was put on a bound or a step is anchored anew."""
        if self.arrival is None or not (self.arrival.unit is self.unit or np.array_equal(self.arrival.unit, self.unit)):
            return Position(self.values, self.unit, np.zeros(len(self.values)))
        anchor, _, offset = self.arrival
        exact = (self.axes.displaced(anchor, self.unit * offset) == self.values) & (self.axes.step == 0)
        exact &= np.abs(anchor) < np.maximum(1e3 * np.abs(self.values), 1e12 * self.frame_size)  # or digits are lost
        return Position(np.where(exact, anchor, self.values), self.unit, np.where(exact, offset, 0.0))

    def snapped(self, values: Floats) -> Point:
        """The point of the mesh, or of a bound, that is nearest to `values`."""
        if not self.rules.rounds:
            return self.axes.point(self.center, values)
        steps = np.rint(self.axes.apart(values, self.values) / self.mesh_size)
        anchor, unit, offset = self.position()
        on_mesh = self.axes.displaced(anchor, unit * (offset + steps * self.fineness))
        kept = (self.axes.step > 0) | (values <= self.axes.low) | (values >= self.axes.high)
        return self.axes.point(self.center, np.where(kept, values, on_mesh))

    def contains(self, point: Point, survivors: Ints) -> bool:
        """Whether each continuous value of `point` is a whole number of mesh steps from its origin at the center."""
        if not self.rules.rounds:
            return False
        for variable, value, old in zip(point.shape.numerics, point.values, survivors.tolist(), strict=True):
            if variable.step is not None or (old >= 0 and value == self.center.values[old]):
                continue
            if old < 0:
                return False
            before, log = self.center.values[old], self.axes.log[old] and value > 0
            steps = (math.log(value / before) if log else value - before) / float(self.mesh_size[old])
            if not (abs(steps) < 2**40 and abs(steps - round(steps)) <= 1e-6 * min(abs(steps), 1)):
                return False
        return True
