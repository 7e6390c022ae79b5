"""The suites, and the engineering problems against their published designs."""

import math
from itertools import product

import numpy as np
import pytest

from benchmarks.problem import Problem, categorical, generator, real
from benchmarks.suites import SUITES, architecture, few, mixed, reactions, sequences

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


@pytest.mark.parametrize("name", [name for name in SUITES if f"{name}-tune" in SUITES])
def test_tuning_suite_shares_no_problem_with_its_twin(name: str) -> None:
    assert not set(SUITES[name].names) & set(SUITES[f"{name}-tune"].names)


@pytest.mark.parametrize("seed", range(3))
def test_shuffled_labels_keep_their_values_and_conditions(seed: int) -> None:
    variables = [categorical(5), real(0, 1, when=[{0: [3]}])]
    shuffled = few.relabeled(Problem("tree", variables, lambda point: (point[0], ())), seed)
    originals = [shuffled.evaluate([label, 0.5])[0] for label in range(5)]
    assert sorted(originals) == [0, 1, 2, 3, 4] != originals
    assert [shuffled.variables[1].is_active({0: label}) for label in range(5)] == [each == 3 for each in originals]


def test_reactions_are_the_whole_published_table() -> None:
    problem = reactions.build("suzuki")  # Its file has a row for each of 3,696 combinations.
    assert math.prod(len(variable.levels) for variable in problem.variables) == 3696
    assert problem.evaluate([0] * 5)[0] == -4.76


def test_inactive_variables_of_a_tree_change_nothing() -> None:
    pytest.importorskip("sb_arch_opt")
    problem, rng = architecture.build_tree("HierBranin"), np.random.default_rng(0)
    for _ in range(40):
        point, other, active = problem.sample(rng), problem.sample(rng), {}
        for index, variable in enumerate(problem.variables):
            if variable.is_active(active):
                active[index] = other[index] = point[index]
        assert problem.evaluate(point) == problem.evaluate(other)


def test_barker_code_has_side_lobes_of_at_most_one() -> None:
    code = [int(chip) for chip in "1111100110101"]  # Six of its twelve side lobes are 1, and the others 0.
    assert sequences.build("autocorrelation-13").evaluate(code)[0] == 6


def test_flow_shop_follows_the_textbook_recurrence() -> None:
    durations, done = generator("data", "flow-shop-30").uniform(1, 99, (5, 30)), np.zeros((6, 31))
    for machine, job in product(range(5), range(30)):
        done[machine + 1, job + 1] = max(done[machine, job + 1], done[machine + 1, job]) + durations[machine, job]
    assert sequences.build("flow-shop-30").evaluate(range(30))[0] == pytest.approx(done[5, 1:].mean())
