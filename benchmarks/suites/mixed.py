"""Suite C: mixed problems with constraints, conditions and failures. Variants of one function share a suite."""

from __future__ import annotations

from benchmarks.problem import Problem
from benchmarks.suites import architecture, engineering, materials

REPORTING = (
    *("MDBranin", "MDGoldstein", "Halstrup04", "MDCantileveredBeam", "MDCarside", "MDCantileveredBeamHC"),
    *("MDMueller02", "HierarchicalGoldstein", "HierarchicalRosenbrockHC", "NeuralNetwork"),
    *("pressure-vessel", "speed-reducer", "coil-spring", "concrete-beam"),
    *("profile-cantilever", "three-bar-truss"),
)
TUNING = (
    *("MunozZunigaToy", "MDOSY", "MDMueller08", "Mueller01", "Tfaily04", "Jenatton", "SOMDGNCNoAct"),
    *("stepped-cantilever", "gear-train", "optional-units", "column", "coating"),
)
_WRITTEN_HERE = {problem.name: problem for problem in (*engineering.PROBLEMS, *materials.PROBLEMS)}


def build(name: str) -> Problem:
    """Build a problem from whichever collection has it."""
    return _WRITTEN_HERE.get(name) or architecture.build(name)
