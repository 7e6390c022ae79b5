import json
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv
from mvmads.cli.output import as_object, as_text

SPACE = {"bolts": mv.Integer(1, 30), "grade": mv.Categorical(["plain", "strong"])}
LOADS = {f"case {place}": {"load": load} for place, load in enumerate([20, 35, 95, 50, 10, 70, 60, 42])}
STUDY = {"goals": mv.Goal("price"), "limits": mv.Limit("stress", high=1), "seed": 0, "method": "mvmads"}
BEST = {"bolts": 7, "grade": "strong"}  # 95 / 14 bolts at 1.2 each, against 10 plain ones


def joint(x):
    price, strength = {"plain": (1.0, 10), "strong": (1.2, 14)}[x["grade"]]
    return {"price": price * x["bolts"], "stress": x["load"] / (strength * x["bolts"])}


def run(objective=joint, scenarios=LOADS, **options):
    study = STUDY | {"trigger": 1.0} | options
    return mv.minimize(objective, SPACE, robustness=mv.Robustness(scenarios=scenarios), **study)


def scenarios_of(result, x):
    return {each.scenario for each in result.history if each.x == x}


def test_answer_holds_in_every_scenario_though_most_simulations_are_saved():
    result = run(method="auto", max_evals=56)
    assert (result.x, result.fun, result.pass_rate) == (BEST, pytest.approx(8.4), None)
    assert result.best.measurements["stress"] == 95 / 98
    assert scenarios_of(result, BEST) == set(LOADS)
    assert len({repr(each.x) for each in result.history}) > 56 / 3
    assert "stress  case 2" in as_text(result)
    assert as_object(result)["deciding_scenarios"][0]["scenario"] == "case 2"


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.integers(-3, 9), min_size=3, max_size=3), min_size=5, max_size=5), st.booleans())
def test_exhausted_space_has_the_answer_that_a_loop_gives(table, worst_case):
    """The values are arbitrary, so no estimate can be trusted. One of -3 breaks the constraint."""
    result = mv.minimize(
        lambda x: mv.Outcome(table[x["n"]][x["s"]], constraints=[-2.5 - table[x["n"]][x["s"]]]),
        {"n": mv.Categorical(range(5))},
        goals=mv.Goal("cost", worst_case=worst_case),
        robustness=mv.Robustness(scenarios={name: {"s": s} for s, name in enumerate("abc")}),
        max_evals=100,
        seed=0,
    )
    values = [max(row) if worst_case else sum(row) / 3 for row in table if min(row) > -3]
    assert result.fun == pytest.approx(min(values, default=float("inf")))
    assert max(Counter((each.x["n"], each.scenario) for each in result.history).values()) == 1


def test_design_that_fails_in_one_scenario_is_not_the_answer():
    result = run(lambda x: None if x["load"] == 10 and x["grade"] == "strong" else joint(x))
    assert result.x == {"bolts": 10, "grade": "plain"}


def test_constraint_of_one_scenario_only_is_kept():
    def objective(x):
        return mv.Outcome(joint(x), constraints={"rattle": 12 - x["bolts"]} if x["load"] == 10 else {})

    assert run(objective).x == {"bolts": 12, "grade": "plain"}


def test_budget_that_completes_no_design_gives_no_answer():
    result = run(callback=lambda each: each.id == 3)
    assert not result.success
    assert "No design has a value in each of the 8 scenarios" in result.message


@pytest.mark.parametrize("asynchronous", [False, True])
def test_workers_run_scenarios_side_by_side(asynchronous):
    robustness = mv.Robustness(scenarios=LOADS)
    optimizer = mv.Optimizer(
        SPACE, robustness=robustness, batch_size=4, asynchronous=asynchronous, trigger=1.0, **STUDY
    )
    trials = optimizer.ask(4)
    assert len({each.scenario for each in trials}) == 4
    while trials:
        trial = trials.pop()
        assert trial.x["load"] == LOADS[trial.scenario]["load"]
        optimizer.tell(trial, joint(trial.x))
        trials = optimizer.ask(4 - len(trials)) + trials
    assert optimizer.done
    assert optimizer.result().x == BEST


def test_objective_on_a_worker_knows_its_scenario():
    def objective(x):
        return joint(x | LOADS[mv.current_trial().scenario])

    with ThreadPoolExecutor(2) as pool:
        assert run(objective, workers=pool).x == BEST


def test_killed_run_goes_on_as_an_unbroken_one(journal):
    whole = run()
    run(journal=journal, callback=lambda each: each.id == 17)
    assert run(journal=journal).history == whole.history
    read = mv.read_journal(journal)
    assert (read.x, read.fun, read.message) == (BEST, whole.fun, whole.message)


def test_added_scenario_keeps_the_old_simulations(journal):
    first = run(journal=journal)
    result = run(scenarios=LOADS | {"crash": {"load": 125}}, journal=journal)
    assert result.x == {"bolts": 9, "grade": "strong"}
    assert result.history[: first.nfev] == first.history
    assert max(Counter((repr(each.x), each.scenario) for each in result.history).values()) == 1


def test_journal_refuses_what_would_make_its_values_stale(journal):
    run(journal=journal, max_evals=9)
    with pytest.raises(mv.JournalError, match="'case 0' has other inputs"):
        run(scenarios=LOADS | {"case 0": {"load": 21}}, journal=journal)
    with pytest.raises(mv.JournalError, match="Resume it with robustness="):
        mv.minimize(joint, SPACE, journal=journal, **STUDY)
    assert "scenarios" in json.loads(journal.read_text().splitlines()[0])["requires"]


def test_table_of_an_earlier_run_spares_its_simulations(tmp_path):
    (first := run()).to_csv(tmp_path / "run.csv")
    result = run(known=tmp_path / "run.csv")
    assert result.x == BEST
    assert not {(repr(each.x), each.scenario) for each in first.history} & {
        (repr(each.x), each.scenario) for each in result.history
    }


def test_front_is_simulated_in_every_scenario():
    goals = [mv.Goal("price"), mv.Goal("stress", worst_case=True)]
    result = run(goals=goals, max_evals=100, scenarios=dict(list(LOADS.items())[:3]))
    assert len(result.front) > 3
    for each in result.front:
        assert each.fun == tuple(joint(each.x | {"load": 95}).values())
        assert len(scenarios_of(result, each.x)) == 3


def test_noisy_goal_is_the_mean_in_its_worst_scenario():
    def objective(x):
        return (x["n"] - x["aim"]) ** 2 + mv.current_trial().seed % 101 / 500

    aims = mv.Robustness(scenarios={"low": {"aim": 1}, "high": {"aim": 5}})
    goal = mv.Goal("miss", worst_case=True)
    result = mv.minimize(
        objective, {"n": mv.Integer(0, 9)}, goals=goal, robustness=aims, noisy=True, max_evals=61, seed=0
    )
    assert (result.x, result.fun) == ({"n": 3}, pytest.approx(4.1, abs=0.08))
    assert 0 < result.standard_error < 0.08


def test_cheap_model_gets_the_inputs():
    loads = set()
    run(cheap_model=lambda x: loads.add(x["load"]) or joint(x), max_evals=9)
    assert loads == {each["load"] for each in LOADS.values()}


def test_template_sees_the_inputs_and_the_design_as_built(tmp_path):
    (tmp_path / "deck.py").write_text("print({{ load }} + {{ r }} + {{ part.gain }})")
    command = mv.Command([sys.executable, "-S", "deck.py"], template=tmp_path / "deck.py", files=[])
    space = {"r": mv.Categorical([1.0, 2.2], ordered=True), "part": mv.Catalog({"a": {"gain": 10.0}})}
    robustness = mv.Robustness(scenarios={"on": {"load": 100}}, tolerances={"r": "5%", "part.gain": 1})
    history = mv.minimize(command, space, robustness=robustness, max_evals=6, method="mvmads", workers=1).history
    assert [each.fun for each in history] == [100 + each.x["r"] + each.x["part"].gain for each in history]
    assert history[-1].x["r"] not in (1.0, 2.2)
    assert history[-1].x["part"].gain != 10


def test_trial_cannot_be_told_as_another_design():
    optimizer = mv.Optimizer(SPACE, robustness=mv.Robustness(scenarios=LOADS), **STUDY)
    (trial,) = optimizer.ask()
    with pytest.raises(mv.UsageError, match="as it was asked"):
        optimizer.tell(trial, joint(trial.x), x={"bolts": 1})
    assert optimizer.tell(trial, joint(trial.x), x=trial.x).scenario == trial.scenario


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenarios": {"hot": {"bolts": 3}}}, "'bolts', which is the name of a variable"),
        ({"scenarios": [{"load": 3}]}, "scenarios must be {name"),
        ({"scenarios": {"hot": 85}}, "'hot' has 85"),
        ({"scenarios": {85: {}}}, "must be text"),
        ({"scenarios": {}}, "is empty"),
        ({"scenarios": {str(each): {} for each in range(10_001)}}, "past the limit of 10,000"),
        ({"scenarios": {str(each): {} for each in range(21)}}, "max_evals is 20"),
        ({"tolerances": {"bolt": 1}}, "Did you mean 'bolts'"),
        ({"tolerances": {"grade": 1}}, "not a number"),
        ({"tolerances": {"bolts": "5"}}, "a share such as '5%'"),
        ({"tolerances": {"bolts": -1}}, "0 or more"),
        ({"tolerances": lambda x: x}, r"a function \(x, rng\)"),
        ({"tolerances": lambda x, rng: None}, "must return the design as built"),
        ({"tolerances": lambda x, rng: x | {"grade": "other"}}, "only change numbers"),
        ({"tolerances": {"bolts": 1}, "min_yield": 95}, "such as 0.95"),
    ],
)
def test_mistakes_are_refused_before_any_evaluation(arguments, message):
    with pytest.raises(mv.UsageError, match=message):
        mv.minimize(pytest.fail, SPACE, robustness=mv.Robustness(**arguments), max_evals=20)
