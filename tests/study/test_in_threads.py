"""Runs side by side in the threads of one process."""

import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import mvmads as mv
from mvmads.directions.sequences import _sobol_block

SPACE = {name: mv.Real(-5, 5) for name in "abc"}


def cost(x):
    return mv.Outcome(sum((value - 1) ** 4 for value in x.values()), constraints=[sum(x.values()) - 1])


@pytest.mark.parametrize("method", ["auto", "eadmads-2n"])
def test_runs_in_threads_give_what_they_give_alone(tmp_path, method):
    in_step = threading.Barrier(2, timeout=120)

    def run(seed, objective=cost, **options):
        result = mv.minimize(objective, SPACE, method=method, max_evals=25, seed=seed, **options)
        return [each.x for each in result.history]

    def beside_the_other(x):
        in_step.wait()
        return cost(x)

    with ThreadPoolExecutor(2) as pool:
        together = pool.map(lambda seed: run(seed, beside_the_other, journal=tmp_path / str(seed)), [0, 1])
        assert list(together) == [run(0), run(1)]


@pytest.mark.parametrize("method", ["auto", "eadmads-2n", "ltmads-2n"])
def test_a_run_never_swaps_the_warning_filters_which_all_threads_share(monkeypatch, method):
    enter, callers = warnings.catch_warnings.__enter__, []

    def watched(block):
        callers.append(sys._getframe(1).f_globals["__name__"])
        return enter(block)

    monkeypatch.setattr(warnings.catch_warnings, "__enter__", watched)
    _sobol_block.cache_clear()
    mv.minimize(cost, SPACE, method=method, max_evals=40, seed=0)
    assert [name for name in callers if name.startswith("mvmads")] == []
