"""What a coating must do, and what it may be made of."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

import mvmads as mv
from mvmads_coating.optics import Floats, reflectance

MATERIALS = {"MgF2": 1.38, "SiO2": 1.46, "Al2O3": 1.63, "ZrO2": 2.05, "TiO2": 2.35}
"""Nominal refractive indices of evaporated films in the visible."""


@dataclass(frozen=True, kw_only=True)
class Specification:
    """A coating problem. The default is broadband antireflection on crown glass. Lengths are in nanometers.

    Parameters
    ----------
    substrate
        The refractive index of the glass.
    band
        The shortest and the longest wavelength.
    points
        The number of wavelengths, evenly spaced over the band.
    target
        The reflectance wanted, from 0 to 1: one number, or (wavelength, reflectance) pairs joined by straight lines.
    materials
        ``{name: refractive index}``.
    max_layers, max_thickness
        Bounds on the number of layers and on the thickness of each.
    """

    substrate: float = 1.52
    band: tuple[float, float] = (400.0, 700.0)
    points: int = 61
    target: float | Sequence[tuple[float, float]] = 0.0
    materials: Mapping[str, float] = field(default_factory=MATERIALS.copy)
    max_layers: int = 8
    max_thickness: float = 300.0

    def __post_init__(self) -> None:
        self._need("substrate", _within(self.substrate, 1, 10), "a refractive index from 1 to 10")
        is_band = _is_pair(self.band) and _within(self.band[0], 1, 1e6) and _within(self.band[1], self.band[0], 1e6)
        self._need("band", is_band, "[shortest, longest], two wavelengths from 1 to 1e6 nm")
        self._need("points", _within(self.points, 1, 10_000, numbers.Integral), "a whole number from 1 to 10,000")
        pairs = "[wavelength, reflectance] pairs with rising wavelengths"
        self._need("target", _is_target(self.target), f"a reflectance from 0 to 1, or a list of {pairs}")
        self._need("materials", _are_materials(self.materials), "{name: refractive index from 1 to 10}")
        self._need("max_layers", _within(self.max_layers, 1, 200, numbers.Integral), "a whole number from 1 to 200")
        self._need("max_thickness", _within(self.max_thickness, 1, 1e6), "a length from 1 to 1e6 nm")

    def _need(self, name: str, holds: bool, wanted: str) -> None:
        if not holds:
            raise mv.UsageError(f"coating: {name} must be {wanted}, not {getattr(self, name)!r:.200}")

    @cached_property
    def wavelengths(self) -> Floats:
        return np.linspace(*self.band, self.points)

    @cached_property
    def wanted(self) -> Floats:
        """The target at each of the wavelengths."""
        knots = np.array(self.target if np.ndim(self.target) else [(0, self.target)], dtype=float)
        wanted: Floats = np.interp(self.wavelengths, knots[:, 0], knots[:, 1])
        return wanted

    @property
    def space(self) -> mv.Space:
        layer = {"material": mv.Categorical(list(self.materials)), "thickness": mv.Real(0, self.max_thickness)}
        return mv.Space({"layers": mv.Repeat(layer, 0, self.max_layers)})  # type: ignore[arg-type]

    def quarter_wave(self, material: str) -> float:
        """The thickness of a quarter-wave layer at the band's middle frequency."""
        shortest, longest = self.band
        return 2 / (1 / shortest + 1 / longest) / (4 * self.materials[material])

    def spectrum(self, x: Mapping[str, Any], wavelengths: Floats | None = None) -> Floats:
        """The reflectance of a design, by default at the specification's own wavelengths."""
        indices = [self.materials[layer["material"]] for layer in x["layers"]]
        thicknesses = [max(layer["thickness"], 0.0) for layer in x["layers"]]  # a thin one may scatter below 0
        wavelengths = self.wavelengths if wavelengths is None else wavelengths
        return reflectance(indices, thicknesses, wavelengths, substrate=self.substrate)

    def deviation(self, x: Mapping[str, Any]) -> float:
        """The objective: the mean of |reflectance - target|. For antireflection, that is the mean reflectance."""
        return float(np.abs(self.spectrum(x) - self.wanted).mean())


def _within(value: Any, low: float, high: float, kind: type = numbers.Real) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool) and bool(low <= value <= high)  # type: ignore[operator]


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_pair(value: Any) -> bool:
    return _is_list(value) and len(value) == 2


def _is_target(target: Any) -> bool:
    if not _is_list(target):
        return _within(target, 0, 1)
    previous = 0.0
    for pair in target:
        if not (_is_pair(pair) and _within(pair[0], math.nextafter(previous, 1e6), 1e6) and _within(pair[1], 0, 1)):
            return False
        previous = pair[0]
    return len(target) > 0


def _are_materials(materials: Any) -> bool:
    pairs = materials.items() if isinstance(materials, Mapping) else ()
    return bool(pairs) and all(isinstance(name, str) and _within(index, 1, 10) for name, index in pairs)
