import json
import warnings

import pytest

import mvmads as mv

SPACE = {"n": mv.Integer(0, 99)}
pytestmark = pytest.mark.filterwarnings("ignore::mvmads.MvmadsWarning")


def doubtful(x):
    warnings.warn("the mesh is coarse", mv.MvmadsWarning, stacklevel=1)
    return x["n"]


def run(objective, journal, **options):
    return mv.minimize(objective, SPACE, **{"method": "mvmads", "seed": 0, "max_evals": 4} | options, journal=journal)


@pytest.mark.parametrize("workers", [None, 1])
def test_warning_is_kept_once_though_a_filter_hides_it(tmp_path, workers):
    journal = tmp_path / "run.jsonl"
    assert run(doubtful, journal, workers=workers).warnings == ("the mesh is coarse",)
    assert mv.read_journal(journal).warnings == ("the mesh is coarse",)
    before = journal.read_bytes()
    assert run(doubtful, journal).warnings == ("the mesh is coarse",)
    assert journal.read_bytes() == before
    assert [json.loads(line)["type"] for line in before.splitlines()].count("warning") == 1


def test_warning_under_earlier_settings_says_so(tmp_path):
    run(doubtful, journal := tmp_path / "run.jsonl")
    expected = ("Before the run went on with other settings: the mesh is coarse",)
    assert run(lambda x: x["n"], journal, max_evals=5).warnings == mv.read_journal(journal).warnings == expected
    assert run(doubtful, journal, max_evals=6).warnings == mv.read_journal(journal).warnings == ("the mesh is coarse",)


def test_flood_of_like_warnings_leaves_room_for_another():
    def objective(x):
        id = mv.current_trial().id
        warnings.warn("the license ends soon" if id == 149 else f"residual {id}", mv.MvmadsWarning, stacklevel=1)
        return 0

    result = mv.minimize(objective, {"n": mv.Integer(0, 999)}, x0=[{"n": n} for n in range(150)], max_evals=150)
    assert result.warnings == ("residual 0", "residual 1", "residual 2", "the license ends soon")


def test_ask_and_tell_keeps_its_own_warnings_only(tmp_path):
    other = mv.Optimizer(SPACE, method="mvmads")
    with mv.Optimizer(SPACE, method="mvmads", x0={"n": 1}, journal=tmp_path / "run.jsonl") as optimizer:
        (trial,) = optimizer.ask(1)
        trial.x["n"] = 2
        optimizer.tell(trial, 5)
    (message,) = mv.read_journal(tmp_path / "run.jsonl").warnings
    assert "has been changed" in message
    assert (optimizer.result().warnings, other.result().warnings) == ((message,), ())


def test_reader_sees_the_design_that_is_running(tmp_path):
    journal, seen = tmp_path / "run.jsonl", []

    def objective(x):
        activity = mv.read_journal(journal)._activity
        seen.append((activity.is_alive, [(each.id, each.point.design()) for each in activity.running]))
        return x["n"]

    result = run(objective, journal)
    assert seen == [(True, [(each.id, each.x)]) for each in result.history]
    assert mv.read_journal(journal)._activity[::3] == (False, [])
    assert not list(tmp_path.glob("*.running"))


def test_users_file_of_that_name_is_left_alone(tmp_path):
    (tmp_path / "run.jsonl.running").write_text("job 17")
    assert run(lambda x: mv.read_journal(tmp_path / "run.jsonl").nfev, tmp_path / "run.jsonl").nfev == 4
    assert (tmp_path / "run.jsonl.running").read_text() == "job 17"
