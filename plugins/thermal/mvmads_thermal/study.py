"""The problem, and the plugin that offers it."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

import mvmads as mv
from mvmads_thermal.arguments import chosen, file_name, not_one_of, number, positive
from mvmads_thermal.display import describe, draw
from mvmads_thermal.former_curves import with_curves_in_key
from mvmads_thermal.hot_wall import at_wall, scenarios, wall_temperatures
from mvmads_thermal.materials import Material
from mvmads_thermal.model import MIN_THICKNESS, Design, Layer, Load, Strut, design_of
from mvmads_thermal.moves import MeasuredMoves, Moves
from mvmads_thermal.ranges import check_coverage
from mvmads_thermal.space import StrutSpace, strut_of
from mvmads_thermal.table import bundled, read_materials
from mvmads_thermal.trade_offs import second_goal, traded

MAX_INTERCEPTS = 500
_MAX_MASS = 10.0  # kg
_MAX_CONTRACTION = 0.05


def problem(
    *,
    max_intercepts: int = 10,
    materials: str | Iterable[str] | None = None,
    material_file: str | os.PathLike[str] | None = None,
    cold: float = 4.2,
    hot: float | Sequence[float] = 300.0,
    length: float = 100.0,
    load: float | None = None,
    max_mass: float | None = _MAX_MASS,
    max_contraction: float | None = _MAX_CONTRACTION,
    curves: str = "monotone",
    against: str | None = None,
    moves: str = "model",
) -> mv.Problem:
    """The study of a strut between a cold wall and a hot one.

    Parameters
    ----------
    max_intercepts
        The most intercepts. Fewer are allowed if the length has no room for so many layers of 1 cm.
    materials
        The names to choose from, as a list or with commas between them. By default, all those of the table.
    material_file
        A CSV file to use in place of the bundled table. `materials` may still name bundled ones.
    cold, hot
        The temperatures of the walls, in K. With ``hot=(low, high)`` the goal is the mean power at five temperatures
        across that range, and the limits hold at each.
    length
        In cm.
    load
        The force that the strut carries, in N. With it, the objective is the power in W; without it, P·L/A in W/cm.
    max_mass, max_contraction
        The limits of a strut with a load: by default 10 kg, and 0.05 of its length.
    curves
        Through the points of `material_file`: "monotone", which keeps their shape, or "spline", as in release 0.1.0.
    against
        A second goal to trade the power against: "intercepts", their number, or with a load "mass", in kg.
    moves
        What the moves know: the "model" with its tables, or only the heat flows that evaluations have "measured".

    Examples
    --------
    >>> study = problem(max_intercepts=3)
    >>> round(study.objective(study.x0).fun, 3)
    260.837
    """
    materials = list(materials) if isinstance(materials, Iterator) else materials
    twin: dict[str, Any] = locals() | {"curves": "spline"}
    walls = wall_temperatures(hot)
    strut = Strut(
        materials=_materials(materials, material_file, curves),
        cold=number("cold", cold, "K"),
        hot=walls[0],
        hottest=walls[-1] if walls[1:] else None,
        length=number("length", length, "cm"),
        load=_load(load, max_mass, max_contraction),
    )
    _check(strut)
    _check(replace(strut, hot=walls[-1]))
    count = number("max_intercepts", max_intercepts)
    if not count.is_integer() or not 1 <= count <= MAX_INTERCEPTS:
        wanted = f"a whole number from 1 to {MAX_INTERCEPTS}"
        raise mv.UsageError(f"thermal: max_intercepts must be {wanted}, not {max_intercepts}")
    space = StrutSpace(strut, int(min(count, strut.length // MIN_THICKNESS - 1)))
    if moves not in (kinds := ["model", "measured"]):
        raise mv.UsageError(f"thermal: moves is {moves!r}, which is {not_one_of(str(moves), kinds)}")
    plugins = [Thermal(strut) if moves == "model" else MeasuringThermal(strut)]
    evaluate = strut.evaluate if moves == "model" else strut.evaluate_with_flows
    if strut.hottest and moves != "model":
        raise mv.UsageError("thermal: moves=measured needs one temperature of the hot wall, not a range")
    evaluate = partial(at_wall, strut) if strut.hottest else evaluate
    table = material_file and sha256(Path(file_name("material_file", material_file)).read_bytes()).hexdigest()
    key = {
        "cold": strut.cold,
        "hot": [walls[0], walls[-1]] if walls[1:] else strut.hot,
        "length": strut.length,
        "load": strut.load,
        "table": table,
    }
    goal = mv.Goal("P*L/A", unit="W/cm") if strut.load is None else mv.Goal("power", unit="W")
    second = None if against is None else second_goal(against, strut)
    study = mv.Problem(
        partial(traded, evaluate, second.name) if second else evaluate,
        space,
        goals=[goal, second] if second else goal,
        limits=mv.Limit("mass", unit="kg") if strut.load else None,  # names the unit; a constraint has the bound
        x0=_start(strut),
        feasible=strut.feasible,
        robustness=scenarios(walls),
        plugins=plugins,
        key=key,
        max_evals=10_000 if second else 5000,
    )
    return with_curves_in_key(study, strut, partial(problem, **twin))


class Thermal(Moves):
    """The plugin. Named as ``plugins=["thermal"]``, it learns the strut from the space of the run."""

    @mv.hookimpl
    def mvmads_problems(self) -> dict[str, Callable[..., mv.Problem]]:
        return {"thermal": problem}

    @mv.hookimpl
    def mvmads_finished(self, result: mv.Result) -> None:
        self.strut = self.strut or strut_of(result.space)

    @mv.hookimpl
    def mvmads_describe(self, x: Design) -> str | None:
        return None if self.strut is None else describe(self.strut, x)

    @mv.hookimpl
    def mvmads_picture(self, x: Design, figure: Any) -> bool | None:
        if self.strut is None:
            return None
        draw(self.strut, x, figure)
        return True


class MeasuringThermal(MeasuredMoves, Thermal):
    """The plugin, with moves that use only what evaluations have returned."""


def _materials(
    names: str | Iterable[str] | None, file: str | os.PathLike[str] | None, curves: str
) -> Mapping[str, Material]:
    listed = names.split(",") if isinstance(names, str) else names if isinstance(names, Iterable) else ()
    expected = [str(name).strip() for name in listed]
    table = bundled() if file is None else read_materials(file_name("material_file", file), curves, expected)
    return table if names is None else chosen(names, {**bundled(), **table})


def _load(force: float | None, max_mass: float | None, max_contraction: float | None) -> Load | None:
    if force is None:
        if max_mass not in (None, _MAX_MASS) or max_contraction not in (None, _MAX_CONTRACTION):
            raise mv.UsageError("thermal: max_mass and max_contraction limit a strut with a load; give load (in N) too")
        return None
    return Load(
        positive("load", force, "N"),
        _MAX_MASS if max_mass is None else positive("max_mass", max_mass, "kg"),
        _MAX_CONTRACTION if max_contraction is None else positive("max_contraction", max_contraction),
    )


def _check(strut: Strut) -> None:
    if strut.cold == 0:
        raise mv.UsageError("thermal: cold must be above 0 K, where the work to remove heat is infinite")
    if strut.cold >= strut.hot:
        raise mv.UsageError(f"thermal: cold ({strut.cold:g} K) must be below hot ({strut.hot:g} K)")
    if strut.length < 2 * MIN_THICKNESS:
        raise mv.UsageError(f"thermal: length is {strut.length:g} cm, too short for two layers of {MIN_THICKNESS:g} cm")
    check_coverage(strut)


def _start(strut: Strut) -> Design:
    """The standard start, nylon and teflon with 150 K between them, scaled to this strut and its materials."""
    names = list(strut.materials)
    first, last = "nylon" if "nylon" in names else names[0], "teflon" if "teflon" in names else names[-1]
    middle = float(f"{strut.cold + (strut.hot - strut.cold) * (150 - 4.2) / (300 - 4.2):.14g}")
    half = strut.length / 2
    return design_of([Layer(first, half, strut.cold, middle), Layer(last, half, middle, strut.hot)])
