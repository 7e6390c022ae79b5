import io
import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import mvmads as mv
from mvmads import report
from mvmads.report.causes import failures_by_cause
from mvmads.report.drawing import distinct

PLOTS = [getattr(report, name) for name in report.__all__ if name != "plot_design"]
LAYERS = {"layers": mv.Repeat(mv.Categorical(["a", "b", "c", "d"]), 1, 3)}
STACKS = [{"layers": list(stack)} for stack in ("a", "ab", "bb", "c")]


def drawn(plot, result, **options):
    ax = Figure().add_subplot()
    assert plot(result, ax, **options) is ax
    return ax


def rows(ax):
    return [(name.get_text(), note.get_text()) for name, note in zip(ax.get_yticklabels(), ax.texts, strict=True)]


def points(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata().tolist()


def test_gains_are_feasible_improvements_marked_by_their_step(scripted):
    result = scripted([9, 8, mv.Outcome(1, constraints=[1]), None, 8, 5, 6, 4])
    steps = ["start", "poll", "poll", "poll", "poll", "mine", "poll", "poll"]
    history = [replace(each, step=step) for each, step in zip(result.history, steps, strict=True)]
    ax = drawn(report.plot_convergence, replace(result, history=history))
    assert [points(ax, step) for step in ("start", "poll", "mine")] == [[[0, 9]], [[1, 8], [7, 4]], [[5, 5]]]
    assert len({line.get_color() for line in ax.lines if line.get_label() in steps}) == 3


def test_without_a_feasible_design_convergence_shows_the_largest_constraint(scripted):
    result = scripted([mv.Outcome(0, constraints=[c, 2]) for c in (7, 9, 1)])
    ax = drawn(report.plot_convergence, result)
    assert (ax.get_ylabel(), points(ax, "start")) == ("Largest constraint value", [[0, 7], [2, 2]])


def test_known_design_that_stays_best_is_the_only_gain(scripted):
    ax = drawn(report.plot_convergence, scripted([5, 4], known=[({"n": 99}, 1)]))
    assert points(ax, "known") == [[-1, 1]]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["known (1)"]


def test_maximized_goal_keeps_its_sign_name_and_unit(scripted):
    result = scripted([3, 5, 2, 4], LAYERS, STACKS, goals=mv.Goal("$gain$", maximize=True, unit="dB"))
    convergence, labels = drawn(report.plot_convergence, result), drawn(report.plot_labels, result, variable="layers[]")
    assert points(convergence, "start") == [[0, 3], [1, 5]]
    assert convergence.get_ylabel() == labels.get_xlabel() == "$gain$ (dB)"
    assert rows(labels)[1:4] == [("a", "5"), ("b", "5"), ("c", "4")]
    assert rows(drawn(report.plot_structures, result, count=2)) == [("1. [a, b]", "5"), ("2. [c]", "4")]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("offset", [0, -25, -1000, 1e6])
def test_small_late_gains_and_close_labels_stand_apart(scripted, sign, offset):
    values = [sign * (offset + value) for value in (1457, 50, 26, 25)]
    result = scripted(values, LAYERS, STACKS, goals=mv.Goal("power", maximize=sign < 0))
    for plot, axis in ((report.plot_convergence, 1), (report.plot_structures, 0)):
        ax = drawn(plot, result)
        places = (ax.transData + ax.transAxes.inverted()).transform([[value] * 2 for value in values])[:, axis]
        assert all(0 < place < 1 for place in places)
        assert min(sign * (places[:-1] - places[1:])) > (0.05 if offset in (0, -25) or axis else 0.005)
        ticks = [ax.xaxis, ax.yaxis][axis].get_ticklabels()
        assert [float(tick.get_text().replace(",", "")) for tick in ticks] == [t.get_position()[axis] for t in ticks]


def test_labels_of_an_order_are_not_ranked_but_members_of_a_subset_are(scripted):
    space = {"jobs": mv.Permutation(["a", "b"]), "sites": mv.Subset(["x", "y"], 1, 1)}
    designs = [{"jobs": ["a", "b"], "sites": ["x"]}, {"jobs": ["b", "a"], "sites": ["y"]}]
    assert rows(drawn(report.plot_labels, scripted([2, 1], space, designs))) == [
        ("sites[]", ""),
        ("y", "1"),
        ("x", "2"),
    ]


def test_missed_equality_is_a_violated_constraint(scripted):
    result = scripted([mv.Outcome(0, equalities={"volume": miss}, tolerance=0.5) for miss in (-3, 1.5)])
    assert points(drawn(report.plot_convergence, result), "start") == [[0, 2.5], [1, 1]]
    assert rows(drawn(report.plot_constraints, result)) == [("volume (equality)", "100%")]


def test_front_is_colored_by_structure_with_the_users_signs(trade_off):
    ax = drawn(report.plot_front, trade_off, goals=["cost", "gain"])
    assert (points(ax, "<b>$x$"), points(ax, "</script>")) == ([[9, 10], [1, 10]], [[5, 20], [9, 30]])
    assert (points(ax, "balanced"), ax.get_ylabel()) == ([[5, 20]], "gain (dB), maximized")
    assert ax.lines[1].get_color() != ax.lines[2].get_color()
    assert points(drawn(report.plot_convergence, trade_off, goal="gain"), "start") == [[0, 10], [1, 30]]
    with pytest.raises(mv.UsageError, match="Did you mean 'gain'"):
        drawn(report.plot_front, trade_off, goals=["cost", "gains"])


def test_front_with_more_structures_than_colors_goes_by_length(scripted):
    stacks = [{"layers": [a, *b]} for a in "abcd" for b in ("", *"abc")]
    result = scripted([(n, -n) for n in range(16)], LAYERS, stacks, goals=[mv.Goal("u"), mv.Goal("v")])
    ax = drawn(report.plot_front, result)
    assert [len(points(ax, name)) for name in ("layers: 1 item", "layers: 2 items")] == [4, 12]


def test_noisy_run_shows_raw_values_and_the_estimate_but_no_records(noisy):
    ax = drawn(report.plot_convergence, noisy)
    assert (ax.get_ylabel(), points(ax, "own")) == ("wait (s), raw", [[1, 4], [4, 5], [5, 6]])
    assert [y for _, y in points(ax, "estimate")] == [5, 5]
    assert len(ax.lines) == 3
    assert rows(drawn(report.plot_labels, noisy))[1:] == [("a", "5"), ("b", "8")]


def test_dimension_counts_numeric_variables(scripted):
    designs = [{"gaps": [0.5] * count} for count in (1, 3, 2)]
    ax = drawn(report.plot_dimension, scripted([3, 4, 1], {"gaps": mv.Repeat(mv.Real(0, 1), 0, 3)}, designs))
    assert points(ax, "evaluated") == [[0, 1], [1, 3], [2, 2]]
    assert points(ax, "best so far")[:2] == [[0, 1], [2, 2]]


def test_poll_size_halves_on_a_constant_function():
    result = mv.minimize(lambda x: 0, {"y": mv.Real(0, 1)}, method="gps-2n", max_evals=9)
    assert {size for _, size in points(drawn(report.plot_poll_size, result), "other steps")} == {1, 0.5, 0.25, 0.125}


def test_each_label_and_length_gets_its_best_feasible_value(scripted):
    result = scripted([5, 3, 2, mv.Outcome(0, constraints=[1])], LAYERS, STACKS)
    lengths = [("layers", ""), ("length 1", "5"), ("length 2", "2"), ("length 3", "not tried")]
    labels = [("layers[]", ""), ("b", "2"), ("a", "3"), ("c", "none feasible"), ("d", "not tried")]
    assert rows(drawn(report.plot_labels, result)) == lengths + labels
    assert rows(drawn(report.plot_labels, result, variable="layers[]")) == labels
    with pytest.raises(mv.UsageError, match="Did you mean 'layers'"):
        drawn(report.plot_labels, result, variable="layer")


def test_thousands_of_labels_leave_the_best_and_a_count(scripted):
    space = {"part": mv.Categorical(range(5000))}
    shown = rows(drawn(report.plot_labels, scripted([2, 1], space, [{"part": 7}, {"part": 4000}])))
    assert shown[1:3] == [("4000", "1"), ("7", "2")]
    assert shown[-1][0] == f"and {5000 - len(shown) + 2:,} more"
    assert len(shown) <= 60


def test_structures_are_ranked(scripted):
    ax = drawn(report.plot_structures, scripted([5, 3, 2, 9], LAYERS, STACKS), count=3)
    assert rows(ax) == [("1. [b, b]", "2"), ("2. [a, b]", "3"), ("3. [a]", "5")]


def test_constraints_in_sequences_of_different_lengths_are_kept_apart(scripted):
    outcomes = [mv.Outcome(0, constraints=values, hard_constraints={"h": 0}) for values in ([1], [-1], [1, -1])]
    expected = {"[0] of 1": "50%", "[0] of 2": "100%", "[1] of 2": "0%", "h (hard)": "0%"}
    assert dict(rows(drawn(report.plot_constraints, scripted(outcomes)))) == expected


def test_failures_that_differ_in_numbers_or_paths_share_a_cause_but_exit_codes_do_not(scripted):
    messages = ["at 1.5e-3 in /tmp/a", "at -22 in /tmp/b\nlog", "exit status 1", "exit status 2"]
    ax = drawn(report.plot_failures, scripted([1, *map(mv.EvaluationFailed, messages)]))
    assert rows(ax) == [("at # in #", "2"), ("exit status 1", "1"), ("exit status 2", "1")]
    assert ax.lines[0].get_xdata().tolist() == [1, 2]


@pytest.mark.parametrize(
    ("tails", "expected"),
    [
        (["step 1\nmesh collapsed", "mesh collapsed", "no license"], {"mesh collapsed": 2, "no license": 1}),
        (
            ["mesh 4 collapsed\nSTOP", "mesh 7 collapsed\nSTOP", "no license\nSTOP"],
            {"mesh # collapsed STOP": 2, "no license STOP": 1},
        ),
        ([f"{name}\nfatal error\nbye" for name in "abcdefghij"], {"fatal error bye": 10}),
    ],
)
def test_program_with_one_exit_status_has_a_cause_for_each_message(scripted, tails, expected):
    first = "solver ended with exit status 1. The end of stderr:"
    causes = failures_by_cause(scripted([1, *(mv.EvaluationFailed(f"{first}\n{tail}") for tail in tails)]))
    assert {cause.removeprefix(first + " "): len(failures) for cause, failures in causes} == expected


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.floats(min_value=-1e289), min_size=1, max_size=4))
@pytest.mark.filterwarnings("error")
def test_any_values_can_be_drawn_with_the_best_in_view(scripted, values):
    result = scripted(values, LAYERS, STACKS)
    convergence, structures = drawn(report.plot_convergence, result), drawn(report.plot_structures, result)
    for ax, limits in ((convergence, convergence.get_ylim), (structures, structures.get_xlim)):
        ax.figure.savefig(io.StringIO(), format="svg")
        if abs(result.fun) < 1e100:
            assert limits()[0] <= result.fun <= limits()[1]


@pytest.mark.parametrize("plot", PLOTS)
def test_plot_of_a_run_with_no_evaluations_says_so(plot):
    assert drawn(plot, mv.Optimizer({"y": mv.Real(0, 1)}).result()).texts[0].get_text().startswith("No ")


@given(st.lists(st.text("ab", min_size=0, max_size=3), unique=True, max_size=6))
@settings(max_examples=25, derandomize=True)
def test_long_names_that_differ_in_the_middle_stay_apart(middles):
    texts = distinct([f"{'x' * 30}{each[:1]}{'y' * 30}{each[1:]}{'z' * 30}" for each in middles], 26)
    assert len(set(texts)) == len(middles)


def test_plot_opens_a_figure_when_given_no_axes(scripted):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    ax = report.plot_convergence(scripted([1, -math.inf]))
    assert ax is pyplot.gca()
    pyplot.close(ax.figure)


def test_arguments_in_the_wrong_order_are_named(scripted):
    with pytest.raises(mv.UsageError, match="result must be a Result"):
        report.plot_convergence(Figure().add_subplot(), scripted([1]))
