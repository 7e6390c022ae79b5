"""Many new designs at once, as rows of an encoding: variations of known ones, and samples of the whole space."""

from collections import deque
from itertools import islice
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from mvmads.arrays import Floats, Ints, Mask
from mvmads.engine.run import Run
from mvmads.space import Graph, Point, Repeat
from mvmads.space.sampling import uniform
from mvmads.surrogate.encoding import Designs, Encoding, joined

_BETWEEN = 0.2  # the share of variations on the line through two designs
_DIFFERENCE = 0.1  # and of those that move by the difference of two others
_CROSSED = 0.1  # and of those that take some variables from another
_CHANGES = 1.5  # variables that a mutation changes, on average
_SWITCHED = 6  # variations in one call that may switch other variables on or off, which is slow
_PROJECTIONS = 4
_SAMPLES, _FRESH = 64, 3  # designs from the space's own sampler that are kept, and replaced in each call
_SAMPLED_VARIABLES = 10_000  # in all of those


class Candidates:
    """Varies designs of any shapes together. Its rows may break the declared structure, until `point` mends them."""

    def __init__(self, run: Run, encoding: Encoding) -> None:
        self._run, self._encoding = run, encoding
        self._samples = deque[Point](maxlen=max(min(_SAMPLES, _SAMPLED_VARIABLES // max(run.space._size, 1)), _FRESH))
        self._trees: dict[int, Any] = {}
        self._neighbors: tuple[object, Designs] | None = None
        self._size = (-1, -1)

    @property
    def are_valid(self) -> bool:
        """Whether every row is a design that the run allows."""
        run = self._run
        return not (run.space._has_rules or run.settings.feasible or run.subspaces.customized)

    def point(self, designs: Designs, row: int, like: Point) -> Point | None:
        """A row as a design, within the declared structure and the plugins' bounds. What they hold is as in `like`."""
        run, example = self._run, self._encoding.example(designs.shapes[row])
        point = self._encoding.decode(designs, row, run.subspaces.declared(example))
        settled = run.neighborhood.settled(example, point)
        return settled and run.subspaces.confined(settled, like)

    def variations(
        self, parents: Designs, count: int, reach: tuple[float, float], like: Point, focus: float = 1 / 3
    ) -> Designs:
        """A share of `focus` are of the first parent. Random steps are between the two shares of a range in `reach`."""
        self._lay_out()
        rng, axes, split = self._run.rng, self._encoding.axes, parents.values.shape[1]
        picks = rng.integers(len(parents.shapes), size=(3, count))
        picks[0, : int(focus * count)] = 0
        beside = np.clip(picks[0] + rng.choice([-2, -1, -1, 1, 1, 2], count), 0, len(parents.shapes) - 1)
        picks[1] = np.where(rng.random(count) < 0.5, beside, picks[1])
        old, mate, third = (parents.at(rows) for rows in picks)
        kind, size = rng.random((count, 1)), split + old.labels.shape[1]
        is_between, is_moved = kind < _BETWEEN, (kind >= _BETWEEN) & (kind < _BETWEEN + _DIFFERENCE)
        is_crossed = (kind > 1 - _CROSSED) & (rng.random((count, size)) < 0.5) & ~self._is_joint
        is_mutant = (kind > _BETWEEN + _DIFFERENCE) & (kind < 1 - _CROSSED) | (rng.random((count, 1)) < 0.2)

        toward, along = is_between * rng.uniform(-0.7, 1.0, (count, 1)), is_moved * rng.uniform(0, 0.7, (count, 1))
        change = (toward + is_crossed[:, :split]) * axes.apart(mate.values, old.values)
        change += along * axes.apart(mate.values, third.values)
        change[np.isnan(change)] = 0
        labels = np.where(is_crossed[:, split:] & (old.labels >= 0) & (mate.labels >= 0), mate.labels, old.labels)
        if self._is_ordered.any():
            leaps = toward * (mate.labels - old.labels) + along * (mate.labels - third.labels) * (third.labels >= 0)
            follows = self._is_ordered & ~self._is_joint[split:] & (old.labels >= 0) & (mate.labels >= 0)
            labels = np.where(follows, np.clip(labels + np.rint(leaps).astype(int), 0, self._levels - 1), labels)

        is_active = np.hstack([old.values == old.values, labels >= 0]) & ~self._is_joint
        draws = np.where(is_active, rng.random((count, size)), 2.0)
        chance = rng.exponential(_CHANGES / np.maximum(is_active.sum(axis=1, keepdims=True), 1))
        mutated = is_mutant & is_active & (draws <= np.maximum(chance, draws.min(axis=1, keepdims=True, initial=2)))
        lengths = reach[0] * (reach[1] / reach[0]) ** rng.random((count, 1))
        steps, gaps = rng.standard_normal(old.values.shape) * lengths * self._widths, axes.gaps(old.values)
        moves_too = is_mutant & axes.continuous & (rng.random((count, 1)) < 0.4)
        change += (mutated[:, :split] | moves_too) * np.where(np.abs(steps) < gaps, np.sign(steps) * gaps, steps)
        if labels.size:
            labels = np.where(mutated[:, split:], self._other_labels(labels, lengths, mutated[:, split:]), labels)
        new = Designs(self._on_steps(old.values, axes.displaced(old.values, change)), labels, old.shapes)
        self._reorder(new)
        self._exchange(new, lengths)
        if self._run.space._has_rules:
            self._toward_rules(new)
        return self._switched(old, new, like) if self._is_parent.any() else new

    def anywhere(self, count: int, like: Point) -> Designs:
        """Designs from all over the space, as many of each shape. Plain sampling seldom draws the small ones."""
        self._lay_out()
        run, rng, encoding = self._run, self._run.rng, self._encoding
        is_plain = not (self._is_parent.any() or encoding.lists or run.space._has_rules)
        wanted = 0 if is_plain else _FRESH if self._samples else self._samples.maxlen
        self._samples.extend(uniform(run.space, rng, like) for _ in range(wanted or 0))
        samples = encoding.encode([like, *self._samples])
        weights = 1 / np.bincount(samples.shapes)[samples.shapes]
        old = samples.at(rng.choice(len(weights), count, p=weights / weights.sum()))
        if run.space._has_rules:
            return joined([samples, self.variations(old, max(count - len(weights), 1), (0.03, 0.3), like, 0)])
        axes, (middle, width), split = encoding.axes, encoding.ranges, old.values.shape[1]
        # A little beyond the bounds, so that some designs lie on them.
        coordinates = middle + width * rng.uniform(-0.55, 0.55, old.values.shape) + 0 * old.values
        values = self._on_steps(old.values, axes.displaced(old.values, coordinates - axes.coordinates(old.values)))
        labels = np.where(old.labels < 0, -1, (rng.random(old.labels.shape) * self._levels).astype(int))
        is_kept = self._is_parent | self._is_joint
        return Designs(
            np.where(is_kept[:split], old.values, values), np.where(is_kept[split:], old.labels, labels), old.shapes
        )

    def neighbors(self, center: Point, count: int) -> Designs:
        """Up to `count` of those of `center`, if it has a list whose length or whose edges no variation changes."""
        lists = (center.shape.variables[path] for path in center.shape.lengths)
        if not any(isinstance(each, Graph) or (isinstance(each, Repeat) and len(each._lengths) > 1) for each in lists):
            return self._encoding.encode([])
        if self._neighbors is None or self._neighbors[0] != (center.discrete, self._encoding.size):
            points = [each.point for each in self._run.neighborhood.of(center)]
            self._neighbors = (center.discrete, self._encoding.size), self._encoding.encode(points)
        designs = self._neighbors[1]
        return designs.at(self._run.rng.permutation(len(designs.shapes))[:count])

    def _lay_out(self) -> None:
        encoding = self._encoding
        if self._size == encoding.size:
            return
        self._size, self._is_parent, self._widths = encoding.size, encoding.parents, encoding.ranges[1]
        self._levels = np.array([len(each.choices) for each in encoding.categoricals], dtype=int)
        self._is_ordered = np.array([each.ordered for each in encoding.categoricals], dtype=bool)
        self._is_joint = np.append(np.zeros(encoding.size[0], dtype=bool), encoding.joint_labels)
        keys = {
            path: each.unique for path, each in encoding.lists.items() if each.unique and not isinstance(each, Graph)
        }
        members = (encoding.fields(path).get((True, () if key is True else (key,))) for path, key in keys.items())
        self._sets = [np.array(each) for each in members if each and self._levels[each[0]] > len(each)]
        self._orders = [
            fields
            for path, variable in encoding.lists.items()
            if not (variable.unordered or variable.sorted_by) and (fields := encoding.fields(path))
        ]

    def _on_steps(self, old: Floats, new: Floats) -> Floats:
        axes = self._encoding.axes
        new = np.minimum(np.maximum(new, axes.low), axes.high)
        if not axes.stepped:
            return new
        return np.where(
            axes.step > 0, old + np.rint((new - old) / np.where(axes.step > 0, axes.step, 1)) * axes.step, new
        )

    def _other_labels(self, labels: Ints, lengths: Floats, wanted: Mask) -> Ints:
        """Any other label or, where they are ordered or have attributes, mostly one nearby."""
        rng, levels = self._run.rng, self._levels
        other = (labels + 1 + (rng.random(labels.shape) * (levels - 1)).astype(int)) % levels
        if self._is_ordered.any():
            leaps = rng.standard_normal(labels.shape) * lengths * levels
            beside = np.clip(labels + (np.sign(leaps) * np.ceil(np.abs(leaps))).astype(int), 0, levels - 1)
            other = np.where(self._is_ordered, beside, other)
        for column, variable in enumerate(self._encoding.categoricals):
            places = self._encoding.attributes.coordinates(variable)
            if places is not None and not variable.ordered and len(places) > 2:
                rows = np.flatnonzero(wanted[:, column] & (rng.random(len(labels)) < 0.7))
                if self._trees.get(id(variable), [None])[0] is not places:
                    self._trees[id(variable)] = places, KDTree(places)
                tree = self._trees[id(variable)][1]
                steps = rng.standard_normal((len(rows), places.shape[1])) * lengths[rows]
                first, second = tree.query(places[labels[rows, column]] + steps, 2, eps=0.5)[1].T
                other[rows, column] = np.where(first == labels[rows, column], second, first)
        return np.asarray(other)

    def _exchange(self, designs: Designs, lengths: Floats) -> None:
        """In most rows, put another label in the place of one member of each set."""
        rng, labels, rows = self._run.rng, designs.labels, np.arange(len(designs.shapes))
        for columns in self._sets:
            members = labels[:, columns]
            chosen = columns[(rng.random(len(rows)) * (members >= 0).sum(axis=1)).astype(int)]
            wanted = np.arange(labels.shape[1]) == chosen[:, None]
            others = self._other_labels(labels, lengths, wanted)[rows, chosen]
            is_taken = (members != others[:, None]).all(axis=1) & (members[:, 0] >= 0) & (rng.random(len(rows)) < 0.7)
            labels[rows[is_taken], chosen[is_taken]] = others[is_taken]

    def _reorder(self, designs: Designs) -> None:
        """In some rows, exchange two items of a list, reverse the stretch between them, or move one past it."""
        rng, count = self._run.rng, len(designs.shapes)
        for fields in self._orders:
            tables = [(designs.labels if name[0] else designs.values, columns) for name, columns in fields.items()]
            first = tables[0][0][:, tables[0][1]]
            lengths = (first >= 0 if first.dtype.kind == "i" else first == first).sum(axis=1, keepdims=True)
            low, high = np.sort((rng.random((2, count, 1)) * lengths).astype(int), axis=0)
            is_order = self._encoding.joint_labels[tables[0][1][0]] if first.dtype.kind == "i" else False
            kind, places = rng.integers(5 if is_order else 20, size=(count, 1)), np.arange(first.shape[1])
            swapped = np.where(places == low, high, np.where(places == high, low, places))
            forth, back = np.where(places == high, low, places + 1), np.where(places == low, high, places - 1)
            sources = np.select(
                [kind == each for each in range(4)], [swapped, low + high - places, forth, back], places
            )
            sources = np.where((low <= places) & (places <= high), sources, places)
            for table, columns in tables:
                table[:, columns] = np.take_along_axis(table[:, columns], sources, axis=1)

    def _toward_rules(self, designs: Designs) -> None:
        """Project all rows at once onto their linear rules, by turns (Kaczmarz). `point` finishes that exactly."""
        axes = self._encoding.axes
        for number in np.unique(designs.shapes).tolist():
            shape = self._encoding.example(number).shape
            if (region := shape.region) is None or ((columns := self._encoding.columns(shape)[0]) < 0).any():
                continue
            cells = np.ix_(designs.shapes == number, columns)
            values, low, high = designs.values[cells], axes.low[columns], axes.high[columns]
            normals = region.matrix * np.where(axes.log[columns], values.mean(axis=0), self._widths[columns]) ** 2
            normals /= np.maximum((normals * region.matrix).sum(axis=1, keepdims=True), 1e-300)
            for _ in range(_PROJECTIONS):
                sums = values @ region.matrix.T
                misses = np.minimum(np.maximum(sums, region.low), region.high) - sums
                shares = misses / np.sqrt(np.maximum((misses != 0).sum(axis=1, keepdims=True), 1))
                values = np.minimum(np.maximum(values + shares @ normals, low), high)
            designs.values[cells] = values

    def _switched(self, old: Designs, new: Designs, like: Point) -> Designs:
        """A row whose parents have changed may have another shape. The first few get that, and the others go back."""
        split = old.values.shape[1]
        differs = np.hstack([np.nan_to_num(old.values - new.values) != 0, old.labels != new.labels]) & self._is_parent
        rows = self._run.rng.permutation(np.flatnonzero(differs.any(axis=1)))
        points = [point for row in islice(rows, _SWITCHED) if (point := self.point(new, row, like))]
        values, labels = (
            np.where(differs[:, :split], old.values, new.values),
            np.where(differs[:, split:], old.labels, new.labels),
        )
        return joined([Designs(values, labels, old.shapes), self._encoding.encode(points)])
