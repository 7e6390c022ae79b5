"""Suite H: problems with two or three goals from pymoo and SBArchOpt. Variants of one function share a suite."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial

from benchmarks.front import Front, dense_front
from benchmarks.problem import Problem
from benchmarks.suites import architecture
from benchmarks.suites.architecture import SOURCES, Source
from benchmarks.trace import PEER_TRACES

_FRONTS = PEER_TRACES / "fronts.json"


def _pymoo(name: str, discrete: int = 0, levels: int = 5, *, labels: bool = False, **arguments: int) -> Source:
    """Name a problem of pymoo, with its first ``discrete`` variables made integers or labels."""
    discretized = {"n_opts": levels, "n_vars_int": discrete, "cat": labels} if discrete else None
    return Source(name, discretized=discretized, pymoo=arguments)


def cached_front(name: str, compute: Callable[[], Front]) -> Front:
    """Return a reference front, which is computed once. Delete its line in the file to compute it anew."""
    fronts = json.loads(_FRONTS.read_text()) if _FRONTS.exists() else {}
    if name not in fronts:
        fronts[name] = asdict(compute())
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(front)}" for key, front in fronts.items())
        _FRONTS.write_text(f"{{\n{lines}\n}}\n")
    return Front(**fronts[name])


def _build(entry: Source, name: str) -> Problem:
    front = cached_front(name, lambda: Front.through(dense_front(architecture.load(name, entry))))
    return replace(architecture.build(name, entry, every_goal=True), front=front, optimum=0.0)


_SCORED = {
    "zdt1": _pymoo("zdt1", n_var=6),
    "kursawe": _pymoo("kursawe"),
    "dtlz2": _pymoo("dtlz2", n_var=6),
    "tnk": _pymoo("tnk"),
    "truss2d": _pymoo("truss2d"),
    "zdt3-mixed": _pymoo("zdt3", 2, 41, n_var=5),
    "dtlz2-labels": _pymoo("dtlz2", 1, 6, labels=True, n_var=5),
    "MDMOGoldstein": Source("md_mo"),
    "MDWeldedBeam": Source("constrained"),
    "MDCarside": SOURCES["MDCarside"],
    "MOHierarchicalGoldstein": SOURCES["HierarchicalGoldstein"],
    "wfg4-labels": _pymoo("wfg4", 2, 6, labels=True, n_var=6, n_obj=2),
}
_TUNING = {
    "zdt2": _pymoo("zdt2", n_var=6),
    "zdt6": _pymoo("zdt6", n_var=4),
    "dtlz7": _pymoo("dtlz7", n_var=6),
    "bnh": _pymoo("bnh"),
    "ctp1": _pymoo("ctp1", n_var=3),
    "dtlz5-mixed": _pymoo("dtlz5", 1, 21, n_var=5),
    "dtlz4-labels": _pymoo("dtlz4", 1, 6, labels=True, n_var=5, alpha=2),
    "wfg7-labels": _pymoo("wfg7", 2, 6, labels=True, n_var=6, n_obj=2),
    "srn-mixed": _pymoo("srn", 1, 21),
    "MDMOHimmelblau": Source("md_mo"),
    "MDOSY": SOURCES["MDOSY"],
    "MOHierarchicalRosenbrockHC": SOURCES["HierarchicalRosenbrockHC"],
}
SCORED, TUNING = ({name: partial(_build, entry) for name, entry in each.items()} for each in (_SCORED, _TUNING))
