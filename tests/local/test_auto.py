import math
import warnings

import numpy as np
import pytest
from scipy.optimize import rosen

import mvmads as mv

pytestmark = pytest.mark.filterwarnings("error")


def reals(n, *bounds):
    return {f"x{i}": mv.Real(*bounds) for i in range(n)}


def vector(x):
    return np.array(list(x.values()), dtype=float)


def test_a_curved_valley_is_followed_in_few_evaluations():
    result = mv.minimize(lambda x: rosen(vector(x)), reals(2), x0={"x0": -1.2, "x1": 1}, max_evals=400, seed=0)
    assert result.fun < 1e-8


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 0), (1, 1e6)])
@pytest.mark.parametrize("units", [(1, 1), (1e3, 1e-3)])
def test_a_vertex_of_two_constraints_is_found_in_any_units(scale, shift, units):
    # Hock and Schittkowski's problem 22: the optimum is 1, at (1, 1), and the start is infeasible.
    def objective(x):
        a, b = vector(x)
        value = (a - 2) ** 2 + (b - 1) ** 2
        return mv.Outcome(scale * value + shift, constraints=np.multiply(units, [a + b - 2, a * a - b]))

    result = mv.minimize(objective, reals(2), x0={"x0": 2, "x1": 2}, max_evals=60, seed=0)
    assert vector(result.x) == pytest.approx([1, 1], abs=1e-3)


def test_integers_move_together_along_a_valley():
    def objective(x):
        return 100 * (x["a"] - x["b"]) ** 2 + (x["a"] + x["b"] - 16) ** 2 + (x["t"] - x["a"] / 10) ** 2

    space = {"a": mv.Integer(0, 10), "b": mv.Integer(0, 10), "t": mv.Real(0, 1)}
    result = mv.minimize(objective, space, x0={"a": 2, "b": 2, "t": 0.2}, max_evals=80, seed=0)
    assert result.x == {"a": 8, "b": 8, "t": pytest.approx(0.8, abs=1e-3)}


def test_restarts_leave_a_local_optimum():
    def objective(x):
        return min((x["t"] - 1) ** 2, 50 * (x["t"] - 9) ** 2 - 1)

    method = mv.Method(restarts=True)
    runs = [mv.minimize(objective, {"t": mv.Real(0, 10)}, x0={"t": 1}, max_evals=2000, seed=0, method=method)]
    runs.append(mv.minimize(objective, {"t": mv.Real(0, 10)}, x0={"t": 1}, max_evals=2000, seed=0, method="mvmads"))
    assert [run.fun for run in runs] == pytest.approx([-1, 0], abs=1e-4)


def test_a_budget_is_used_and_without_one_the_run_converges():
    def objective(x):
        return float(vector(x) @ vector(x))

    assert mv.minimize(objective, reals(2, -1, 2), max_evals=500, seed=0).nfev == 500
    assert mv.minimize(objective, reals(2, -1, 2), seed=0).stop is mv.Stop.CONVERGED


def test_batches_are_full():
    space = {"kind": mv.Categorical(["a", "b", "c"]), "n": mv.Integer(0, 9), **reals(2, -1, 1)}
    optimizer, sizes = mv.Optimizer(space, max_evals=320, batch_size=8, seed=0), []
    while trials := optimizer.ask():
        sizes.append(len(trials))
        for trial in trials:
            x = trial.x
            optimizer.tell(trial, (x["kind"] != "b") + (x["n"] - 4) ** 2 + (x["x0"] - 0.3) ** 2 + abs(x["x1"]))
    assert np.mean(sizes) > 7.5
    assert optimizer.result().fun < 0.01


@pytest.mark.parametrize(("bounds", "step"), [((-1, 1), "space_filling"), ((), "quadratic")])
def test_the_first_batch_is_filled_behind_the_start(bounds, step):
    def objective(x):
        return float(vector(x) @ vector(x))

    x0 = dict.fromkeys(reals(4), 0.5)
    options = {"x0": x0, "batch_size": 6, "max_evals": 100, "seed": 0, "feasible": lambda x: x != x0 | {"x0": 0.55}}
    optimizer = mv.Optimizer(reals(4, *bounds), **options)
    trials = optimizer.ask()
    for trial in trials:
        optimizer.tell(trial, objective(trial.x))
    assert trials[0].x == x0
    assert all(options["feasible"](trial.x) for trial in trials)
    assert [each.step for each in optimizer.result().history] == ["start", *[step] * 5]


def test_the_models_share_a_batch():
    space = {"m": mv.Integer(0, 9), "n": mv.Integer(0, 9), **reals(2, -1, 1)}
    optimizer, sizes = mv.Optimizer(space, max_evals=200, batch_size=8, seed=0), []
    while trials := optimizer.ask():
        sizes.append(len(trials))
        for trial in trials:
            optimizer.tell(trial, rosen(vector(trial.x)))
    steps = [each.step for each in optimizer.result().history]
    batches = np.split(steps, np.cumsum(sizes))
    assert any({"surrogate", "lattice", "quadratic"} <= set(batch) for batch in batches)
    assert max(sizes) == 8


def test_hopeless_neighbors_are_not_polled_on_every_failure():
    def objective(x):
        return 100 * x["label"] + abs(x["a"] - 0.3) + abs(x["a"] + x["b"] - 0.5)

    space = {"label": mv.Categorical(range(61)), "a": mv.Real(0, 1), "b": mv.Real(0, 1)}
    polled = [
        sum(each.step == "neighbor" for each in mv.minimize(objective, space, method=method, seed=0).history)
        for method in (mv.Method(), mv.Method(extended_poll="selective"))
    ]
    assert polled[1] < polled[0] / 2


def test_a_slightly_worse_neighbor_leads_to_a_better_optimum():
    def objective(x):
        return 1 + x["t"] ** 2 if x["kind"] == "a" else 0.5 + 0.52 * (x["t"] - 1) ** 2

    space = {"kind": mv.Categorical(["a", "b"]), "t": mv.Real(-2, 2)}
    options = {"x0": {"kind": "a", "t": 0}, "method": mv.Method(extended_poll="selective"), "seed": 0}
    assert mv.minimize(objective, space, **options).fun == pytest.approx(0.5)
    assert mv.minimize(objective, space, trigger=0, **options).fun == 1


WILD = {
    "constant": lambda v: 1.0,
    "huge": lambda v: 1e280 * math.sin(v.sum()),
    "tiny": lambda v: 1e-300 * (v @ v),
    "cliff": lambda v: v @ v if v[0] > 0.2 else 1e250,
    "steps": lambda v: float(np.floor(3 * v).sum()),
    "mostly failing": lambda v: v @ v if int(1e4 * abs(v.sum())) % 4 == 0 else math.nan,
    "infinite constraint": lambda v: mv.Outcome(v @ v, constraints=[math.inf if v[0] < 0.1 else -math.inf, 0.0]),
    "huge constraint": lambda v: mv.Outcome(v.sum(), constraints=[1e300 * (v @ v - 2)], hard_constraints=[-v[0]]),
    "changing constraints": lambda v: mv.Outcome(v.sum(), constraints=[v @ v - 2] * (1 + (v[0] > 0))),
}


@pytest.mark.parametrize("name", WILD)
@pytest.mark.parametrize("batch_size", [1, 4])
def test_a_model_that_cannot_be_fitted_is_skipped_quietly(name, batch_size):
    space = {**reals(2, -1, 1), "n": mv.Integer(-2, 2), "label": mv.Categorical([0.0, 0.5])}
    with warnings.catch_warnings(action="error"):
        result = mv.minimize(lambda x: WILD[name](vector(x)), space, max_evals=150, seed=1, batch_size=batch_size)
    assert result.nfev == 150
    assert result.success


@pytest.mark.parametrize(("batch_size", "budget"), [(1, 1600), (8, 2600)])
def test_a_kink_across_the_axes_is_followed(batch_size, budget):
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((6, 6)))[0]

    def largest(x):
        return np.abs(rotation @ (vector(x) - 1)).max()

    options = {"max_evals": budget, "batch_size": batch_size, "target": 1e-4}
    runs = (mv.minimize(largest, reals(6, -5, 5), seed=seed, **options) for seed in range(3))
    assert np.median([run.fun for run in runs]) < 2e-4


@pytest.mark.parametrize("edge", ["failure", "feasible"])
def test_an_optimum_on_an_edge_that_gives_no_values_is_reached(edge):
    # The nearest point to (1, ..., 1) with a sum of at most 3 is (0.6, ..., 0.6).
    def objective(x):
        return ((vector(x) - 1) ** 2).sum() if vector(x).sum() <= 3 else None

    feasible = (lambda x: vector(x).sum() <= 3) if edge == "feasible" else None
    result = mv.minimize(objective, reals(5, -5, 5), feasible=feasible, max_evals=900, seed=0)
    assert result.fun == pytest.approx(0.8, abs=2e-3)


def test_a_smooth_problem_is_left_to_the_models():
    result = mv.minimize(lambda x: ((vector(x) - 1) ** 2).sum(), reals(4, -5, 5), max_evals=300, seed=0)
    assert sum(each.step == "evolution" for each in result.history) < 60


@pytest.mark.parametrize("max_evals", [None, 300])
def test_a_much_worse_neighbor_gets_a_descent_once_all_else_has_stalled(max_evals):
    def objective(x):
        return 1 + (x["a"] ** 2 + x["b"] ** 2) if x["kind"] == "near" else 50 * ((x["a"] - 3) ** 2 + (x["b"] + 3) ** 2)

    space = {"kind": mv.Categorical(["near", "far"]), "a": mv.Real(-5, 5), "b": mv.Real(-5, 5)}
    method = mv.Method.named("auto", searches=["quadratic"], restarts=bool(max_evals))
    options = {"x0": {"kind": "near", "a": 0, "b": 0}, "method": method, "max_evals": max_evals, "seed": 0}
    result = mv.minimize(objective, space, **options)
    assert result.fun < 1e-6
    if not max_evals:  # a restart may get there first
        assert next(each.step for each in result.history if each.fun < 1) == "extended_poll"
    narrow = mv.minimize(objective, space, trigger=0.01, **options | {"max_evals": 60})
    assert "extended_poll" not in {each.step for each in narrow.history}
