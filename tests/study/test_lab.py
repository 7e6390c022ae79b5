"""One process asks, and a later one tells."""

import pickle

import pytest

import mvmads as mv
from tests.bracket import SPACE, cost, run


def opened(journal, space=SPACE, **options):
    return mv.Optimizer(space, journal=journal, **{"max_evals": 30, "method": "mvmads"} | options)


def measured(x):
    try:
        return cost(x)
    except mv.EvaluationFailed as failure:
        return failure


def three_pending(journal):
    with opened(journal, seed=3, batch_size=4) as optimizer:
        optimizer.tell(0, measured(optimizer.ask()[0].x))
        trials = optimizer.ask()
        optimizer.tell(trials[2], measured(trials.pop(2).x))
    return trials


def test_a_restart_before_every_step_gives_the_unbroken_run(journal):
    opened(journal, seed=3, batch_size=4).close()
    for _ in range(30):
        opened(journal).ask(3)
        with opened(journal) as optimizer:
            trial = optimizer.pending[-1]
            optimizer.tell(trial.id, measured(trial.x))
    optimizer = opened(journal)
    assert optimizer.done
    assert optimizer.result() == run(batch_size=4)[0]


@pytest.mark.parametrize("change", [{}, {"seed": 9}, {"batch_size": 1}, {"max_evals": 2}, {"method": "gps-2n"}])
def test_pending_trials_outlive_any_change(journal, change):
    trials = pickle.loads(pickle.dumps(three_pending(journal)))
    for place, trial in enumerate(trials):
        with opened(journal, **change) as optimizer:
            assert [(each.id, each.x) for each in optimizer.pending] == [(each.id, each.x) for each in trials[place:]]
            assert (optimizer.ask(), optimizer.done) == ([], False)
            optimizer.tell(trial, measured(trial.x))
    with opened(journal, **change) as optimizer:
        assert [each.id for each in optimizer.result().history] == [0, 1, 2, 3, 4]
        assert all(trial.id > 4 for trial in optimizer.ask())


def test_the_run_that_follows_inherited_trials_resumes_too(tmp_path):
    one, other = tmp_path / "one", tmp_path / "other"
    trials = three_pending(one)
    other.write_bytes(one.read_bytes())
    unbroken, calls = run(one, seed=9)
    assert calls[:3] == [trial.x for trial in trials]
    run(other, seed=9, callback=lambda each: each.id == 12)
    assert run(other, seed=9)[0] == unbroken


def test_minimize_evaluates_pending_trials_only_within_its_budget(journal):
    trials = three_pending(journal)
    result, calls = run(journal, max_evals=3)
    assert (result.nfev, result.stop, calls) == (3, mv.Stop.MAX_EVALS, [trials[0].x])
    assert opened(journal).pending == trials[1:]


def test_a_pending_trial_outside_the_new_space_is_not_dropped(journal):
    with opened(journal) as optimizer:
        optimizer.ask()
    with pytest.raises(mv.JournalError, match="trial 0 is pending"):
        opened(journal, SPACE | {"bolts": mv.Integer(10, 12)})
    assert len(opened(journal).pending) == 1


def test_a_wrong_tell_leaves_the_run_unharmed(journal):
    optimizer, other = opened(journal), opened(None)
    (trial,), (foreign,) = optimizer.ask(), other.ask()
    with pytest.raises(mv.UsageError, match="another run"):
        optimizer.tell(foreign, 1.0)
    with pytest.raises(TypeError, match=r"'1\.0'"):
        optimizer.tell(trial, "1.0")
    optimizer.tell(trial, 2.0)
    with pytest.raises(mv.UsageError, match="told already"):
        optimizer.tell(trial, 1.0)
    assert [each.fun for each in mv.read_journal(journal).history] == [2.0]


def test_a_closed_optimizer_cannot_write(journal):
    with opened(journal) as optimizer:
        (trial,) = optimizer.ask()
    with pytest.raises(mv.JournalError, match="closed"):
        optimizer.tell(trial, 1.0)
