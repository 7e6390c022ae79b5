"""The hooks, and the problem that they serve."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import mvmads as mv
from mvmads_coating.display import describe, draw
from mvmads_coating.moves import moves
from mvmads_coating.specification import Specification

_DEFAULT = Specification()


class Plugin:
    """The moves, the description and the picture for one specification; by default, for the default one."""

    def __init__(self, specification: Specification | None = None) -> None:
        self.__name__ = "coating"
        self.specification = specification or _DEFAULT

    @mv.hookimpl
    def mvmads_problems(self) -> dict[str, Callable[..., mv.Problem]]:
        return {"coating": problem}

    @mv.hookimpl
    def mvmads_neighbors(self, x: dict[str, Any]) -> Iterator[mv.Move] | None:
        return moves(x, self.specification) if self._knows(x) else None

    @mv.hookimpl
    def mvmads_describe(self, x: dict[str, Any]) -> str | None:
        return describe(x, self.specification) if self._knows(x) else None

    @mv.hookimpl
    def mvmads_picture(self, x: dict[str, Any], figure: Any) -> bool | None:
        if not self._knows(x):
            return None
        draw(x, self.specification, figure)
        return True

    def _knows(self, x: dict[str, Any]) -> bool:
        """Whether `x` has layers of these materials. The hooks abstain on other designs."""
        layers, materials = x.get("layers"), list(self.specification.materials)
        return isinstance(layers, list) and all(
            isinstance(layer, Mapping) and layer.keys() == {"material", "thickness"} and layer["material"] in materials
            for layer in layers
        )


def problem(
    *,
    substrate: float = _DEFAULT.substrate,
    band: tuple[float, float] = _DEFAULT.band,
    points: int = _DEFAULT.points,
    target: float | Sequence[tuple[float, float]] = _DEFAULT.target,
    materials: Mapping[str, float] | list[str] = _DEFAULT.materials,
    max_layers: int = _DEFAULT.max_layers,
    max_thickness: float = _DEFAULT.max_thickness,
    tolerance: float | str | None = None,
) -> mv.Problem:
    """Design a multilayer optical coating: its number of layers, their materials and their thicknesses.

    The arguments are the fields of `Specification`, but `materials` may also list names of the default ones. The
    run starts from a quarter wave of the lowest index. With a `tolerance` on each thickness, in nm or as a share such
    as ``"2%"``, the goal is the mean error of the coatings as built.
    """
    if not isinstance(materials, Mapping):
        materials = _bundled(materials)
    specification = Specification(
        substrate=substrate,
        band=band,
        points=points,
        target=target,
        materials=materials,
        max_layers=max_layers,
        max_thickness=max_thickness,
    )
    lowest = min(specification.materials, key=specification.materials.__getitem__)
    thickness = min(specification.quarter_wave(lowest), specification.max_thickness)
    return mv.Problem(
        specification.deviation,
        specification.space,
        goals=mv.Goal("reflectance error", unit="fraction"),
        x0={"layers": [{"material": lowest, "thickness": thickness}]},
        robustness=None if tolerance is None else mv.Robustness(tolerances={"thickness": tolerance}),
        plugins=[Plugin(specification)],
        key=_key(specification),
        max_evals=5000,
    )


def _key(specification: Specification) -> dict[str, Any]:
    """What the value of a design depends on. Bounds and the choice among bundled materials only change the space."""
    indices = {name: index for name, index in specification.materials.items() if index != _DEFAULT.materials.get(name)}
    return {name: getattr(specification, name) for name in ("substrate", "band", "points", "target")} | {
        "indices": indices
    }


def _bundled(names: Any) -> dict[str, float]:
    known = _DEFAULT.materials
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) and name in known for name in names):
        wanted = f"{{name: refractive index}}, or a list of names from {', '.join(known)}"
        raise mv.UsageError(f"coating: materials must be {wanted}, not {names!r}")
    return {name: known[name] for name in names}
