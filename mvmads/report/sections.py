"""The parts of the page. One that would have nothing to show is left out."""

import datetime
import warnings
from collections import Counter
from collections.abc import Callable, Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mvmads.errors import MvmadsWarning
from mvmads.hooks.display import description
from mvmads.report.causes import MOST_CAUSES, constraint_records, failures_by_cause, plot_constraints, plot_failures
from mvmads.report.design import plot_design
from mvmads.report.markup import Html, element, number, picture, table
from mvmads.report.progress import plot_convergence, plot_dimension, plot_poll_size
from mvmads.report.rankings import Structure, best_structures, choices_of, plot_labels
from mvmads.report.scores import Scores
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Result
from mvmads.space.labels import Names

_WIDTH = 5.0  # inches: on a phone, 10-point text is then about 10 pixels high
_RUNNERS_UP = 8
_MOST_TABLE_ROWS = 200
_LONGEST_ERROR = 4000


def header(result: Result, title: str) -> Html:
    seconds = sum(each.seconds for each in result.history)
    facts = {
        "Best objective": number(result.fun) if result.success else "none",
        "Evaluations": number(result.nfev),
        "Feasible": number(sum(each.feasible for each in result.history)),
        "Failed": number(sum(bool(each.error) for each in result.history)),
        "Iterations": number(result.nit),
        "Evaluation time": f"{seconds:.3g} s" if seconds < 100 else datetime.timedelta(seconds=round(seconds)),
        "Seed": result.seed,
    }
    pairs = (element("div", element("dt", name), element("dd", value)) for name, value in facts.items())
    message = element("p", result.message[:_LONGEST_ERROR], class_="status" if result.success else "warning")
    return element("header", element("h1", title), message, element("dl", *pairs))


def body(result: Result, pictured: Result) -> Iterator[Html]:
    scores, names = Scores(result), Names(result.space)
    if shown := result.best or result.least_infeasible:
        yield _design(pictured, shown, names)
        yield from _progress(result, scores)
        if choices_of(result):
            caption = "The best design that holds each label or has each length. Red marks the best of all."
            yield _plotted("Best value for each label", caption, plot_labels, result)
            yield _structures(best_structures(scores, names, _RUNNERS_UP), scores.name, names)
        yield from _constraints(result)
    yield from _failures(result)


def _design(result: Result, shown: Evaluation, names: Names) -> Html:
    drawn, text = _from_plugins("mvmads_picture", _drawn, result), _from_plugins("mvmads_describe", _described, result)
    values = _values(shown, names)
    words = [text, element("details", element("summary", "Variables"), values)] if text else [values]
    origin = "Known before the run." if shown.id < 0 else f"Evaluation {shown.id + 1:,}, from the step “{shown.step}”."
    return element(
        "section",
        element("h2", "Best design" if result.success else "Closest design, which is not feasible"),
        element("p", f"Objective {number(shown.fun)}. {origin}"),
        element("div", drawn, element("div", *words), class_="halves"),
        class_="wide",
    )


def _values(evaluation: Evaluation, names: Names) -> Html:
    """The design in full precision."""
    values = names.flat(evaluation._point)
    return table(["Variable", "Value"], ((name, str(value)) for name, value in values.items()))


def _from_plugins(hook: str, render: Callable[[Result], Html], result: Result) -> Html:
    try:
        return render(result)
    except Exception as error:  # the rest of the page is still worth having
        message = " ".join([f"{hook} failed: {type(error).__name__}: {error}", *getattr(error, "__notes__", ())])
        warnings.warn(message, MvmadsWarning, stacklevel=1)
        return element("p", message, class_="warning")


def _drawn(result: Result) -> Html:
    figure = Figure((_WIDTH + 0.6, 4.0), layout="constrained")
    return picture(figure, "The design") if plot_design(result, figure) else Html()


def _described(result: Result) -> Html:
    return element("pre", text) if (text := description(result)) else Html()


def _progress(result: Result, scores: Scores) -> Iterator[Html]:
    caption = "The best value so far. Each gain has the color of the step that made it; gray dots are other designs."
    yield _plotted("Convergence", caption, plot_convergence, result, height=3.5)
    gains = [scores.evaluations[place] for place in scores.gains()]
    made, paid = (Counter((each.step, each.move or "") for each in group) for group in (result.history, gains))
    rows = [(f"{step}: {move}" if move else step, count, paid[step, move]) for (step, move), count in made.items()]
    rows.sort(key=lambda row: (-row[2], -row[1]))
    caption = "What each step, and each named move, cost and how often it gave a new best design."
    yield _section("Steps and moves", caption, table(["Step", "Evaluations", "Gains"], rows[:_MOST_TABLE_ROWS]))
    yield _plotted(
        "Dimension", "How many real and integer variables each design has.", plot_dimension, result, height=2.6
    )
    caption = "It falls as a descent converges, and rises after a success or a restart."
    yield _plotted("Poll size", caption, plot_poll_size, result, height=2.6)


def _structures(structures: list[Structure], measure: str, names: Names) -> Html:
    rows = [
        (
            rank,
            element("details", element("summary", each.text), _values(each.best, names)),
            each.score,
            each.evaluations,
        )
        for rank, each in enumerate(structures, 1)
    ]
    caption = "The best combinations of labels and lengths. One that was tried only a few times may have more to give."
    return _section("Runner-up structures", caption, table(["", "Structure", measure, "Tried"], rows))


def _constraints(result: Result) -> Iterator[Html]:
    if not (records := constraint_records(result)):
        return
    rows = [
        (each.name, "absent" if each.at_best is None else each.at_best, each.violated, each.evaluated)
        for each in records[:_MOST_TABLE_ROWS]
    ]
    headings = ["Constraint", "At the best design" if result.success else "At the closest design", "Violated", "Of"]
    caption = "A constraint holds when its value is at most 0." + _left_out(len(records), len(rows))
    yield _plotted("Constraints", caption, plot_constraints, result, table(headings, rows))


def _failures(result: Result) -> Iterator[Html]:
    if not (causes := failures_by_cause(result)):
        return
    rows = []
    for cause, numbers in causes[:MOST_CAUSES]:
        first = result.history[numbers[0] - 1]
        example = f"Evaluation {numbers[0]:,}:\n{(first.error or '')[-_LONGEST_ERROR:]}"
        details = element(
            "details", element("summary", cause), element("pre", example), _values(first, Names(result.space))
        )
        rows.append((details, len(numbers)))
    caption = "Open a cause to see its first failure." + _left_out(len(causes), len(rows))
    yield _plotted("Failures", caption, plot_failures, result, table(["Cause", "Count"], rows))


def _left_out(total: int, shown: int) -> str:
    return f" These are the first {shown:,} of {total:,}." if shown < total else ""


def _plotted(
    title: str, caption: str, plot: Callable[[Result, Axes], Axes], result: Result, *more: Html, height: float = 0
) -> Html:
    """A section around a plot. Without a `height`, the plot is a list and gets room for its rows."""
    figure = Figure(layout="constrained")
    ax = plot(result, figure.add_subplot())
    figure.set_size_inches(_WIDTH, height or 0.7 + 0.23 * len(ax.get_yticks()))
    return _section(title, caption, picture(figure, title), *more)


def _section(title: str, caption: str, *content: Html) -> Html:
    return element("section", element("h2", title), element("p", caption), *content)
