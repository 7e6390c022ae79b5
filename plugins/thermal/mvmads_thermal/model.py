"""The strut, and the power that it takes to keep its cold end and its intercepts cold."""

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import mvmads as mv
from mvmads_thermal.materials import Material

Design: TypeAlias = dict[str, Any]

MIN_THICKNESS = 1.0  # cm
STAGES = (math.nextafter(4.2, 5), 71.0)  # K. From each of these up, a more efficient refrigerator can be used.
_ROUNDING = 1e-9  # share of the length by which the last thickness, a difference, can miss the minimum


class Layer(NamedTuple):
    """One layer, with the temperatures of its two faces."""

    material: str
    thickness: float
    cold: float
    hot: float


@dataclass(frozen=True)
class Load:
    """The force that every layer carries, in N, and the limits that come with it."""

    force: float
    max_mass: float
    max_contraction: float


@dataclass(frozen=True, kw_only=True)
class Strut:
    """What is fixed in a study. Lengths are in cm and temperatures in K."""

    materials: Mapping[str, Material]
    cold: float
    hot: float
    length: float
    load: Load | None = None
    hottest: float | None = None  # if the hot wall has a range: its top, for which the last layer is sized

    @property
    def stages(self) -> tuple[float, ...]:
        return STAGES

    @property
    def goals(self) -> tuple[float, ...]:
        """The temperatures at which an intercept is worth trying."""
        return STAGES

    def layers(self, x: Design) -> list[Layer]:
        """The layers from cold to hot. The last takes what is left of the length."""
        layers, cold, left = [], self.cold, self.length
        for intercept in x["intercepts"]:
            layers.append(Layer(intercept["material"], intercept["thickness"], cold, intercept["temperature"]))
            cold, left = intercept["temperature"], left - intercept["thickness"]
        return [*layers, Layer(x["last_material"], left, cold, self.hot)]

    def feasible(self, x: Design) -> bool:
        """Whether the temperatures rise from layer to layer, and each layer is thick enough."""
        thinnest = MIN_THICKNESS - _ROUNDING * self.length
        return all(layer.cold < layer.hot and layer.thickness >= thinnest for layer in self.layers(x))

    def evaluate(self, x: Design) -> mv.Outcome:
        """P·L/A in W/cm; with a load, the power in W, and the shares by which the limits are passed."""
        layers = self.layers(x)
        power = sum(self.powers(layers))
        if self.load is None:
            return mv.Outcome(power)
        mass, contraction = self.mass(layers), self.contraction(layers)
        excess = {"mass": mass / self.load.max_mass - 1, "contraction": contraction / self.load.max_contraction - 1}
        return mv.Outcome(power, constraints=excess, info={"mass": mass, "contraction": contraction})

    def evaluate_with_flows(self, x: Design) -> mv.Outcome:
        """The same, and in its `info` a list of each quantity that a simulation would give for the layers."""
        outcome, layers = self.evaluate(x), self.layers(x)
        areas = [1.0 if self.load is None else self.area(layer) for layer in layers]
        flows = [self.materials[name].conduction(cold, hot) / d for name, d, cold, hot in layers]
        info = {"heat_flows": list(map(operator.mul, areas, flows)), "work": [self.work(each.cold) for each in layers]}
        if self.load is not None:
            info |= {"areas": areas, "masses": [self.mass([layer]) for layer in layers], **outcome.info}
        return replace(outcome, info=info)

    def powers(self, layers: list[Layer]) -> list[float]:
        """The share of the objective that is spent at the cold face of each layer."""
        powers, outflow = [], 0.0
        for layer in layers:
            scale = self.length if self.load is None else self.area(layer)
            inflow = scale * self.materials[layer.material].conduction(layer.cold, layer.hot) / layer.thickness
            powers.append(self.work(layer.cold) * max(0.0, inflow - outflow))  # adding heat earns no power back
            outflow = inflow
        return powers

    def work(self, temperature: float) -> float:
        """The work to remove one watt: Carnot's, times the inefficiency of a refrigerator at that temperature."""
        inefficiency = 5.0 if temperature < STAGES[0] else 4.0 if temperature < STAGES[1] else 2.5
        return inefficiency * (self.hot / temperature - 1)

    def area(self, layer: Layer) -> float:
        """The cross-section, in cm², that just carries the load at the layer's hot face."""
        strength = self.materials[layer.material].yield_strength
        assert self.load is not None and strength is not None
        return self.load.force / strength(self.hottest if self.hottest and layer.hot == self.hot else layer.hot)

    def mass(self, layers: list[Layer]) -> float:
        mass = 0.0
        for layer in layers:
            density = self.materials[layer.material].density
            assert density is not None
            mass += density * self.area(layer) * layer.thickness
        return mass

    def contraction(self, layers: list[Layer]) -> float:
        """The share of its length by which the strut shrinks as it cools."""
        shrinkage = (d * self.materials[name].mean_contraction(cold, hot) for name, d, cold, hot in layers)
        return sum(shrinkage) / self.length


def design_of(layers: list[Layer]) -> Design:
    """The inverse of `Strut.layers`."""
    intercepts = [{"material": name, "thickness": d, "temperature": hot} for name, d, _, hot in layers[:-1]]
    return {"intercepts": intercepts, "last_material": layers[-1].material}
