import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult, OptimizeWarning, minimize

import mvmads as mv


def solve(fun, x0, options=None, **arguments):
    options = {"method": "mvmads", "seed": 0} | (options or {})
    return minimize(fun, x0, method=mv.integrations.scipy_method, options=options, **arguments)


def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] - 2.5) ** 2


def test_default_method_solves_the_example_of_scipys_manual():
    constraints = [
        {"type": "ineq", "fun": lambda x: x[0] - 2 * x[1] + 2},
        {"type": "ineq", "fun": lambda x, top: top - x[0] - 2 * x[1], "args": (6,)},
        {"type": "ineq", "fun": lambda x: -x[0] + 2 * x[1] + 2},
    ]
    found = solve(bowl, (2, 0), {"method": None}, bounds=[(0, None), (0, None)], constraints=constraints)
    assert isinstance(found, OptimizeResult)
    assert (found.success, found.status, found.maxcv) == (True, 0, 0)
    assert found.x == pytest.approx([1.4, 1.7], abs=0.02)


@pytest.mark.parametrize("bounds", [Bounds(-1, 0.5), [(-1, 0.5)] * 2, np.array([[-np.inf, 0.5]] * 2), [(None, 0.5)]])
def test_every_form_of_bounds_is_kept(bounds):
    seen = []
    found = solve(lambda x: seen.append(x) or bowl(x), [0, 0], bounds=bounds)
    assert found.x == pytest.approx([0.5, 0.5])
    assert np.max(seen) <= 0.5
    assert found.nfev == len(seen)


@pytest.mark.parametrize(
    "constraint",
    [LinearConstraint([[0, 1]], -5, 2), NonlinearConstraint(lambda x: [x[0], -x[1]], [-np.inf, -2], [3, np.inf])],
)
def test_constraint_objects_are_kept(constraint):
    assert solve(bowl, [5, 5], constraints=constraint).x == pytest.approx([1, 2], abs=0.02)


@pytest.mark.parametrize(
    ("constraint", "nearest"),
    [
        (LinearConstraint([1, 1], 1, 1), [-0.25, 1.25]),
        (LinearConstraint([[1, 0], [2, 0]], [3, 6], [3, 6]), [3, 2.5]),
        ({"type": "eq", "fun": lambda x: x @ x - 1}, np.array([1, 2.5]) / np.hypot(1, 2.5)),
    ],
)
def test_equality_gives_the_nearest_point_on_it(constraint, nearest):
    found = solve(bowl, [2, 0], constraints=constraint, tol=1e-4)
    assert found.success
    assert found.maxcv <= 1e-8
    assert found.x == pytest.approx(nearest, abs=1e-3)
    assert found.fun == bowl(found.x)


def test_keep_feasible_never_evaluates_outside():
    seen = []
    solve(
        lambda x: seen.append(x[1]) or bowl(x), [0, 0], constraints=LinearConstraint([0, 1], ub=1, keep_feasible=True)
    )
    assert 0.99 < max(seen) <= 1


def test_impossible_constraint_gives_the_closest_point_and_no_success():
    found = solve(bowl, [2, 2], constraints={"type": "ineq", "fun": lambda x: -1 - x @ x}, tol=1e-4)
    assert (found.success, found.status) == (False, 2)
    assert found.maxcv == pytest.approx(1, abs=1e-3)


def test_objective_that_always_fails_gives_back_the_start():
    found = solve(lambda x: np.nan, [2, 3], {"maxfev": 10})
    assert (found.success, found.x.tolist(), found.fun) == (False, [2, 3], np.inf)


def test_args_a_gradient_and_an_objective_that_overwrites_its_input():
    def fun(x, center):
        x -= center
        return x @ x, 2 * x

    assert solve(lambda x, c: fun(x.copy(), c), [0, 0], args=(3,), jac=True).x == pytest.approx([3, 3], abs=1e-4)
    assert solve(lambda x, c: fun(x, c)[0], [0, 0], args=3).x == pytest.approx([3, 3], abs=1e-4)


def test_integrality_keeps_whole_numbers():
    found = solve(lambda x: bowl(x + 0.3), [0, 0], {"integrality": [False, True]}, bounds=[(-5, 5), (-0.5, 4.5)])
    assert found.x[0] == pytest.approx(0.7, abs=1e-4)
    assert found.x[1] == 2


def test_callbacks_of_both_styles_follow_the_best_point():
    points, values = [], []
    found = solve(bowl, [0, 0], callback=points.append)
    solve(bowl, [0, 0], callback=lambda intermediate_result: values.append(intermediate_result.fun))
    assert values == [bowl(x) for x in points] == sorted(values, reverse=True)
    assert 5 < len(values) <= found.nit
    assert values[-1] == found.fun


def test_stop_iteration_ends_the_run_with_scipys_status():
    calls = []

    def stop(intermediate_result):
        calls.append(intermediate_result)
        raise StopIteration

    found = solve(bowl, [0, 0], callback=stop)
    assert len(calls) == 1
    expected = minimize(bowl, [0, 0], method="Nelder-Mead", callback=stop)
    assert (found.success, found.status) == (expected.success, expected.status)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(1, 30))
def test_maxfev_is_exact_and_is_no_success(budget):
    seen = []
    found = solve(lambda x: seen.append(bowl(x)) or seen[-1], [0, 0], {"maxfev": budget})
    assert (len(seen), found.nfev, found.fun, found.success, found.status) == (budget, budget, min(seen), False, 1)


def test_maxiter_limits_iterations_and_callbacks():
    points = []
    found = solve(bowl, [0, 0], {"maxiter": 3}, callback=points.append)
    assert (found.nit, len(points), found.status, found.message) == (3, 3, 1, "Reached maxiter.")


def test_looser_tol_costs_less():
    assert solve(bowl, [0, 0], tol=1e-2).nfev < solve(bowl, [0, 0], tol=1e-8).nfev


def test_misspelt_option_and_start_out_of_bounds_warn():
    with pytest.warns(OptimizeWarning, match="Did you mean 'maxfev'"):
        solve(bowl, [0, 0], {"maxfevs": 5}, tol=0.1)
    with pytest.warns(OptimizeWarning, match="outside the bounds"):
        assert solve(bowl, [9, 0], {"maxfev": 1}, bounds=Bounds(0, 1)).x.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(0, 1)] * 3}, "3 entries, but x0 has 2"),
        ({"bounds": [(0, 1), (1, 0)]}, r"bounds\[1\]: low is greater"),
        ({"bounds": [0, 1]}, "pairs"),
        ({"constraints": [bowl]}, r"constraints\[0\] must be"),
        ({"constraints": {"type": "less", "fun": bowl}}, "'eq' or 'ineq'"),
        ({"constraints": NonlinearConstraint(lambda x: x, [0, 0, 0], 9)}, "2 values"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(mv.UsageError, match=message):
        solve(bowl, [0, 0], **arguments)


RULE = {"type": "ineq", "fun": lambda x: 2 - x[1]}


@pytest.mark.parametrize(
    "arguments",
    [
        {"constraints": {"a": RULE}.values()},
        {"constraints": np.array([RULE])},
        {"constraints": iter([RULE])},
        {"constraints": LinearConstraint(sparse.csr_array([[0, 1], [0, 0]]), ub=2)},
        {"constraints": NonlinearConstraint(lambda x: x[:, None], None, [[9], [2]])},
        {"bounds": [(np.array([0.0]), np.array([2.0]))] * 2},
        {"bounds": zip([None, -np.finfo(float).max], [np.nan, 2], strict=True)},
        {"bounds": [], "constraints": RULE},
    ],
)
def test_forms_that_scipys_own_methods_take(arguments):
    assert solve(lambda x: [bowl(x)], [0, 0], tol=1e-3, **arguments).x == pytest.approx([1, 2], abs=0.05)


@pytest.mark.parametrize("is_linear", [True, False])
def test_many_redundant_equalities_are_met(is_linear):
    times = np.arange(1.0, 301)
    rule = LinearConstraint(np.column_stack([times, times]), times, times)
    rule = rule if is_linear else NonlinearConstraint(rule.A.dot, times, times)
    found = solve(bowl, [0, 0], {"method": None, "maxfev": 60}, constraints=rule)
    assert found.x == pytest.approx([-0.25, 1.25], abs=0.01)
    assert found.maxcv <= 1e-8


def test_equalities_in_conflict_are_no_success():
    found = solve(bowl, [0, 0], {"maxfev": 30}, constraints=LinearConstraint([[1, 1], [1, 1]], [0, 1], [0, 1]))
    assert not found.success
    assert found.maxcv >= 0.5 - 1e-9


def test_resumed_run_calls_back_with_the_journals_best_and_checks_its_key(journal):
    first, values = solve(bowl, [0, 0], {"maxfev": 20, "journal": journal, "key": 1}), []
    options = {"maxfev": 40, "journal": journal, "key": 1}
    solve(bowl, [0, 0], options, callback=lambda intermediate_result: values.append(intermediate_result.fun))
    assert max(values) <= first.fun
    with pytest.raises(mv.JournalError, match="another problem"):
        solve(bowl, [0, 0], options | {"key": 2})


def test_linear_constraints_hold_at_every_call_also_from_a_start_that_breaks_them():
    seen, rules = [], [LinearConstraint([1, 1, 1], 1, 1), LinearConstraint([0, 1, -1], ub=0.1)]
    found = solve(
        lambda x: seen.append(x) or bowl(x),
        [0, 2, 0],
        {"method": None},
        bounds=Bounds(0, 2),
        constraints=rules,
        tol=1e-4,
    )
    assert np.sum(seen, axis=1) == pytest.approx(1, abs=1e-9)
    assert max(x[1] - x[2] for x in seen) <= 0.1 + 1e-9
    assert found.x[1] - found.x[2] <= 0.1
    assert found.x == pytest.approx([0.02, 0.54, 0.44], abs=1e-3)  # where the gradient along the edge is 0


def test_default_method_follows_a_curved_equality_with_one_call_for_each_evaluation():
    calls = []
    circle = {"type": "eq", "fun": lambda x: calls.append(x) or x @ x - 1}
    found = solve(bowl, [2, 0], {"method": None}, constraints=circle)
    assert (found.success, len(calls)) == (True, found.nfev)
    assert found.x == pytest.approx(np.array([1, 2.5]) / np.hypot(1, 2.5), abs=1e-3)


def test_linear_constraints_in_conflict_give_the_least_infeasible_point():
    found = solve(bowl, [0, 0], bounds=Bounds(0, 1), constraints=LinearConstraint([1, 1], lb=3), tol=1e-3)
    assert (found.status, found.maxcv) == (2, pytest.approx(1))


def test_journal_of_the_first_release_goes_on_whole_with_its_projected_trials(tmp_path):
    journal, seen = shutil.copy(Path(__file__).with_name("data") / "projected.jsonl", tmp_path), []
    options = {"journal": journal, "maxfev": 30, "method": None}
    found = solve(lambda x: seen.append(x) or bowl(x), [2, 0], options, constraints=LinearConstraint([1, 1], 1, 1))
    assert (len(seen), found.nfev) == (26, 30)
    assert found.x == pytest.approx([-0.25, 1.25], abs=0.01)


@pytest.mark.parametrize(
    ("constraints", "nearest"),
    [
        (LinearConstraint([[1, 1], [-3, -3]], ub=[0.1 + 0.2, -0.9]), [-0.35, 0.65]),
        ([LinearConstraint([1, -1], lb=0), LinearConstraint([1, -1], -5, 0)], [1.5, 1.5]),
        (LinearConstraint([[1, 1], [1, 0], [0, 1]], [-np.inf, 0.1, 0.7], [0.8, np.inf, np.inf]), [0.1, 0.7]),
        (LinearConstraint([[1, 1], [-1, -1]], ub=[1 + 1e-9, -1]), [0, 1]),
        ([{"type": "ineq", "fun": lambda x, s=s: s * (x @ x - 1)} for s in (1, -1)], [5**-0.5, 2 * 5**-0.5]),
        ([LinearConstraint([1, 1], ub=1), NonlinearConstraint(sum, 1, np.inf)], [0, 1]),
        ({"type": "ineq", "fun": lambda x: [x[0] - 0.5, x[1] - 0.5]}, [1, 2]),  # opposite only at the start
    ],
)
def test_an_equality_may_be_written_as_inequalities(constraints, nearest):
    options = {"method": None, "maxfev": 150}
    found = solve(lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2, [0.75, 0.25], options, constraints=constraints)
    assert found.x == pytest.approx(nearest, abs=1e-2)
    assert found.maxcv <= 1e-8
