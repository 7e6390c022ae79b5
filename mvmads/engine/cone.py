"""Poll directions that keep to the declared linear rules (Lewis and Torczon)."""

from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.engine.axes import Axes
from mvmads.space import Point
from mvmads.space.region import Region

_NEGLIGIBLE = 1e-9


class Rules(NamedTuple):
    """The rules near a center, as ``below <= rows @ step <= above`` with rows of length 1. 0 is always inside."""

    rows: Floats
    below: Floats
    above: Floats

    @classmethod
    def at(cls, axes: Axes, center: Point, columns: Ints, unit: Floats) -> "Rules | None":
        """The rules on steps of `columns`, measured in `unit`. On a log scale they are right to first order."""
        if (region := center.region) is None:
            return None
        values = np.array(center.values, dtype=float)
        rows = region.matrix[:, columns] * (np.where(axes.log, values, 1.0)[columns] * unit)
        return cls.of(rows, region.matrix @ values, region)

    @classmethod
    def of(cls, rows: Floats, totals: Floats, region: Region) -> "Rules | None":
        """From the rates at which a step changes the sums of `region`, and those sums at the center."""
        lengths = np.linalg.norm(rows, axis=1)
        if not (bear := lengths > 0).any():
            return None
        is_equality = region.low == region.high
        below, above = (
            np.where(is_equality, 0, end - totals)[bear] / lengths[bear] for end in (region.low, region.high)
        )
        return cls(rows[bear] / lengths[bear, None], np.minimum(below, 0), np.maximum(above, 0))

    @property
    def equalities(self) -> Floats:
        rows: Floats = self.rows[self.below == self.above]
        return rows


def null_space(rows: Floats) -> Floats:
    """An orthonormal basis, in columns, of the steps that leave all of `rows` unchanged."""
    if not len(rows):
        return np.eye(rows.shape[1])
    _, sizes, basis = np.linalg.svd(rows)
    return basis[(sizes > _NEGLIGIBLE).sum() :].T


def tangent_cone(rules: Rules, low: Floats, high: Floats, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """The steps of length 1 from which a poll is made, near `rules` and the bounds `low` and `high`.

    Returns
    -------
    inside
        A basis, in columns, of the steps that keep the equalities.
    along
        A basis of those that also run along every boundary within one step.
    edges
        In rows, the steps that leave one such boundary and run along the others, or that go onto it. Where more meet
        than there are dimensions, each poll takes another independent few of them.
    """
    inside = null_space(rules.equalities)
    rows = np.vstack([rules.rows[rules.below < rules.above], np.eye(len(low))]) @ inside
    slacks = (
        np.append(rules.above[rules.below < rules.above], high),
        -np.append(rules.below[rules.below < rules.above], low),
    )
    normals, slack = np.vstack([rows, -rows]), np.concatenate(slacks)
    near = np.flatnonzero(slack < np.linalg.norm(normals, axis=1))
    chosen: list[int] = []
    free = np.eye(inside.shape[1])
    for row in near[np.argsort(slack[near] + _NEGLIGIBLE * rng.random(len(near)))]:
        if (length := np.linalg.norm(new := free @ normals[row])) > 1e-6:
            chosen.append(row)
            free -= np.outer(new, new) / length**2
    if not chosen:
        return inside, inside, np.zeros((0, len(low)))
    inward = -np.linalg.pinv(normals[chosen]).T
    onto = -inward * slack[chosen, None]
    edges = np.vstack([inward, onto[slack[chosen] > _NEGLIGIBLE]])
    lengths = np.linalg.norm(edges, axis=1, keepdims=True)
    edges /= np.where(np.arange(len(edges))[:, None] < len(inward), lengths, np.maximum(lengths, 1))
    return inside, inside @ null_space(normals[chosen]), edges @ inside.T
