"""The papers' test problems against S2MPJ, optimagic and their known minima."""

import math

import numpy as np
import pytest

from benchmarks.problem import is_feasible
from benchmarks.suites import SUITES, equal_angle, more_wild, scalable


@pytest.mark.parametrize(
    ("function", "name", "n"),
    [
        (scalable.brown_almost_linear, "BROWNAL", 10),
        (scalable.boundary_value, "MOREBV", 10),
        (scalable.broyden_tridiagonal, "BROYDN3DLS", 10),
        (scalable.powell_singular, "POWELLSG", 8),
        (scalable.penalty_1, "PENALTY1", 10),
        (scalable.penalty_2, "PENALTY2", 10),
        (scalable.variably_dimensioned, "VARDIM", 10),
        (scalable.watson, "WATSON", 12),
        (scalable.rosenbrock, "ROSENBR", 2),
        (scalable.wong_2, "HS113", 10),
    ],
)
def test_smooth_function_agrees_with_s2mpj(function, name, n):
    source = pytest.importorskip("optiprofiler.problem_libs.s2mpj").s2mpj_load(name, n)
    for x in np.random.default_rng(0).uniform(-1, 1, (3, n)):
        assert function(x) == pytest.approx(source.fun(x), rel=1e-9)


def test_integral_equation_is_the_boundary_value_problem_in_another_form():
    from scipy.optimize import minimize

    solution = minimize(scalable.boundary_value, np.zeros(6), tol=1e-12).x
    assert scalable.integral_equation(solution) < 1e-10 < 1e-2 < scalable.integral_equation(np.zeros(6))


@pytest.mark.parametrize(
    ("function", "value", "minimum"),
    [
        *((each, 0, 0) for each in (scalable.maxq, scalable.mxhilb, scalable.active_faces, scalable.brown_2)),
        *((each, 0, 0) for each in (scalable.crescent_1, scalable.crescent_2, scalable.trigonometric)),
        (scalable.lq, math.sqrt(0.5), -9 * math.sqrt(2)),
        (scalable.cb3_1, 1, 18),
        (scalable.cb3_2, 1, 18),
    ],
)
def test_function_has_its_known_minimum(function, value, minimum):
    x = np.full(10, float(value))
    assert function(x) == pytest.approx(minimum)
    assert min(function(x + step) for step in np.random.default_rng(0).normal(0, 0.01, (100, 10))) > minimum


def test_wong_2_has_the_solution_of_hock_and_schittkowski():
    x = np.array([2.171996, 2.363683, 8.773926, 5.095984, 0.9906548, 1.430574, 1.321644, 9.828726, 8.280092, 8.375927])
    assert scalable.wong_2_minimax(x) == pytest.approx(24.3062091, abs=1e-3)
    assert sum(abs(value) < 1e-4 for value in scalable.wong_2_limits(x)) == 6


@pytest.mark.parametrize("name", equal_angle.NAMES)
def test_seeds_reorient_a_problem_and_keep_its_feasible_start(name):
    problem = equal_angle.build(name)
    first, second = (SUITES["equal-angle"].instance(problem, seed) for seed in (0, 1))
    assert is_feasible(problem.evaluate(problem.start(0)))
    assert first.evaluate(first.start(0)) == second.evaluate(second.start(1)) == problem.evaluate(problem.start(0))
    step = np.linspace(0.1, 0.2, problem.dimension)
    assert first.evaluate(first.start(0) + step) != second.evaluate(second.start(1) + step)


def test_more_wild_problems_start_at_their_published_values():
    entries = pytest.importorskip("optimagic.benchmarking.more_wild").MORE_WILD_PROBLEMS
    assert len(set(more_wild.NAMES)) == 3 * 53
    for source in more_wild.SOURCES:
        for form, tolerance in (("smooth", 1e-5), ("noisy", 1.1e-3)):
            problem = more_wild.build(f"{form}-{source}")
            value, _ = problem.evaluate(problem.start(0))
            assert value == pytest.approx(entries[source]["start_criterion"], rel=tolerance), problem.name
    assert sum(more_wild.build(name).variables[0].low == 0 for name in more_wild.NAMES) == 8


@pytest.mark.parametrize("name", more_wild.VECTORIZED)
def test_vectorized_residuals_are_those_of_optimagic(name):
    original = getattr(pytest.importorskip("optimagic.benchmarking.more_wild"), name)
    x = np.random.default_rng(0).normal(size=9)
    assert more_wild.VECTORIZED[name](x) == pytest.approx(original(x))
