"""The numerical examples of Audet and Dennis, §5. The suite "mads" of the benchmarks runs them to the end."""

import math
from statistics import median

import pytest

import mvmads as mv
from benchmarks.suites import mads_examples


def solve(name, method, **options):
    problem = mads_examples.build(name)
    x0 = {f"x{index}": value for index, value in enumerate(problem.standard_start)}

    def objective(x):
        fun, constraints = problem.function(list(x.values()))
        return mv.Outcome(fun, constraints=constraints)

    budget = mads_examples.budget(problem.dimension)
    return mv.minimize(
        objective, dict.fromkeys(x0, mv.Real(scale=1)), x0=x0, method=method, max_evals=budget, **options
    )


@pytest.mark.parametrize("method", ["gps-2n", "gps-n+1"])
def test_pattern_search_stalls_on_the_ridge(method):
    result = solve("ridge", method)
    assert result.stop is mv.Stop.CONVERGED and result.fun > 2000
    assert result.x["x1"] == pytest.approx(-0.75 * result.x["x0"])


@pytest.mark.parametrize("method", ["ltmads-2n", "ltmads-n+1", mv.Method.named("gps-2n", searches=["random"])])
def test_dense_directions_or_a_random_search_leave_the_ridge(method):
    assert sum(solve("ridge", method, seed=seed, target=1e-9).fun < 1e-8 for seed in range(10)) >= 8


@pytest.mark.parametrize("n", [5, 10])
def test_ltmads_follows_the_sphere_on_which_pattern_search_stalls(n):
    optimum = -math.sqrt(3) * n
    stalled = solve(f"sphere-{n}", "gps-2n")
    assert stalled.stop is mv.Stop.CONVERGED and stalled.fun > 0.9 * optimum
    values = [solve(f"sphere-{n}", "ltmads-2n", seed=seed, target=optimum * (1 - 9e-4)).fun for seed in range(5)]
    assert 0 <= 1 - median(values) / optimum < 1e-3


def test_ltmads_tracks_the_narrowing_region_in_which_pattern_search_stalls():
    assert median(solve("funnel", "ltmads-2n", seed=seed, target=-10.01).fun for seed in range(3)) < -10
    assert solve("funnel", "gps-2n").fun > -10
