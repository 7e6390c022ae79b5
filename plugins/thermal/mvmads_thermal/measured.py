"""A strut as far as evaluations have shown it, for moves that may not consult the model or its tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

import mvmads as mv
from mvmads_thermal.model import Layer, Strut

_RECENT = 200  # evaluations that are read
_KNOTS, _POINTS = 14, 96  # of the logarithm of a conductivity, and of its integral
_MOST_LAYERS = 120  # of one material, in its fit
_SMOOTHING, _STEPS = 0.03, 12
_GRID = 160
_JUMP = 1.02  # the least ratio of two refrigerators' efficiencies that counts as a step


class Reading(NamedTuple):
    """What an evaluation has returned for one layer. `work` is that of the refrigerator at its cold face."""

    layer: Layer
    heat_flow: float
    work: float
    area: float
    mass: float


class Conduction:
    """∫ k dT, with log k piecewise linear in log T, fitted to layers' heat flows by Gauss-Newton steps."""

    def __init__(self, readings: Sequence[Reading], cold: float, hot: float) -> None:
        seen = {each.layer[2:]: each.heat_flow * each.layer.thickness / each.area for each in readings}
        self._exact = seen
        self._edges = np.geomspace(cold, hot, _POINTS + 1)
        wide = [(faces, value) for faces, value in seen.items() if faces[1] > faces[0] * (1 + 1e-6) and value > 0]
        wide = wide[:: len(wide) // _MOST_LAYERS + 1]
        self._conductivity = np.ones(_POINTS)
        if wide:
            self._fit(np.array([self._overlap(*faces) for faces, _ in wide]), np.array([value for _, value in wide]))

    def conduction(self, cold: float, hot: float) -> float:
        return self._exact.get((cold, hot)) or float(self._overlap(cold, hot) @ self._conductivity)

    def integrals(self, temperatures: Any) -> Any:
        """From the cold wall to each of `temperatures`."""
        return np.interp(temperatures, self._edges, np.append(0, np.cumsum(np.diff(self._edges) * self._conductivity)))

    def _overlap(self, cold: float, hot: float) -> Any:
        return np.diff(np.clip(self._edges, cold, hot))

    def _fit(self, overlaps: Any, values: Any) -> None:
        places = np.linspace(0, _KNOTS - 1, _POINTS)
        hats = np.maximum(1 - np.abs(places[:, None] - np.arange(_KNOTS)), 0)
        penalty = _SMOOTHING * np.vstack([np.diff(np.eye(_KNOTS), 2, axis=0), 0.1 * np.diff(np.eye(_KNOTS), axis=0)])
        logs = np.full(_KNOTS, np.log(values / overlaps.sum(axis=1)).mean())
        for _ in range(_STEPS):
            parts = overlaps * np.exp(hats @ logs)
            slopes = np.vstack([parts @ hats / parts.sum(axis=1, keepdims=True), penalty])
            misses = np.concatenate([np.log(values / parts.sum(axis=1)), -penalty @ logs])
            step = np.linalg.lstsq(slopes, misses, rcond=None)[0]
            logs += step / max(np.abs(step).max(), 1)
            if np.abs(step).max() < 1e-3:
                break
        self._conductivity = np.exp(hats @ logs)


@dataclass(frozen=True, kw_only=True)
class MeasuredStrut(Strut):
    """It has the walls, the length and the limits of a study, and estimates all else from `readings`.

    A material that no evaluation has had is taken to be like all the others together.
    """

    readings: Mapping[str, Sequence[Reading]]
    temperatures: Any
    inefficiencies: Any

    @classmethod
    def of(cls, strut: Strut, evaluations: Sequence[mv.Evaluation]) -> "MeasuredStrut":
        every = [reading for each in evaluations for reading in readings_of(strut, each)]
        readings = {name: [each for each in every if each.layer.material == name] or every for name in strut.materials}
        materials: Any = {name: Conduction(each, strut.cold, strut.hot) for name, each in readings.items()}
        found = {each.layer.cold: each.work / (strut.hot / each.layer.cold - 1) for each in every}
        temperatures, inefficiencies = np.array(sorted(found.items())).T
        walls: Any = {name: getattr(strut, name) for name in ("cold", "hot", "length", "load")}
        return cls(
            materials=materials, **walls, readings=readings, temperatures=temperatures, inefficiencies=inefficiencies
        )

    @cached_property
    def stages(self) -> tuple[float, ...]:
        """The lowest temperature that has been seen above each step in the refrigerators' efficiency."""
        return tuple(high for _, high in self._steps())

    @cached_property
    def goals(self) -> tuple[float, ...]:
        """Those temperatures and, to find each step by bisection, one further down."""
        lower = (low + (high - low) * (0.5 if low > self.cold else 1e-3) for low, high in self._steps())
        return (*self.stages, *lower)

    def work(self, temperature: float) -> float:
        """Carnot's, times the inefficiency that has been seen next below it. A guess at a step hopes for the next."""
        place = np.searchsorted(self.temperatures, temperature, side="right") - 1
        place += temperature in self.goals and temperature != self.temperatures[place]
        return float(self.inefficiencies[place]) * (self.hot / temperature - 1)

    def area(self, layer: Layer) -> float:
        hot, areas, _ = self._sections[layer.material]
        return float(np.interp(layer.hot, hot, areas))

    def mass(self, layers: list[Layer]) -> float:
        return sum(float(np.interp(each.hot, *self._sections[each.material][::2])) * each.thickness for each in layers)

    def best_layers(self, count: int, also: Sequence[float]) -> list[Layer]:
        """Up to `count` layers with the least estimated power, on a grid of temperatures that has those in `also`.

        With balanced thicknesses the power goes with (Σ √aᵢ)², so they are a shortest path from wall to wall.
        """
        inner = [
            each for each in (*np.geomspace(self.cold, self.hot, _GRID)[1:-1], *also) if self.cold < each < self.hot
        ]
        grid = np.unique([self.cold, *inner, self.hot])
        work, names = np.array([self.work(each) for each in grid]), list(self.materials)
        materials: Any = self.materials
        integrals = np.array([materials[name].integrals(grid) for name in names])
        areas = np.array([np.interp(grid, *self._sections[name][:2]) for name in names])
        heats = areas[:, None] * (integrals[:, None] - integrals[:, :, None])
        path = _shortest_path(heats.min(axis=0), work[:, None] - work, count)
        return [
            Layer(names[heats[:, low, high].argmin()], 0.0, *grid[[low, high]].tolist()) for low, high in pairwise(path)
        ]

    @cached_property
    def _sections(self) -> dict[str, Any]:
        """For each material, rising temperatures of a hot face, with the area and the mass of a centimeter there."""
        return {
            name: np.array(sorted((each.layer.hot, each.area, each.mass / each.layer.thickness) for each in readings)).T
            for name, readings in self.readings.items()
        }

    def _steps(self) -> list[tuple[float, float]]:
        places = np.flatnonzero(self.inefficiencies[:-1] > _JUMP * self.inefficiencies[1:])
        return [(float(self.temperatures[place]), float(self.temperatures[place + 1])) for place in places]


def _shortest_path(heats: Any, savings: Any, count: int) -> list[int]:
    """From the first temperature to the last in 2 to `count` layers, whose balanced heat flows never fall.

    An intercept that had to add heat would earn nothing, and the power would not be a sum over the layers.
    """
    places, is_layer = np.arange(len(heats)), np.triu(savings > 0, 1)
    lengths = np.where(is_layer, np.sqrt(np.abs(heats * savings)), np.inf)
    flows = heats / np.where(is_layer, savings, 1)
    order = np.argsort(flows, axis=0)
    # For each layer from j to k, how many of the layers that end at j have no greater flow.
    allowed = np.array([np.searchsorted(flows[order[:, j], j], flows[j], side="right") for j in places])
    sums = [np.where(places[:, None] == 0, lengths, np.inf)]  # by the number of layers, and the faces of the last
    for _ in range(count - 1):
        least = np.minimum.accumulate(np.take_along_axis(sums[-1], order, axis=0), axis=0)
        sums.append(np.where(allowed > 0, least[allowed - 1, places[:, None]], np.inf) + lengths)
    used = 1 + int(np.argmin([each[:, -1].min() for each in sums[1:]]))
    path = [len(heats) - 1, int(sums[used][:, -1].argmin())]
    for earlier in reversed(sums[:used]):
        hot, cold = path[-2:]
        path.append(int(np.where(flows[:, cold] <= flows[cold, hot], earlier[:, cold], np.inf).argmin()))
    return path[::-1]


def readings_of(strut: Strut, evaluation: mv.Evaluation) -> list[Reading]:
    """Its readings, if it has any. Without a load, areas are 1 and masses 0."""
    info = evaluation.info if isinstance(evaluation.info, Mapping) and not evaluation.error else {}
    if "heat_flows" not in info:
        return []
    layers = strut.layers(evaluation.x)
    columns = (
        info["heat_flows"],
        info["work"],
        info.get("areas", [1] * len(layers)),
        info.get("masses", [0] * len(layers)),
    )
    return [Reading(*each) for each in zip(layers, *columns, strict=True)]


def telling(evaluation: mv.Evaluation, state: mv.State) -> list[mv.Evaluation]:
    """The evaluations to learn from: a thinning of the old ones, the recent ones, and last the one at the design."""
    history = state.history
    old = history[: -_RECENT // 2 : len(history) // (_RECENT // 2) + 1]
    return [*state.known[-_RECENT:], *old, *history[-_RECENT // 2 :], evaluation]
