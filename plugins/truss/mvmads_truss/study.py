"""The problem, and the plugin that offers it."""

import math
import numbers
import os
from collections.abc import Callable, Iterator
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

import mvmads as mv
from mvmads_truss.display import describe, draw
from mvmads_truss.files import File, ground_structure, read_bars, read_loads, read_nodes, read_sections
from mvmads_truss.model import LOAD_CASE, Design, Sizing, Truss
from mvmads_truss.moves import moves
from mvmads_truss.search import NAME, Resizing

_FILES = ("nodes", "bars", "loads", "sections")
_UNITS = {"length": "in", "force": "kip", "stress": "ksi", "weight": "lb"}


def _published(folder: str, max_stress: float, max_displacement: float) -> dict[str, Any]:
    files = {name: Path(__file__).parent / "cases" / folder / f"{name}.csv" for name in _FILES}
    return files | {"modulus": 1e4, "density": 0.1, "max_stress": max_stress, "max_displacement": max_displacement}


_CASES = {
    "ten-bar": _published("ten-bar", 25, 2) | {"topology": False},
    "ten-bar-topology": _published("ten-bar", 25, 2) | {"topology": True},
    "tower": _published("tower", 40, 0.35) | {"topology": False},
}


def problem(
    *,
    case: str | None = None,
    nodes: File | None = None,
    bars: File | None = None,
    loads: File | None = None,
    sections: File | None = None,
    modulus: float | None = None,
    density: float | None = None,
    max_stress: float | None = None,
    max_displacement: float | None = None,
    buckling: bool = False,
    topology: bool | None = None,
) -> mv.Problem:
    """The lightest pin-jointed truss, with sections from a catalog.

    Parameters
    ----------
    case
        "ten-bar", which is the default without `nodes`, "ten-bar-topology" or "tower". Other arguments change it.
    nodes, bars, loads, sections
        CSV files. Without `bars`, every two nodes may be joined.
    modulus, density
        Of the material, in the units of the files.
    max_stress, max_displacement
        In any bar, and in any direction at any node. Without the latter, displacements are free.
    buckling
        Whether each bar must stay below its Euler load.
    topology
        Whether bars may be left out. For your own nodes, they may by default.
    """
    given = {name: value for name, value in locals().items() if value is not None and name != "case"}
    case = "ten-bar" if case is None and nodes is None else case
    if case is not None and (not isinstance(case, str) or case not in _CASES):
        raise mv.UsageError(f"truss: case is {case!r}, which is not one of {', '.join(map(repr, _CASES))}")
    truss = _truss(({"topology": True} if case is None else _CASES[case]) | given, _UNITS if case else {})
    count, unit = len(truss.edges), truss.units.get
    limits = [mv.Limit("stress", high=truss.max_stress, unit=unit("stress"))]
    if truss.max_displacement is not None:
        limits.append(mv.Limit("displacement", high=truss.max_displacement, unit=unit("length")))
    if truss.buckling:
        limits.append(mv.Limit("buckling", high=1))
    scenarios = {name: {LOAD_CASE: name} for name in truss.loads}
    return mv.Problem(
        truss.evaluate,
        {"bars": mv.Graph(truss.edges, {"section": truss.sections.catalog}, min_count=1 if truss.topology else count)},
        goals=mv.Goal("weight", unit=unit("weight")),
        limits=limits,
        x0=truss.design(dict.fromkeys(range(count), int(truss.sections.areas.argmax()))),
        feasible=truss.feasible if truss.topology else None,
        plugins=[Plugin(truss), "builtin"],
        key=_key(truss),
        max_evals=500 * len(scenarios),
        robustness=mv.Robustness(scenarios=scenarios) if len(scenarios) > 1 else None,
        method=mv.Method.named("auto", searches=[NAME, *mv.Method.named("auto").searches]),
    )


class Plugin:
    """The moves, the search, the description and the picture of one truss. Without one, it only offers the problem."""

    def __init__(self, truss: Truss | None = None) -> None:
        self.__name__ = "truss"
        self.truss = truss

    @mv.hookimpl
    def mvmads_problems(self) -> dict[str, Callable[..., mv.Problem]]:
        return {"truss": problem}

    @mv.hookimpl
    def mvmads_neighbors(self, evaluation: mv.Evaluation, state: mv.State) -> Iterator[mv.Move] | None:
        return None if self.truss is None else moves(self.truss, evaluation, state)

    @mv.hookimpl
    def mvmads_searches(self) -> dict[str, Callable[[], mv.Search]] | None:
        return None if self.truss is None else {NAME: partial(Resizing, self.truss)}

    @mv.hookimpl
    def mvmads_describe(self, x: Design) -> str | None:
        return describe(self.truss, sizing) if self.truss and (sizing := self._stable(x)) else None

    @mv.hookimpl
    def mvmads_picture(self, x: Design, figure: Any) -> bool | None:
        if self.truss is None or not (sizing := self._stable(x)):
            return None
        draw(self.truss, sizing, figure)
        return True

    def _stable(self, x: Design) -> Sizing | None:
        return self.truss.sizing(x) if self.truss and self.truss.feasible(x) else None


def _truss(given: dict[str, Any], units: dict[str, str]) -> Truss:
    if missing := [name for name in ("loads", "sections", "modulus", "density", "max_stress") if name not in given]:
        raise mv.UsageError(f"truss: with your own nodes, also give {', '.join(missing)}")
    for name, value in given.items():
        if name in _FILES:
            is_valid, wanted = isinstance(value, str | os.PathLike), "the path of a CSV file"
        elif name in ("buckling", "topology"):
            is_valid, wanted = isinstance(value, bool | np.bool_), "True or False"
        else:
            is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
            is_valid, wanted = is_number and 0 < float(value) < math.inf, "a finite number above 0"
        if not is_valid:
            raise mv.UsageError(f"truss: {name} must be {wanted}, not {value!r}")
    nodes = read_nodes(given["nodes"])
    loads = read_loads(given["loads"], nodes)
    ends, groups = read_bars(given["bars"], nodes) if "bars" in given else ground_structure(nodes)
    truss = Truss(
        nodes=list(nodes.places),
        coordinates=nodes.coordinates,
        fixed=nodes.fixed,
        ends=np.array(ends, dtype=np.intp).reshape(-1, 2),
        groups=np.array(groups, dtype=np.intp),
        loads=loads,
        sections=read_sections(given["sections"]),
        max_displacement=given.get("max_displacement"),
        **{name: given[name] for name in ("modulus", "density", "max_stress", "buckling", "topology")},
        units=units,
    )
    if not truss.is_stable(groups):
        raise mv.UsageError("truss: even with all its bars it is a mechanism. Check the supports, and brace every node")
    return truss


def _key(truss: Truss) -> dict[str, Any]:
    """What the measurements of a design depend on. The limits are not among that, so a run can resume with others."""
    parts = [truss.coordinates, truss.fixed, truss.ends, truss.groups, *truss.loads.values(), *truss.sections[1:]]
    digest = sha256(repr([truss.nodes, *(each.tolist() for each in parts)]).encode()).hexdigest()[:16]
    return {
        "files": digest,
        "modulus": float(truss.modulus),
        "density": float(truss.density),
        "buckling": truss.buckling,
    }
