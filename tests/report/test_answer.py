"""What the top of the page says about the design."""

import re
from dataclasses import replace

import numpy as np

import mvmads as mv
from mvmads.report.answer import doubts
from mvmads.report.design import design_view
from mvmads.report.graph import _figure
from mvmads.report.limits import margins_of
from mvmads.report.matters import matters_of
from mvmads.report.page import body
from mvmads.report.robustness import robustness_section
from mvmads.report.scores import evaluations_of
from mvmads.results.findings import Findings, YieldLoss
from mvmads.space import Graph
from mvmads.space.labels import Names


def test_limit_has_its_value_unit_and_margin(scripted):
    limits = [mv.Limit("noise", high=25, unit="µV"), mv.Limit("gain", low=9, high=11)]
    outcomes = [{"cost": 2, "noise": 20.7, "gain": 9.5}, {"cost": 1, "noise": 27, "gain": 10}]
    result = scripted(outcomes, goals=mv.Goal("cost"), limits=limits)
    noise, gain, *_ = margins_of(result, result.best)
    assert (noise[:3], round(noise.size, 9)) == (("noise", "20.7 µV", "at most 25 µV"), 4.3)
    assert "breaks only this, by 2 µV" in noise.verdict
    assert gain[:4] == ("gain", "9.5", "from 9 to 11", 0.5)


def test_constraint_is_shown_as_the_limit_behind_it_only_if_that_fits(scripted):
    def outcome(cost, t):
        return mv.Outcome(cost, constraints={"t": 1 - t / 40, "u": -t * t}, info={"t": t, "u": t})

    result = scripted([outcome(*pair) for pair in [(3, 80), (1, 50), (2, 60), (4, 20)]])
    t, u, *_ = margins_of(result, result.best)
    assert (t[:4], u[:3]) == (("t", "50", "at least 40", 10), ("constraint u", "-2500", "at most 0"))


def test_doubts_are_the_warnings_an_earlier_row_and_late_gains(scripted):
    assert not list(doubts(scripted([1, 2, 3, 4, 5])))
    assert "it looks noisy" in "".join(doubts(replace(scripted([1]), warnings=("it looks noisy",))))
    assert "never evaluated it" in "".join(doubts(scripted([2, 3], known=[({"n": 9}, 1)])))
    assert "still gained 1 (25%)" in "".join(doubts(scripted([9, 8, 7, 5, 4])))


def test_variables_and_labels_are_ranked_by_their_effect(around):
    space = {"idle": mv.Real(-5, 5), "paint": mv.Categorical(["red", "blue"]), "d": mv.Real(-5, 5, unit="mm")}
    space["metal"] = mv.Categorical(["iron", "tin", "gold"])
    best = {"idle": 0.0, "paint": "red", "d": 0.0, "metal": "iron"}
    more = [best | {"paint": "blue"}, best | {"metal": "tin"}, best | {"metal": "gold"}]

    def cost(x):
        return 100 + 25 * x["d"] ** 2 + {"iron": 0, "tin": 3, "gold": 9}[x["metal"]]

    result = around(cost, space, best, more=more, goals=mv.Goal("cost", unit="$"))
    (matters,) = matters_of(result, result.best)
    assert [each.path[0] for each in matters.effects][:2] == ["d", "metal"]
    assert matters.sentence().startswith("d matters most for cost: 0.2 mm ")
    assert matters.sentence().endswith(("idle and paint.", "paint and idle."))
    assert "the next best, tin, costs 3 $ (3%); others cost up to 9 $ (9%)" in matters.section()


def test_chosen_row_of_a_catalog_shows_its_attributes_also_from_a_journal(scripted, tmp_path):
    space = {"amp": mv.Catalog({"A1": {"gbw": 3.5e6, "case": "<SO8>"}, "B2": {"gbw": 1e6, "case": "DIP"}})}
    scripted([1, 2], space, [{"amp": "A1"}, {"amp": "B2"}], journal=tmp_path / "run.jsonl")
    result = mv.read_journal(tmp_path / "run.jsonl")
    view = design_view(result.best._point, Names(result.space), result)
    assert all(text in view for text in (">gbw<", ">3500000<", "&lt;SO8&gt;"))
    assert "DIP" not in view


def test_graph_is_drawn_at_its_coordinates_or_laid_out():
    def drawn(nodes):
        graph = Graph([(nodes[a], nodes[b]) for a in range(4) for b in range(a)], {"d": mv.Real(0, 9)})
        space = mv.Space({"g": graph})
        point = space._point({"g": [{"edge": nodes[at : at + 2], "d": at * 4.0} for at in range(3)]})
        return _figure(point, Names(space), ("g",), graph).axes[0].collections[-1]

    placed = drawn(((0, 0), (0, 1), (2, 1), (2, 0)))
    assert [each.tolist() for each in placed.get_segments()] == [[[0, 1], [0, 0]], [[2, 1], [0, 1]], [[2, 0], [2, 1]]]
    assert list(placed.get_linewidths()) == sorted(set(placed.get_linewidths()))
    assert all(0.8 < np.linalg.norm(a - b) < 1.3 for a, b in drawn(tuple("abcd")).get_segments())


def test_scenarios_count_only_together_and_the_deciding_one_is_named():
    loads = mv.Robustness(scenarios={"parked": {"load": 20}, "<braking>": {"load": 65}})
    result = mv.minimize(
        lambda x: {"bolts": x["bolts"], "force": x["load"] / x["bolts"]},
        {"bolts": mv.Integer(2, 12)},
        goals=mv.Goal("bolts"),
        limits=mv.Limit("force", low=1, high=10, unit="kN"),
        robustness=loads,
        method="mvmads",
        seed=0,
    )
    assert all(each.feasible == (each.x["bolts"] >= 7) for each in evaluations_of(result))
    text = re.sub("<[^>]*>", "|", "".join(robustness_section(result, result.best)))
    assert f"force||parked||{20 / 7:.6g} kN||at least 1 kN" in text
    assert f"force||&lt;braking&gt;||{65 / 7:.6g} kN||at most 10 kN" in text


def test_yield_is_given_with_the_limit_and_the_tolerance_to_blame(scripted):
    losses = (YieldLoss("gap", 0.04, 1.75, (("d", 0.9), ("e", 0.1))),)
    findings = Findings(mv.Robustness(tolerances={"n": "5%"}), (), losses, 200, 0.96, 0.014)
    result = replace(scripted([2, 1]), _findings=findings)
    page = body(result, result)
    assert "Its yield is 96.0% ± 1.4%, and at least 95% is wanted. Most is lost at gap, mainly" in page
    assert "d 90%, e 10%" in page
    assert "Convergence" not in page
