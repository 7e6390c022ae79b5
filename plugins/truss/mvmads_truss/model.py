"""A pin-jointed truss, and its linear analysis by the direct stiffness method."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

import mvmads as mv

Design: TypeAlias = dict[str, Any]
Floats: TypeAlias = NDArray[np.float64]
Sizing: TypeAlias = dict[int, int]
"""For each group of bars that is present, the position of its section in the catalog."""

LOAD_CASE = "load_case"
_DISPLACEMENTS = 6  # the largest ones, whose virtual forces are returned
_SINGULAR = 1e-10


class Sections(NamedTuple):
    """A catalog, with the area and the least second moment of area of each row."""

    catalog: mv.Catalog
    areas: Floats
    inertias: Floats


class Analysis(NamedTuple):
    """One load case. Arrays run over all candidate bars, with 0 for those left out. Tension is positive.

    A row of `virtual_forces` is what a unit load would cause, along one of the largest displacements.
    """

    forces: Floats
    stresses: Floats
    buckling: Floats
    displacement: float
    virtual_forces: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Truss:
    """What is fixed in a study, in any consistent units.

    Attributes
    ----------
    coordinates, fixed
        A row for each node, and a column for each direction. So has each of the `loads`.
    ends, groups
        For each candidate bar, its two nodes and its group. A group has one section, and is kept or left out whole.
    """

    nodes: list[str]
    coordinates: Floats
    fixed: NDArray[np.bool_]
    ends: NDArray[np.intp]
    groups: NDArray[np.intp]
    loads: Mapping[str, Floats]
    sections: Sections
    modulus: float
    density: float
    max_stress: float
    max_displacement: float | None
    buckling: bool
    topology: bool
    units: Mapping[str, str]

    @cached_property
    def edges(self) -> list[tuple[str, str]]:
        """The first bar of each group, which stands for it in a design."""
        firsts = np.unique(self.groups, return_index=True)[1]
        return [(self.nodes[first], self.nodes[second]) for first, second in self.ends[firsts]]

    @cached_property
    def lengths(self) -> Floats:
        return np.asarray(np.linalg.norm(np.diff(self.coordinates[self.ends], axis=1)[:, 0], axis=1))

    @cached_property
    def _equilibrium(self) -> Floats:
        """For a unit tension in each bar, the loads on the nodes that would balance it."""
        cosines = np.diff(self.coordinates[self.ends], axis=1)[:, 0] / self.lengths[:, None]
        matrix, bars = np.zeros((len(self.ends), *self.coordinates.shape)), np.arange(len(self.ends))
        matrix[bars, self.ends[:, 0]], matrix[bars, self.ends[:, 1]] = -cosines, cosines
        return matrix

    @cached_property
    def loaded(self) -> NDArray[np.bool_]:
        """The nodes that carry a load in some case, other than straight into a support."""
        return np.asarray(np.any([(loads != 0) & ~self.fixed for loads in self.loads.values()], axis=(0, 2)))

    @cached_property
    def _places(self) -> dict[Any, int]:
        edges = {pair: place for place, edge in enumerate(self.edges) for pair in (edge, edge[::-1])}
        return edges | {name: place for place, name in enumerate(self.sections.catalog.names)}

    def sizing(self, x: Mapping[str, Any]) -> Sizing:
        return {self._places[tuple(bar["edge"])]: self._places[str(bar["section"])] for bar in x["bars"]}

    def design(self, sizing: Sizing) -> Design:
        rows = self.sections.catalog.choices
        return {"bars": [{"edge": self.edges[group], "section": rows[sizing[group]]} for group in sorted(sizing)]}

    def of_bars(self, sizing: Sizing, values: Floats) -> Floats:
        """For each candidate bar, the one of `values` that belongs to its section, or 0."""
        found = np.zeros(len(self.edges))
        found[list(sizing)] = values[list(sizing.values())]
        return found[self.groups]

    def weight(self, sizing: Sizing) -> float:
        return self.density * float(self.of_bars(sizing, self.sections.areas) @ self.lengths)

    def is_stable(self, groups: Collection[int]) -> bool:
        """Whether the bars hold every node that has a bar or a load. This depends on the geometry alone."""
        present = np.isin(self.groups, list(groups))
        matrix = self._equilibrium[present][:, self._free(present)]
        if not 0 < matrix.shape[1] <= matrix.shape[0]:
            return False
        return bool(np.linalg.eigvalsh(matrix.T @ matrix)[0] > _SINGULAR)

    def feasible(self, x: Design) -> bool:
        return self.is_stable(self.sizing(x))

    def analysis(self, sizing: Sizing, case: str) -> Analysis:
        areas = self.of_bars(sizing, self.sections.areas)
        free = self._free(areas > 0)
        matrix, stiffness = self._equilibrium[:, free], self.modulus * areas / self.lengths
        flexibility = np.linalg.inv(matrix.T @ (stiffness[:, None] * matrix))
        moves = flexibility @ self.loads[case][free]
        largest = np.argsort(-np.abs(moves), kind="stable")[:_DISPLACEMENTS]
        virtual = np.sign(moves[largest, None]) * (flexibility[largest] @ matrix.T) * stiffness
        forces = stiffness * (matrix @ moves)
        critical = self.euler_factors * self.of_bars(sizing, self.sections.inertias)
        stresses, buckling = forces / np.where(areas > 0, areas, 1), -forces / np.where(areas > 0, critical, 1)
        return Analysis(forces, stresses, np.maximum(buckling, 0), float(np.abs(moves).max()), virtual)

    @property
    def euler_factors(self) -> Floats:
        """The load at which each bar buckles, pinned at both ends, for a unit second moment of area."""
        return math.pi**2 * self.modulus / self.lengths**2

    def evaluate(self, x: Design) -> mv.Outcome:
        """The measurements in one load case, which the design names if there are several."""
        if not self.is_stable(sizing := self.sizing(x)):
            raise mv.EvaluationFailed("the truss is a mechanism")
        if LOAD_CASE not in x and len(self.loads) > 1:
            raise mv.UsageError(f"truss: give x[{LOAD_CASE!r}], one of {list(self.loads)}, or the problem's robustness")
        found = self.analysis(sizing, x.get(LOAD_CASE, next(iter(self.loads))))
        measured = {
            "weight": self.weight(sizing),
            "stress": abs(found.stresses).max(),
            "displacement": found.displacement,
        }
        if self.buckling:
            measured["buckling"] = found.buckling.max()
        return mv.Outcome(
            measured, info={"forces": found.forces.tolist(), "virtual_forces": found.virtual_forces.tolist()}
        )

    def _free(self, present: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The directions in which nodes can move. A node with no bar and no load drops out."""
        used = self.loaded.copy()
        used[self.ends[present]] = True
        return used[:, None] & ~self.fixed
