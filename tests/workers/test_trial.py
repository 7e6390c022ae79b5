import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import loky
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv
from mvmads.workers.trial import Trials

DIGIT = {"n": mv.Integer(0, 9)}
RUN = {"x0": [{"n": n} for n in range(6)], "batch_size": 6, "max_evals": 6, "method": "mvmads", "seed": 4}


@pytest.mark.parametrize(
    "workers",
    [nullcontext, lambda: nullcontext(2), lambda: ThreadPoolExecutor(2), lambda: loky.ProcessPoolExecutor(2)],
    ids=["in process", "processes", "thread pool", "process pool"],
)
def test_an_objective_has_the_trial_that_ask_would_give_and_a_slot_to_itself(workers, tmp_path):
    def objective(x):
        trial = mv.current_trial()
        (tmp_path / str(trial.slot)).mkdir()  # which fails if another evaluation has the slot
        time.sleep(0.01)
        (tmp_path / str(trial.slot)).rmdir()
        return mv.Outcome(trial.slot, info=[trial.id, trial.seed, trial.x])

    with workers() as given:
        history = mv.minimize(objective, DIGIT, workers=given, **RUN).history
    assert [each.info for each in history] == [
        [each.id, each.seed, each.x] for each in mv.Optimizer(DIGIT, **RUN).ask()
    ]
    assert {each.fun for each in history} <= {0, 1}


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 2**70))
def test_seeds_fit_32_bits_and_differ_between_trials_and_runs(seed):
    seeds = {Trials("run", seed + run).trial(id, {}, 0).seed for run in (0, 1) for id in range(50)}
    assert len(seeds) == 100
    assert 0 < min(seeds) <= max(seeds) < 2**31 - 1


def test_a_resumed_run_goes_on_with_the_same_seeds(journal):
    def run(**options):
        return mv.minimize(lambda x: mv.current_trial().seed, DIGIT, method="mvmads", **options)

    first = run(max_evals=2, journal=journal)
    assert run(max_evals=4, journal=journal) == run(max_evals=4, seed=first.seed)


def test_a_nested_run_gives_the_trial_back_and_there_is_none_outside():
    def objective(x):
        mv.minimize(lambda x: 0, DIGIT, max_evals=1)
        return mv.current_trial().id

    assert [each.fun for each in mv.minimize(objective, DIGIT, **RUN).history] == list(range(6))
    with pytest.raises(mv.UsageError, match="only inside an objective"):
        mv.current_trial()
