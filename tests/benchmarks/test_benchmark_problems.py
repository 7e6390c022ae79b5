"""The suites, and the engineering problems against their published designs."""

import pytest

from benchmarks.suites import SUITES, mixed

PUBLISHED_DESIGNS = {
    "pressure-vessel": [13, 7, 42.0984456, 176.6365959],
    "speed-reducer": [3.5, 0.7, 17, 7.3, 7.71532, 3.350215, 5.286655],
    "coil-spring": [9, 4, 1.223041],
    "concrete-beam": [2, 34, 8.5],
    "gear-train": [16, 19, 43, 49],
    "optional-units": [1, 0, 0, 1, 0.2, 1.280624, 1.954483],
}


@pytest.mark.parametrize("name", PUBLISHED_DESIGNS)
def test_published_design_attains_the_published_optimum(name: str) -> None:
    problem = mixed.build(name)
    fun, constraints = problem.function(PUBLISHED_DESIGNS[name])
    assert fun == pytest.approx(problem.optimum, rel=1e-4, abs=0)
    assert max(constraints, default=0) < 1e-2  # The designs are rounded, and the constraints are not scaled.


@pytest.mark.parametrize("name", [*"ABCDEFGHI", "A20", "A40", "pairs", "clock"])
def test_tuning_suite_shares_no_problem_with_its_twin(name: str) -> None:
    assert not set(SUITES[name].names) & set(SUITES[f"{name}-tune"].names)
