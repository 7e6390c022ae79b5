import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from mvmads.local.models.quadratic import Quadratics, fit_quadratics, least_known_directions
from mvmads.local.models.subproblem import Box, best_step

seeded = settings(derandomize=True, deadline=None, max_examples=30)


def cube(n, low=-np.inf, high=np.inf):
    return Box(np.eye(n), np.full(n, low), np.full(n, high))


@seeded
@given(st.integers(1, 6), st.integers(0, 10_000))
def test_enough_points_recover_a_quadratic(n, seed):
    rng = np.random.default_rng(seed)
    gradient, root = rng.standard_normal(n), rng.standard_normal((n, n))
    hessian = root + root.T
    steps = rng.uniform(-0.5, 0.5, (3 * n * (n + 3), n))
    changes = steps @ gradient + np.einsum("pi,ij,pj->p", steps, hessian, steps) / 2
    models = fit_quadratics(steps, changes[:, None], np.zeros(1), np.zeros((1, n, n)))
    assert models.gradient[0] == pytest.approx(gradient, abs=0.02)
    assert models.hessian[0] == pytest.approx(hessian, abs=0.1)


def test_repeated_points_do_not_make_the_fit_singular():
    steps = np.array([[1.0, 0.0]] * 5)
    models = fit_quadratics(steps, np.full((5, 1), 3.0), np.zeros(1), np.zeros((1, 2, 2)))
    assert models(steps[:1])[0, 0] == pytest.approx(3, rel=1e-3)


def test_points_on_a_line_say_least_across_it():
    directions, reach = least_known_directions(np.array([[1.0, 1.0], [-0.5, -0.5]]))
    assert abs(directions[0] @ [1, -1]) == pytest.approx(2**0.5)
    assert reach == pytest.approx(0, abs=1e-7)


@seeded
@given(st.integers(1, 6), st.integers(0, 10_000))
def test_the_step_in_a_ball_is_as_low_as_scipys(n, seed):
    rng = np.random.default_rng(seed)
    root = rng.standard_normal((n, n))
    models = Quadratics(np.zeros(1), rng.standard_normal((1, n)), (root + root.T)[None])
    ball = {"type": "ineq", "fun": lambda s: 1 - s @ s}
    reference = minimize(lambda s: models(s[None])[0, 0], np.zeros(n), constraints=ball).fun
    step = best_step(models, cube(n))
    assert np.linalg.norm(step) <= 1.002
    assert models(step[None])[0, 0] <= reference + 1e-4


def test_a_step_slides_along_a_bound():
    models = Quadratics(np.zeros(1), np.array([[-1.0, -1.0]]), np.zeros((1, 2, 2)))
    step = best_step(models, Box(np.eye(2), np.full(2, -9.0), np.array([0.6, 9.0])))
    assert step == pytest.approx([0.6, 0.8], abs=2e-3)


def test_a_step_stops_at_a_constraint():
    # Minimize -a - b subject to a² + b² <= 1/4: the answer is a = b = 1 / (2√2).
    hessians = np.array([np.zeros((2, 2)), 2 * np.eye(2)])
    models = Quadratics(np.array([0, -0.25]), np.array([[-1.0, -1.0], [0, 0]]), hessians)
    assert best_step(models, cube(2)) == pytest.approx([8**-0.5] * 2, abs=1e-5)


def test_a_constraint_out_of_reach_is_approached():
    models = Quadratics(np.array([0, 5.0]), np.array([[1.0, 1.0], [-1.0, 0]]), np.zeros((2, 2, 2)))
    assert best_step(models, cube(2)) == pytest.approx([1, 0], abs=1e-3)
