"""Changing the question, and learning from data that cannot be the answer."""

import json
import math
import warnings
from pathlib import Path
from shutil import copy

import pandas as pd
import pytest

import mvmads as mv
from mvmads.cli import main

pytestmark = pytest.mark.filterwarnings("error::mvmads.MvmadsWarning")
SPACE = {"r": mv.Integer(1, 9)}
COST, NOISE = mv.Goal("cost"), mv.Goal("noise")
ALL = [{"r": r} for r in range(1, 10)]


def circuit(x):
    return {"cost": 10 - x["r"], "noise": 3 * x["r"], "gain": 40 - (x["r"] - 4) ** 2}


def never(x):
    pytest.fail("evaluated")


def quiet(high):
    return mv.Limit("noise", high=high, unit="µV")


def first_run(journal=None, objective=circuit, **options):
    options = {"goals": COST, "limits": quiet(25), "x0": ALL, "max_evals": 9, "seed": 0} | options
    return mv.minimize(objective, SPACE, journal=journal, **options)


QUESTIONS = [
    ({"goals": COST, "limits": quiet(18)}, 6, "noise was at most 25, and is now at most 18"),
    ({"goals": COST}, 9, "noise was at most 25, and is now not used"),
    ({"goals": mv.Goal("cost", maximize=True), "limits": quiet(25)}, 1, "was minimized, and is now maximized"),
    ({"goals": NOISE, "limits": mv.Limit("cost", high=7)}, 3, "noise was at most 25, and is now minimized"),
    ({"goals": mv.Goal("gain", maximize=True)}, 4, "gain was not used"),
]


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize(("question", "best", "said"), QUESTIONS)
def test_a_journal_is_judged_again_for_free(journal, question, best, said, asynchronous):
    assert first_run(journal, asynchronous=asynchronous).x == {"r": 8}
    with pytest.warns(mv.MvmadsWarning, match=said):
        result = mv.minimize(never, SPACE, journal=journal, max_evals=9, **question)
    assert (result.x, result.nfev) == ({"r": best}, 9)
    assert mv.read_journal(journal).history == result.history
    written = journal.read_bytes()
    assert mv.minimize(never, SPACE, journal=journal, max_evals=9, **question).x == {"r": best}
    assert journal.read_bytes() == written


@pytest.mark.parametrize("form", ["result", "history", "journal", "csv", "frame", "pairs"])
@pytest.mark.parametrize(("question", "best"), [each[:2] for each in QUESTIONS])
def test_known_is_judged_by_this_runs_question_in_every_form(journal, form, question, best):
    first = first_run(journal)
    first.to_csv(table := journal.with_suffix(".csv"))
    forms = {"result": first, "history": first.history, "journal": journal, "csv": table}
    known = (forms | {"frame": first.to_dataframe(), "pairs": [(x, circuit(x)) for x in ALL]})[form]
    result = mv.minimize(never, SPACE, known=known, max_evals=1, **question)
    assert (result.x, result.best.measurements) == ({"r": best}, circuit({"r": best}))
    assert "this run never evaluated" in result.message


@pytest.mark.parametrize("form", ["history", "front", "journal"])
def test_bare_values_follow_their_goals(journal, form):
    gain = mv.Goal("gain", maximize=True)
    first = first_run(journal, lambda x: (x["r"], 100 * x["r"]), goals=[COST, gain], limits=None)
    with warnings.catch_warnings(action="ignore"):
        given = {"journal": journal} if form == "journal" else {"known": getattr(first, form)}
        result = mv.minimize(never, SPACE, goals=[gain, COST], max_evals=9, **given)
    assert [each.fun for each in result.front] == [(100 * r, r) for r in range(9, 0, -1)]


def test_a_pending_trial_is_told_under_the_new_goals(journal):
    options = {"journal": journal, "batch_size": 2, "x0": ALL, "seed": 0}
    with mv.Optimizer(SPACE, goals=[COST, NOISE], **options) as lab:
        lab.tell(lab.ask(2)[0], (1, 100))
    with pytest.warns(mv.MvmadsWarning, match="order noise, cost"):
        lab = mv.Optimizer(SPACE, goals=[NOISE, COST], **options)
    lab.close()
    with mv.Optimizer(SPACE, goals=[NOISE, COST], **options) as lab:
        lab.tell(lab.pending[0], (200, 2))
    assert [each.fun for each in mv.read_journal(journal).history] == [(100, 1), (200, 2)]


def test_rows_that_lack_a_new_measurement_guide_the_search_and_are_not_the_answer(journal):
    first_run(journal)
    options = {"goals": COST, "limits": [quiet(25), mv.Limit("heat", high=7)], "journal": journal}
    with pytest.warns(mv.MvmadsWarning) as said:
        result = mv.minimize(lambda x: circuit(x) | {"heat": x["r"]}, SPACE, max_evals=9, **options)
    assert any("9 of the 9 evaluations" in str(each.message) and "heat" in str(each.message) for each in said)
    assert (result.history[0].x, result.x, result.best.measurements["heat"]) == ({"r": 8}, {"r": 7}, 7)


def test_a_changed_tolerance_leaves_no_stale_verdict(journal):
    def objective(tolerance):
        return lambda x: mv.Outcome(-x["r"], equalities=[x["r"] - 2], tolerance=tolerance)

    assert mv.minimize(objective(3), SPACE, x0=ALL[:5], max_evals=5, journal=journal).x == {"r": 5}
    with pytest.warns(mv.MvmadsWarning, match="tolerance of the equalities was 3, and is now 1"):
        assert mv.minimize(objective(1), SPACE, max_evals=6, journal=journal).x == {"r": 3}
    assert mv.read_journal(journal).x == {"r": 3}


def test_a_constraint_that_the_objective_has_gained_is_pointed_out(journal):
    mv.minimize(lambda x: x["r"], SPACE, max_evals=2, journal=journal)
    with pytest.warns(mv.MvmadsWarning, match=r"now returns the constraints \['heat'\]"):
        mv.minimize(lambda x: mv.Outcome(x["r"], constraints={"heat": 1}), SPACE, max_evals=3, journal=journal)


def test_a_changed_unit_is_refused(journal):
    first = first_run(journal)
    for given in ({"journal": journal}, {"known": first}):
        with pytest.raises(mv.MvmadsError, match="noise in µV, but it is now in mV"):
            mv.minimize(never, SPACE, goals=COST, limits=mv.Limit("noise", high=0.02, unit="mV"), **given)


@pytest.mark.parametrize("way", ["journal", "known"])
def test_rows_outside_narrowed_bounds_show_where_to_start(journal, way):
    first_run(journal, x0=ALL[:4], max_evals=4)
    with pytest.warns(mv.MvmadsWarning, match="4 of .*only guide the search"):
        result = mv.minimize(
            circuit, {"r": mv.Integer(5, 9)}, goals=COST, limits=quiet(25), max_evals=1, **{way: journal}
        )
    assert ([each.x for each in result.history], result._guides) == ([{"r": 5}], (4, 0))


def test_a_known_journal_with_another_key_is_only_related(journal):
    first_run(journal, key={"cut-off": 1})
    with pytest.warns(mv.MvmadsWarning, match="another key, so it is treated as related"):
        result = first_run(objective=lambda x: circuit(x) | {"noise": 6 * x["r"]}, known=journal, key={"cut-off": 2})
    assert (result.x, result._guides) == ({"r": 4}, (0, 9))


def test_related_runs_come_in_any_form_and_stay_with_the_journal(journal):
    first = first_run()
    wider = {"r": mv.Integer(1, 5), "new": mv.Real(0, 1)}
    related = [first, first.history, [(x, circuit(x)) for x in ALL], first.to_dataframe().assign(new=0)]
    options = {"goals": COST, "journal": journal, "seed": 0}
    result = mv.minimize(lambda x: {"cost": 100}, wider, related=related, max_evals=2, **options)
    assert (result.fun, result._guides) == (100, (0, 36))
    assert mv.minimize(lambda x: {"cost": 100}, wider, max_evals=3, **options)._guides == (0, 36)


def test_a_run_with_no_variable_in_common_is_not_related():
    with pytest.warns(mv.MvmadsWarning, match="9 of 9 designs have no place in this space"):
        mv.minimize(lambda x: 1, {"t": mv.Real(0, 1)}, goals=COST, related=first_run(), max_evals=1)


def test_a_weighed_mixture_may_miss_its_total_by_rounding_alone():
    lab = mv.Optimizer({"shares": mv.Repeat(mv.Real(0, 100), 3, 3, total=100)}, seed=0)
    (trial,) = lab.ask(1)
    with pytest.raises(mv.SpaceError):
        lab.tell(trial, 3, x={"shares": [33.31] * 3})
    assert lab.tell(trial, 3, x={"shares": [33.33] * 3}).x["shares"] == pytest.approx([100 / 3] * 3)


def test_rows_with_no_result_are_left_open_and_those_with_half_of_one_guide(tmp_path):
    (path := tmp_path / "plan.csv").write_text("r;cost;noise (µV)\n1;9;3\n2;;\n3;nan;nan\n4;6;\n", "utf-8")
    for known in (path, pd.read_csv(path, sep=";").assign(status=[None, None, "failed", None])):
        with pytest.warns(mv.MvmadsWarning) as said:
            result = first_run(known=known)
        assert [each.x["r"] for each in result.history] == [2, 4, 5, 6, 7, 8, 9]
        assert ["no result yet" in str(each.message) for each in said] == [True, False]


def test_limits_work_under_noise_and_in_workers():
    def noisy(x):
        return circuit(x) | {"noise": 3 * x["r"] + (mv.current_trial().seed % 3 - 1) / 10}

    best = first_run(objective=noisy, noisy=True, max_evals=14, workers=1).best
    assert best.measurements["noise"] == pytest.approx(25 + best.constraints["noise"])
    assert best.measurements["noise"] <= 25


def test_the_command_line_changes_a_limit_and_shows_values(tmp_path, journal, capsys):
    (file := tmp_path / "amplifier.py").write_text(
        "import mvmads as mv\n"
        "problem = mv.Problem(lambda x: {'cost': 10 - x['r'], 'noise': 3.45 * x['r']}, {'r': mv.Integer(1, 9)},\n"
        "    goals=mv.Goal('cost'), limits=mv.Limit('noise', high=25, unit='uV'), max_evals=9)\n"
    )
    run = ["run", str(file), "--journal", str(journal)]
    assert main(run) == 0
    assert "noise 24.15 uV, at most 25" in capsys.readouterr().out
    with warnings.catch_warnings(action="ignore"):
        assert main([*run, "--limit", "noise=21"]) == 0
    assert "noise 20.7 uV, at most 21" in capsys.readouterr().out
    main(["status", str(journal), "--json"])
    (limit,) = json.loads(capsys.readouterr().out)["limits"]
    assert (limit["value"], limit["low"], limit["high"]) == (pytest.approx(20.7), None, 21)
    assert main([*run, "--limit", "nois<=3"]) != 0
    assert "Did you mean 'noise'" in capsys.readouterr().err


def test_version_3_opens_and_resumes_for_good(journal):
    copy(Path(__file__).parents[1] / "journal" / "data" / "version-3.jsonl", journal)
    read = mv.read_journal(journal)
    assert (read.x, read.standard_error, read.limits, read._guides) == ({"r": 6}, 0.1, (quiet(18),), (0, 2))
    assert math.isnan(read.history[0].measurements["noise"])
    with pytest.warns(mv.MvmadsWarning, match="judged again"):
        assert mv.minimize(never, SPACE, goals=NOISE, max_evals=4, journal=journal).x == {"r": 5}


@pytest.mark.parametrize(("center", "holds"), [(0.32, True), (0.9, False)])
def test_a_related_run_saves_the_first_sample_only_if_its_best_design_holds(center, holds):
    def bowl(at):
        return lambda x: (x["a"] - at) ** 2 + (x["b"] - at) ** 2

    grid = [{"a": a / 10, "b": b / 10} for a in range(1, 10, 2) for b in range(1, 10, 2)]
    space, related = dict.fromkeys("ab", mv.Real(0, 1)), [(x, bowl(0.3)(x)) for x in grid]
    history = mv.minimize(
        bowl(center), space, related=related, max_evals=30, seed=0, callback=lambda e: e.id > 6
    ).history
    assert history[0].x == {"a": 0.3, "b": 0.3}
    assert (sum(each.step == "space_filling" for each in history) <= 2) == holds
