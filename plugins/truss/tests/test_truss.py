"""The truss study, against published optima and closed forms."""

import itertools
import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from mvmads_truss import problem
from mvmads_truss.knapsack import cheapest

import mvmads as mv
from mvmads.testing import check_problem

# Rajeev and Krishnamoorthy (1992), and Rajan (1995)
PUBLISHED = {
    "ten-bar": (5490.74, "33.5 1.62 22.9 14.2 1.62 1.62 7.97 22.9 22.0 1.62"),
    "ten-bar-topology": (4962.10, "30.0 - 19.9 15.5 - - 7.22 22.0 22.0 -"),
    "tower": (484.85, "0.1 0.3 3.4 0.1 2.1 1.0 0.5 3.4"),
}
BRACKET = {
    "nodes": "node,x,y,fixed\nupper,0,3,xy\nlower,0,0,yes\ntip,4,0,\n",
    "loads": "case,node,fx,fy\n,,kN,kN\ndown,tip,0,-30\nup,tip,,15\n",
    "sections": "name,Area,Inertia (cm4)\nS,2,0.01\nM,4,0.02\nL,5,0.03\nXL,6,0.08\n",
}


@pytest.fixture
def bracket(tmp_path):
    def made(**changes):
        files = {name: changes.pop(name, BRACKET.get(name)) for name in ("nodes", "loads", "sections", "bars")}
        paths = {name: tmp_path / f"{name}.csv" for name, text in files.items() if text}
        for name, path in paths.items():
            path.write_text(files[name])
        return problem(**paths, **({"modulus": 1000, "density": 1, "max_stress": 10.5} | changes))

    return made


def design(study, areas):
    pairs = zip(study.space["bars"].edges, areas.split(), strict=True)
    return study.space.validate(
        {"bars": [{"edge": edge, "section": f"A{area}"} for edge, area in pairs if area != "-"]}
    )


@pytest.mark.parametrize("case", PUBLISHED)
def test_published_design_has_its_weight_and_is_found(case):
    (weight, areas), study = PUBLISHED[case], problem(case=case)
    published = study.minimize(x0=design(study, areas), max_evals=1)
    assert published.success
    assert published.fun == pytest.approx(weight, abs=0.005)
    assert study.minimize(max_evals=60, target=weight + 0.005, seed=0).fun == pytest.approx(weight, abs=0.005)


def test_mechanism_is_not_a_design():
    study = problem(case="ten-bar-topology")
    loose = design(study, "30.0 1.62 19.9 15.5 - - 7.22 22.0 22.0 -")  # node 1 hangs on one bar
    assert not study.feasible(loose)
    with pytest.raises(mv.EvaluationFailed, match="mechanism"):
        study.objective(loose)


def test_bracket_has_the_forces_of_statics_and_the_deflection_of_virtual_work(bracket):
    study = bracket()
    outcome = study.objective(study.x0 | {"load_case": "down"})
    assert outcome.info["forces"] == pytest.approx([50, -40])  # a 3-4-5 triangle under 30
    assert outcome.fun["stress"] == pytest.approx(50 / 6)
    assert outcome.fun["displacement"] == pytest.approx((50**2 * 5 + 40**2 * 4) / (30 * 1000 * 6))


@pytest.mark.parametrize(("buckling", "sections"), [(False, ["L", "M"]), (True, ["XL", "XL"])])
def test_every_load_case_and_buckling_decide_the_sections(bracket, buckling, sections):
    # Upward, the tie is a strut under 25, and needs an inertia of 25 × 5² / (π² × 1000) = 0.063.
    result = bracket(buckling=buckling, topology=False).minimize(max_evals=40, seed=0)
    assert [bar["section"] for bar in result.x["bars"]] == sections
    assert {each.scenario for each in result.history} == {"down", "up"}
    assert buckling or result.best.move == "resize"  # with buckling, the start is the best


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"nodes": "node,x,y,fixed\na,0,0,xy\ntip,0,0,\n"}, "row 3, column 'node': it is at the same place"),
        ({"nodes": "node,x,y,fixed\na,0,0,roller\ntip,1,0,\n"}, "'roller' is neither the directions"),
        ({"nodes": "node,x,y,fixed\na,0,0,xy\ntip,1,0,\n"}, "even with all its bars it is a mechanism"),
        ({"loads": "node,fy\ntop,-30\n"}, "there is no node 'top'"),
        ({"loads": "node,fz\ntip,-30\n"}, "the truss is plane"),
        ({"loads": "node,fy\nupper,-30\n"}, "no force on a node that can move"),
        ({"loads": "node,fx,fy (kN)\ntip,1,-30\n"}, "just 'fy'"),
        ({"bars": "from,to\nupper,tip\ntip,upper\n"}, "an earlier row has this bar"),
        ({"sections": "name,size\nS,2\n"}, "needs the column 'area'"),
        ({"sections": "name,area\nS,2\nM,0\n"}, "the area of 'M' is 0"),
        ({"modulus": -1}, "modulus must be a finite number above 0"),
        ({"density": None}, "also give density"),
        ({"case": "eleven-bar"}, "not one of 'ten-bar'"),
    ],
)
def test_bad_input_is_refused_with_the_cause(bracket, changes, message):
    with pytest.raises(mv.MvmadsError, match=message):
        bracket(**changes)


def test_knapsack_finds_what_brute_force_does():
    rng = np.random.default_rng(0)
    costs, uses = list(rng.random((4, 5))), list(rng.random((4, 5, 2)) / 2)

    def total(values, choice):
        return sum(each[option] for each, option in zip(values, choice, strict=True))

    allowed = [list(each) for each in itertools.product(range(5), repeat=4) if (total(uses, each) <= 1).all()]
    assert cheapest(costs, uses, 3) == sorted(allowed, key=lambda each: total(costs, each))[:3]


def test_run_resumes_from_its_journal_with_the_same_designs(tmp_path):
    study, options = problem(case="tower"), {"seed": 0, "journal": tmp_path / "run.jsonl"}
    study.minimize(max_evals=4, **options)
    resumed, whole = study.minimize(max_evals=7, **options), study.minimize(max_evals=7, seed=0)
    assert [each.x for each in resumed.history] == [each.x for each in whole.history]


def test_table_and_picture_show_the_bars_that_are_kept():
    study = problem(case="ten-bar-topology")
    plugin, x, figure = study.plugins[0], design(study, PUBLISHED["ten-bar-topology"][1]), Figure()
    text = plugin.mvmads_describe(x)
    assert text.splitlines()[1].split()[:4] == ["5-3", "A30.0", "360", "200"]  # by moments about node 4
    assert "Left out: 3-1, 3-4, 1-2, 4-1" in text
    assert plugin.mvmads_picture(x, figure)
    widths = [line.get_linewidth() for line in figure.axes[0].lines[:10]]
    assert widths[2] / widths[0] == pytest.approx(math.sqrt(19.9 / 30))


def test_the_plugin_conforms(bracket):
    check_problem(bracket(nodes=BRACKET["nodes"] + "knee,2,3,\n", max_displacement=0.2), samples=2, max_evals=5)
