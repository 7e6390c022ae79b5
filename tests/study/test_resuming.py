import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv
from tests.bracket import SPACE, cost, run


def stop_after(count):
    return lambda evaluation: evaluation.id >= count - 1


@pytest.mark.parametrize("method", ["mvmads", "auto"])
@pytest.mark.parametrize("batch_size", [1, 4])
def test_a_stopped_run_goes_on_as_if_never_stopped(journal, method, batch_size):
    unbroken, calls = run(method=method, batch_size=batch_size)
    _, first = run(journal, method=method, batch_size=batch_size, callback=stop_after(11))
    resumed, second = run(journal, method=method, seed=None)
    assert resumed == unbroken
    assert first + second == calls


def test_a_finished_journal_costs_no_evaluation_and_is_left_as_it_is(journal):
    finished, _ = run(journal)
    before = journal.read_bytes()
    assert run(journal) == (finished, [])
    assert journal.read_bytes() == before


def test_a_finished_journal_is_not_replayed(journal):
    run(journal)
    run(journal, neighbors=lambda x: pytest.fail("the engine ran"))


@pytest.mark.parametrize("batch_size", [1, 4])
def test_a_larger_budget_goes_on(journal, batch_size):
    _, first = run(journal, max_evals=7, batch_size=batch_size)
    result, second = run(journal, max_evals=30)
    assert (result, first + second) == run(batch_size=batch_size)


def test_a_smaller_budget_keeps_every_evaluation(journal):
    finished, _ = run(journal)
    result, calls = run(journal, max_evals=5)
    assert (result.history, calls) == (finished.history, [])


def test_max_time_starts_anew_after_the_replay(journal):
    first, _ = run(journal, max_evals=10)
    result, calls = run(journal, max_time=0)
    assert (result.history, result.stop, calls) == (first.history, mv.Stop.MAX_TIME, [])


def test_a_gap_in_a_killed_batch_is_filled(journal):
    unbroken, _ = run(journal, batch_size=4)
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines[:3] + lines[4:6]))  # the batch of 1 to 4 lacks 2
    resumed, calls = run(journal)
    assert resumed == unbroken
    assert calls == [each.x for each in unbroken.history if each.id == 2 or each.id > 4]


CHANGES = {
    "seed": {"seed": 4},
    "method": {"method": "gps-2n"},
    "batch size": {"batch_size": 3},
    "start": {"x0": {"bolts": 11}},
    "new label": {"space": SPACE | {"process": mv.Categorical(["milled", "cast", "forged", "printed"])}},
    "wider bounds": {"space": SPACE | {"bolts": mv.Integer(0, 40)}},
    "order": {"space": dict(sorted(SPACE.items(), key=lambda item: item[0] == "bolts"))},
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_after_a_change_every_evaluation_is_reused_and_the_new_run_resumes_too(tmp_path, change):
    one, other = tmp_path / "one", tmp_path / "other"
    first, old_calls = run(one, max_evals=15)
    other.write_bytes(one.read_bytes())
    result, calls = run(one, max_evals=40, **change)
    assert [(each.id, each.x, each.fun) for each in result.history[:15]] == [(e.id, e.x, e.fun) for e in first.history]
    assert (result.nfev, len(calls)) == (40, 25)
    assert not [x for x in calls if x in old_calls]
    run(other, max_evals=40, callback=stop_after(27), **change)
    assert run(other, max_evals=40, **change)[0] == result


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 4), st.integers(1, 9)), min_size=2, max_size=5))
def test_no_sequence_of_restarts_loses_or_repeats_an_evaluation(tmp_path_factory, restarts):
    journal, called, budget = tmp_path_factory.mktemp("restarts") / "run.jsonl", [], 0
    for seed, batch_size, more in restarts:
        result, calls = run(journal, seed=seed, batch_size=batch_size, max_evals=(budget := budget + more))
        assert not [x for x in calls if x in called]
        called += calls
        assert [each.x for each in result.history] == called
        assert result.nfev == budget


def test_evaluations_outside_a_narrower_space_wait_for_a_wider_one(journal):
    first, _ = run(journal)
    narrow = SPACE | {"bolts": mv.Integer(7, 12)}
    outside = sum(each.x["bolts"] < 7 for each in first.history)
    with pytest.warns(mv.MvmadsWarning, match=f"{outside} of the 30 evaluations"):
        second, calls = run(journal, space=narrow)
    assert len(calls) == outside > 0
    assert all(each.x["bolts"] >= 7 for each in second.history)
    assert run(journal)[0].nfev == 30 + outside


def test_a_design_that_feasible_now_rejects_is_not_the_answer(journal):
    first, _ = run(journal)
    with pytest.warns(mv.MvmadsWarning, match="rejected by `feasible`"):
        result, _ = run(journal, feasible=lambda x: x != first.x)
    assert result.x != first.x


@pytest.mark.parametrize(
    ("space", "difference"),
    [
        (SPACE | {"angle": mv.Real(0, 90)}, r"angle: was absent, is now Real\(low=0.0, high=90.0\)"),
        ({"bolts": SPACE["bolts"]}, r"layers\[\].thickness: was Real.*is now absent"),
        (SPACE | {"bolts": mv.Categorical(["few", "many"])}, "bolts: was Integer.*is now Categorical"),
    ],
)
def test_a_space_that_does_not_fit_is_refused_with_the_difference(journal, space, difference):
    run(journal)
    before = journal.read_bytes()
    with pytest.raises(mv.JournalError, match=difference):
        run(journal, space=space)
    assert journal.read_bytes() == before


def test_another_key_is_refused(journal):
    def study(key):
        return mv.Problem(cost, SPACE, key=key).minimize(journal=journal, max_evals=3, method="mvmads")

    assert study({"load": 250, "span": (1, 2)}) == study({"span": [1, 2], "load": 250.0})
    with pytest.raises(mv.JournalError, match=r'(?s)"load": 250.*"load": 300'):
        study({"load": 300, "span": (1, 2)})


@pytest.mark.parametrize("change", [{}, {"seed": 4}, {"max_evals": 10}, {"target": 1e9, "max_evals": 11}])
def test_observers_see_each_evaluation_once_and_one_end(journal, change):
    class Observer:
        def __init__(self):
            self.seen = []

        @mv.hookimpl
        def mvmads_evaluated(self, evaluation, state):
            self.seen.append((evaluation.id, state.replaying))

        @mv.hookimpl
        def mvmads_finished(self, result):
            self.seen.append(result.nfev)

    run(journal, max_evals=10)
    observer, called_back = Observer(), []
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result, _ = run(journal, plugins=[observer], callback=lambda each: called_back.append(each.id), **change)
    assert observer.seen == [*((id, id < 10) for id in range(result.nfev)), result.nfev]
    assert called_back == list(range(10, result.nfev))


def test_an_error_during_the_replay_carries_every_recorded_evaluation(journal):
    first, _ = run(journal)
    with pytest.raises(ZeroDivisionError) as caught:
        run(journal, max_evals=99, neighbors=lambda x: 1 / 0)
    assert caught.value.mvmads_result.history == first.history


def test_known_evaluations_are_kept_in_the_journal(journal):
    known = [({"process": "forged", "bolts": 5, "layers": []}, mv.Outcome(-1.0, constraints={"stress": -1}))]
    run(journal, known=known, max_evals=5)
    assert run(journal)[0] == run(known=known)[0]
    assert mv.read_journal(journal).fun == -1.0
