"""The parts of the page, in order. One that would have nothing to show is left out."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mvmads.report.causes import MOST_CAUSES, constraint_records, failures_by_cause, plot_constraints, plot_failures
from mvmads.report.design import design_section, estimate_text, values_table
from mvmads.report.drawing import WIDTH
from mvmads.report.evaluations import evaluations_section
from mvmads.report.front import front_sections
from mvmads.report.inputs import inputs_section, problem_line
from mvmads.report.limits import limits_section
from mvmads.report.markup import MOST_ROWS, Html, element, left_out, number, picture, section, table
from mvmads.report.progress import plot_convergence, plot_dimension, plot_poll_size
from mvmads.report.rankings import best_structures, choices_of, plot_labels
from mvmads.report.scores import Scores, is_noisy, role_of, standard_error
from mvmads.report.tolerances import tolerance_sections
from mvmads.results.evaluation import Evaluation
from mvmads.results.front import Front
from mvmads.results.result import Result
from mvmads.space.labels import Names

_STRETCHED = " Where values differ widely, the axis is stretched near the best."
_RUNNERS_UP = 8
_LONGEST_ERROR = 4000


def header(result: Result, title: str) -> Html:
    facts = [
        *_outcome(result),
        ("Evaluations", number(result.nfev)),
        ("Feasible", number(sum(each.feasible for each in result.history))),
        ("Failed", number(sum(bool(each.error) for each in result.history))),
        ("Iterations", number(result.nit)),
        ("Total time of all evaluations", _duration(sum(each.seconds for each in result.history))),
    ]
    pairs = (element("div", element("dt", name), element("dd", value)) for name, value in facts)
    message = element("p", result.message[:_LONGEST_ERROR], class_="status" if result.success else "warning")
    return element(
        "header", element("h1", title), problem_line(result._inputs.get("key")), message, element("dl", *pairs)
    )


def body(result: Result, pictured: Result) -> Iterator[Html]:
    shown = result.best or result.least_infeasible
    if shown:
        if result.best and len(result.goals) > 1:
            yield from front_sections(result, pictured)
        else:
            title = "Recommended design" if is_noisy(result) else "Best design"
            title = title if result.best else "Closest design, which is not feasible"
            yield design_section(title, result, shown, pictured)
        if result.best:
            yield from limits_section(result, result.best)
            yield from tolerance_sections(result, result.best)
        yield from _progress(result)
        yield from _rankings(result)
        yield from _constraints(result)
    yield from _failures(result)
    yield inputs_section(result)
    yield from evaluations_section(result)


def _outcome(result: Result) -> Iterator[tuple[str, object]]:
    if is_noisy(result) and result.success:
        goal, error = result.goals[0], standard_error(result)
        yield f"Estimated mean of {goal.name}", estimate_text(result, result.fun)
        yield "Standard error", goal._shown(error, 2) if error < float("inf") else "unknown"
        return
    for place, goal in enumerate(result.goals):
        best = min((each._losses[place] for each in result.front or filter(None, [result.best])), default=None)
        name = f"{'Highest' if goal.maximize else 'Lowest'} {goal.name}"
        yield name, "none" if best is None else goal._shown(goal._signed(best), 8)
    if len(result.goals) > 1:
        yield "Designs on the front", number(len(result.front))


def _duration(seconds: float) -> str:
    unit, size = next(pair for pair in (("days", 86400), ("h", 3600), ("min", 60), ("s", 0)) if seconds >= 2 * pair[1])
    return f"{seconds / (size or 1):.3g} {unit}"


def _progress(result: Result) -> Iterator[Html]:
    caption = "The best value so far. Each gain has the color of the step that made it; gray dots are other designs."
    caption += _STRETCHED
    if is_noisy(result):
        caption = "Each dot is one raw value. The best of them is a lucky draw, and need not be the best design."
    for goal in result.goals if result.success else result.goals[:1]:
        title = f"Convergence of {goal.name}" if len(result.goals) > 1 and result.success else "Convergence"
        yield _plotted(title, caption, partial(plot_convergence, goal=goal.name), result, height=3.5)
    yield _steps(result)
    sizes = {len(each._point.values) for each in result.history}
    if len(sizes) > 1:
        caption = "How many real and integer variables each design has."
        yield _plotted("Dimension", caption, plot_dimension, result, height=2.6)
    if any(sizes) and len({each.frame_size for each in result.history}) > 1:
        caption = "How far from its best design the search looks. It falls as the search converges, and rises after a "
        yield _plotted("Poll size", caption + "success or a restart.", plot_poll_size, result, height=2.6)


def _steps(result: Result) -> Html:
    made, paid = (Counter((each.step, each.move or "") for each in group) for group in (result.history, _gains(result)))
    rows = [(f"{step}: {move}" if move else step, count, paid[step, move]) for (step, move), count in made.items()]
    rows = sorted(rows, key=lambda row: (-row[2], -row[1]))[:MOST_ROWS]
    caption = "What each step, and each named move, cost"
    if is_noisy(result):
        return section("Steps and moves", caption + ".", table(["Step", "Evaluations"], [row[:2] for row in rows]))
    gain = "advanced the front" if len(result.goals) > 1 and result.success else "gave a new best design"
    caption += f" and how often it {gain}."
    return section("Steps and moves", caption, table(["Step", "Evaluations", "Gains"], rows))


def _gains(result: Result) -> list[Evaluation]:
    if len(result.goals) > 1 and result.success:
        front = Front(each for each in result._known if each.feasible)
        return [each for each in result.history if each.feasible and front.add(each)]
    scores = Scores(result)
    return [scores.evaluations[place] for place in scores.gains() if scores.ids[place] >= 0]


def _rankings(result: Result) -> Iterator[Html]:
    if len(result.goals) > 1 and result.success:
        return
    scores, names = Scores(result), Names(result.space)
    if scores.is_noisy:
        caption = "The median raw value of the designs that hold each label or have each length, good and poor alike."
        yield from (
            [_plotted("Typical value for each label", caption, plot_labels, result)] if choices_of(result) else []
        )
        return
    if choices_of(result):
        caption = "The best design that holds each label or has each length. Red marks the best of all." + _STRETCHED
        yield _plotted("Best value for each label", caption, plot_labels, result)
    if len(structures := best_structures(scores, names, _RUNNERS_UP)) > 1:
        rows = [
            (
                rank,
                element("details", element("summary", each.text), values_table(each.best, names)),
                scores.goal._signed(each.loss),
                each.evaluations,
            )
            for rank, each in enumerate(structures, 1)
        ]
        caption = "The best combinations of labels and lengths. One that was seldom tried may have more to give."
        yield section("Runner-up structures", caption, table(["", "Structure", scores.name, "Tried"], rows))


def _constraints(result: Result) -> Iterator[Html]:
    if not (records := constraint_records(result)):
        return
    rows = [
        (each.name, "absent" if each.at_best is None else each.at_best, each.violated, each.evaluated)
        for each in records[:MOST_ROWS]
    ]
    headings = ["Constraint", f"At the {role_of(result)} design", "Violated", "Of"]
    caption = "A constraint holds when its value is at most 0."
    if any(each.equalities for each in result.history):
        caption += " For an equality, the value is its distance from 0, less the tolerance."
    yield _plotted(
        "Constraints", caption + left_out(len(records), len(rows)), plot_constraints, result, table(headings, rows)
    )


def _failures(result: Result) -> Iterator[Html]:
    if not (causes := failures_by_cause(result)):
        return
    rows = []
    for cause, failures in causes[:MOST_CAUSES]:
        first = failures[0]
        example = element("pre", f"Evaluation {first.id:,}:\n{(first.error or '')[-_LONGEST_ERROR:]}")
        details = element("details", element("summary", cause), example, values_table(first, Names(result.space)))
        rows.append((details, len(failures)))
    caption = "Open a cause to see its first failure." + left_out(len(causes), len(rows))
    yield _plotted("Failures", caption, plot_failures, result, table(["Cause", "Count"], rows))


def _plotted(
    title: str, caption: str, plot: Callable[[Result, Axes], Axes], result: Result, *more: Html, height: float = 0
) -> Html:
    """A section around a plot. Without a `height`, the plot is a list and gets room for its rows."""
    figure = Figure(layout="constrained")
    ax = plot(result, figure.add_subplot())
    figure.set_size_inches(WIDTH, height or 0.7 + 0.23 * len(ax.get_yticks()))
    return section(title, caption, picture(figure, title), *more)
