import functools
import pickle
import warnings

import numpy as np
import pytest

import mvmads as mv

LINE = {"t": mv.Real(0, 1)}


def run(**options):
    return mv.minimize(lambda x: x["t"], LINE, max_evals=8, seed=0, method="mvmads", **options)


@pytest.mark.parametrize(
    "rule", [lambda x: [False], lambda x: 0.7 - x["t"], lambda x: "no", lambda x: x["t"] > 0.4 or None]
)
def test_feasible_that_gives_no_truth_value_gets_one_warning(rule):
    with pytest.warns(mv.MvmadsWarning, match="`feasible` returned") as caught:
        run(feasible=rule)
    assert len(caught) == 1


@pytest.mark.parametrize("kind", [bool, int, np.bool_, lambda truth: np.array([truth])])
def test_any_form_of_a_truth_value_passes_in_silence(kind):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert run(feasible=lambda x: kind(x["t"] >= 0.25)).fun >= 0.25


def test_feasible_that_gives_an_array_is_an_error_with_advice():
    with pytest.raises(mv.UsageError, match=r"all\(\.\.\.\)"):
        run(feasible=lambda x: np.array([True, True]))


def test_a_decorated_rule_is_judged_by_its_wrapper():
    def rule(x, least):
        return x["t"] >= least

    assert run(feasible=functools.wraps(rule)(lambda x: rule(x, 0.25))).fun >= 0.25
    with pytest.raises(mv.UsageError, match="feasible must be a function of a design"):
        run(feasible=rule)


@pytest.mark.parametrize(
    ("option", "cause"),
    [({"batch_size": 10**9}, "limit of 100,000"), ({"patience": 0}, "at least 1"), ({"retry_failed": "no"}, "True or")],
)
def test_a_bad_option_is_refused_before_the_journal_is_made(journal, option, cause):
    with pytest.raises(mv.UsageError, match=cause):
        run(journal=journal, **option)
    assert not journal.exists()


def test_no_work_goes_into_the_part_of_a_huge_batch_that_the_budget_cuts():
    tests = []
    mv.minimize(lambda x: x["t"], LINE, feasible=lambda x: not tests.append(x), batch_size=100_000, max_evals=5, seed=0)
    assert len(tests) < 5_000


def test_pickling_an_optimizer_points_to_the_journal():
    with pytest.raises(mv.UsageError, match="journal="):
        pickle.dumps(mv.Optimizer(LINE))
