"""Thin-film optics at normal incidence from air, for layers that do not absorb.

Layers are listed from the substrate outward. Thicknesses and wavelengths are in nanometers.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]


def reflectance(
    indices: Sequence[float], thicknesses: Sequence[float], wavelengths: ArrayLike, *, substrate: float
) -> Floats:
    """The share of the power that a stack reflects, at each wavelength.

    Examples
    --------
    >>> reflectance([], [], [550], substrate=1.5).round(6).tolist()
    [0.04]
    """
    electric, magnetic = fields(indices, thicknesses, wavelengths, substrate)[-1]
    power: Floats = np.abs((electric - magnetic) / (electric + magnetic)) ** 2
    return power


def fields(
    indices: Sequence[float], thicknesses: Sequence[float], wavelengths: ArrayLike, substrate: float
) -> list[tuple[Complexes, Complexes]]:
    """The fields E and H at each interface, for E = 1 on the substrate, by the layers' characteristic matrices."""
    wavenumbers = 2 * np.pi / np.atleast_1d(np.asarray(wavelengths, dtype=float))
    phases = np.multiply.outer(np.multiply(indices, thicknesses), wavenumbers)
    electric = np.ones(wavenumbers.shape, dtype=complex)
    magnetic = substrate * electric
    found = [(electric, magnetic)]
    for index, cos, sin in zip(indices, np.cos(phases), 1j * np.sin(phases), strict=True):
        electric, magnetic = cos * electric + sin / index * magnetic, sin * index * electric + cos * magnetic
        found.append((electric, magnetic))
    return found


class Sensitivity:
    """How the reflected amplitude r of one stack answers to a thin layer, to first order in its thickness.

    The admittance Y = H/E obeys dY/dz = ik(n² - Y²), and a change of Y at depth z reaches the surface multiplied by
    (E(z)/E_surface)². So one pass through the stack gives the effect of every material at every depth.
    """

    def __init__(
        self, indices: Sequence[float], thicknesses: Sequence[float], wavelengths: Floats, substrate: float
    ) -> None:
        self._indices = indices
        self._wavenumbers = 2 * np.pi / wavelengths
        self._fields = fields(indices, thicknesses, wavelengths, substrate)
        electric, magnetic = self._fields[-1]
        self.amplitude: Complexes = (electric - magnetic) / (electric + magnetic)
        self._gain = -2j * self._wavenumbers / (electric + magnetic) ** 2

    def inside(self, layer: int, heights: Floats) -> Complexes:
        """Dr per nanometer and per unit rise of n², at `heights` above the bottom of a layer: one row for each."""
        index, (electric, magnetic) = self._indices[layer], self._fields[layer]
        phases = np.multiply.outer(index * heights, self._wavenumbers)
        change: Complexes = self._gain * (np.cos(phases) * electric + np.sin(phases) * (1j / index * magnetic)) ** 2
        return change

    def on_top(self, index: float) -> Complexes:
        """Dr per nanometer of a new outermost layer."""
        electric, magnetic = self._fields[-1]
        change: Complexes = self._gain * ((index * electric) ** 2 - magnetic**2)
        return change
