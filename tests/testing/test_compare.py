import math
import warnings
from dataclasses import replace

import numpy as np
import pytest

import mvmads as mv
from mvmads.testing import compare

SPACE = {"key": mv.Integer(0, 10**6), "a": mv.Real(-5, 5), "b": mv.Real(-5, 5)}
QUICK = {"method": "mvmads", "trigger": 0, "max_evals": 80}


def loss(x):
    """Only one key in a million opens the lower bowl."""
    return (x["a"] - 1.3) ** 2 + (x["b"] + 0.7) ** 2 + (0 if x["key"] == 123_457 else 10)


def unlock(x):
    yield mv.Move(x | {"key": 123_457}, name="unlock")


def waste(x):
    for corner in range(15):
        yield mv.Move(x | {"a": -5 + (x["a"] + 5 + corner) / 1000}, name="waste")


def idle(x):
    yield mv.Move(x, name="idle")


class Counted:
    def __init__(self, stop_at=math.inf):
        self.calls, self.stop_at = 0, stop_at

    def __call__(self, x):
        if self.calls == self.stop_at:
            raise KeyboardInterrupt
        self.calls += 1
        return loss(x)


PROBLEM = mv.Problem(loss, SPACE, neighbors=[unlock, waste, idle])
UNLOCKED = replace(PROBLEM, neighbors=unlock)


@pytest.mark.parametrize("sign", [1, -1])
def test_verdicts_on_a_move_that_helps_one_that_wastes_and_one_that_does_nothing(sign):
    problem = replace(PROBLEM, objective=lambda x: sign * loss(x), goals=mv.Goal("score", maximize=sign < 0))
    found = compare(problem, seeds=12, **QUICK | {"max_evals": 150})
    assert found.verdicts == {"unlock": "helps", "waste": "hurts", "idle": "cannot be told"}
    everything, builtin, *_ = found.variants
    assert builtin.verdict == "helps"
    assert all(0 <= sign * own < 10 <= sign * other for own, other in zip(everything.fun, builtin.fun, strict=True))
    assert found.notes == ["Leaving out idle changed no run."]
    assert all(text in str(found) for text in ("own moves help", "unlock helps", "waste hurts"))


def test_each_value_is_that_of_a_plain_run_with_that_seed():
    found = compare(PROBLEM, seeds=2, seed=7, moves="waste", **QUICK)
    plain = [PROBLEM, replace(PROBLEM, neighbors=None), replace(PROBLEM, neighbors=[unlock, idle])]
    assert [each.fun for each in found.variants] == [[p.minimize(seed=s, **QUICK).fun for s in (7, 8)] for p in plain]
    assert found.notes == ["No verdict is possible with so few seeds. Use at least 7."]


def test_the_cost_is_said_before_the_first_evaluation_and_kept(capsys):
    said = []

    def objective(x):
        said.append(capsys.readouterr().err)
        return loss(x)

    compare(replace(PROBLEM, objective=objective), seeds=2, **QUICK)
    assert "at most 800 evaluations: 10 runs of 80" in said[0]
    assert len(said) == 800


def test_a_move_that_shows_only_in_a_run_is_announced_and_judged(capsys):
    def late(x, state):
        if state.center.fun > 10 and state.center.info == "real":
            yield from unlock(x)

    plugin = type("Late", (), {"mvmads_neighbors": staticmethod(mv.hookimpl(late))})
    problem = mv.Problem(lambda x: mv.Outcome(loss(x), info="real"), SPACE, plugins=[plugin])
    assert compare(problem, seeds=7, **QUICK).verdicts == {"unlock": "helps"}
    assert "further moves: unlock. They add at most 560 evaluations" in capsys.readouterr().err


def test_a_method_that_ignores_the_seed_gives_no_verdict():
    found = compare(UNLOCKED, seeds=8, **QUICK | {"method": "gps-2n", "max_evals": 30})
    assert min(found.variants[2].lag) > 0
    assert found.verdicts == {"unlock": "cannot be told"}
    assert "count only once" in found.notes[0]


def test_a_run_with_no_feasible_design_loses():
    problem = replace(UNLOCKED, objective=lambda x: mv.Outcome(loss(x), constraints=[float(x["key"] != 123_457)]))
    found = compare(problem, seeds=7, **QUICK)
    assert (found.verdicts, found.variants[2].fun) == ({"unlock": "helps"}, [None] * 7)
    assert "infeasible" in str(found)


def test_with_a_target_the_quicker_run_wins():
    found = compare(replace(PROBLEM, neighbors=[waste, unlock]), seeds=3, moves="waste", target=9.99, **QUICK)
    assert all(lag <= -15 for lag in found.variants[2].lag)


def test_evaluations_that_a_move_spends_after_the_last_gain_are_pointed_out():
    problem = mv.Problem(lambda x: 1.0, SPACE, neighbors=[waste])
    found = compare(problem, seeds=1, **QUICK | {"max_evals": 15})
    spent = sum(each.move == "waste" for each in problem.minimize(seed=0, **QUICK | {"max_evals": 15}).history)
    assert found.notes == [f"waste used {spent} evaluations in all, and changed the outcome on no seed."]


def test_fronts_are_judged_by_their_hypervolume():
    goals = [mv.Goal("loss"), mv.Goal("reach", maximize=True)]
    problem = replace(UNLOCKED, objective=lambda x: (loss(x), x["a"] - loss(x) / 10), goals=goals)
    found = compare(problem, seeds=7, **QUICK)
    assert found.verdicts == {"unlock": "helps"}
    assert min(found.variants[0].hypervolume) > max(found.variants[2].hypervolume)
    assert len(found.variants[0].fun[0]) == 2


def test_noisy_runs_are_judged_by_their_final_estimates(tmp_path):
    def noisy(x):
        return loss(x) + np.random.default_rng(mv.current_trial().seed).normal(scale=0.01)

    problem, options = replace(UNLOCKED, objective=noisy, noisy=True), QUICK | {"max_evals": 40}
    found = compare(problem, seeds=1, moves=[], **options)
    own, builtin = (each.minimize(seed=0, **options).fun for each in (problem, replace(problem, neighbors=None)))
    assert [each.fun for each in found.variants] == [[own], [builtin]]
    assert found.variants[1].lag == [builtin - own]
    assert "final estimates of one seed" in found.report(tmp_path / "a.html").read_text("utf-8")


def test_an_interrupted_comparison_resumes_and_repeats_no_evaluation(tmp_path):
    options = QUICK | {"max_evals": 30, "journal": tmp_path / "runs"}
    objective = Counted(stop_at=100)
    with pytest.raises(KeyboardInterrupt):
        compare(replace(UNLOCKED, objective=objective), seeds=2, **options)
    objective.stop_at = math.inf
    resumed = compare(replace(UNLOCKED, objective=objective), seeds=3, **options)
    assert objective.calls == 3 * 3 * 30
    assert resumed == compare(UNLOCKED, seeds=3, **options | {"journal": None})


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"max_evals": 9}, "max_evals"),
        ({"key": "finer mesh"}, "key"),
        ({"x0": {"a": 2}}, "x0"),
        ({"neighbors": lambda x: [mv.Move(x | {"key": 5}, name="unlock")]}, "moves"),
    ],
)
def test_a_folder_of_other_settings_or_edited_moves_is_refused(tmp_path, change, name):
    options = QUICK | {"max_evals": 5, "journal": tmp_path, "seeds": 1}
    compare(UNLOCKED, **options)
    with pytest.raises(mv.JournalError, match=rf"other settings \(.*{name}\)"):
        compare(UNLOCKED, **options | change)


def test_workers_change_no_result_and_runs_in_progress_have_their_own_slots(tmp_path):
    def objective(x):
        (tmp_path / str(mv.current_trial().slot)).touch()
        return loss(x)

    assert compare(replace(UNLOCKED, objective=objective), seeds=2, workers=2, **QUICK) == compare(
        UNLOCKED, seeds=2, **QUICK
    )
    assert sorted(each.name for each in tmp_path.iterdir()) == ["0", "1"]


def test_only_the_warnings_of_all_moves_are_given_and_once():
    problem = replace(UNLOCKED, space=SPACE | {"kind": mv.Categorical(["x", "y"])})
    with warnings.catch_warnings(record=True, action="always") as caught:
        compare(problem, seeds=2, **QUICK)
    assert [str(each.message)[:24] for each in caught] == ["no neighbor ever changed"]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"neighbors": None}, "no moves of its own"),
        ({"max_time": 5}, "does not take max_time"),
        ({"noisy": True, "target": 1}, "does not take target"),
        ({"seeds": 0}, "seeds must be at least 1"),
        ({"seeds": 10**9}, "past the limit"),
        ({"max_eval": 5}, "Did you mean 'max_evals'"),
        ({"method": "atuo"}, "Did you mean 'auto'"),
    ],
)
def test_what_cannot_work_is_refused_before_any_evaluation(options, reason):
    with pytest.raises(mv.UsageError, match=reason):
        compare(replace(PROBLEM, objective=Counted(stop_at=0)), **options)


def test_the_page_has_a_plot_for_each_variant_and_keeps_text_as_text(tmp_path):
    name = "</svg><script>$x^$"
    problem = replace(PROBLEM, neighbors=lambda x: [mv.Move(x | {"key": 123_457}, name=name)])
    page = compare(problem, seeds=2, journal=tmp_path / "runs", **QUICK).report(tmp_path / "a.html").read_text("utf-8")
    assert (page.count("<svg"), page.count("<script")) == (2, 0)
    assert page.count("without &lt;/svg&gt;&lt;script&gt;$x^$") >= 3


def test_the_page_says_how_the_problem_was_set(tmp_path):
    problem = replace(PROBLEM, key={"problem": "lock", "set": {"pins": 7}})
    page = compare(problem, seeds=1, moves=[], **QUICK).report(tmp_path / "a.html").read_text("utf-8")
    assert "lock --set pins=7" in page
