"""How the search went, which is of more use to someone who tunes it than to someone who builds the design."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mvmads.report.causes import constraint_records
from mvmads.report.drawing import WIDTH
from mvmads.report.markup import MOST_ROWS, Html, element, folded, left_out, part, picture, section, table
from mvmads.report.progress import plot_convergence, plot_dimension, plot_poll_size
from mvmads.report.scores import Scores, evaluations_of, is_noisy
from mvmads.results.evaluation import Evaluation
from mvmads.results.front import Front
from mvmads.results.result import Result, Stop


def progress_section(result: Result) -> Iterator[Html]:
    """While the run goes on, its convergence is news."""
    if result.stop is Stop.RUNNING and evaluations_of(result):
        yield section("Progress", "", element("div", *_convergence(result), class_="columns"))


def diagnostics_section(result: Result) -> Html:
    parts = [*(() if result.stop is Stop.RUNNING else _convergence(result)), _steps(result), *_constraints(result)]
    sizes = {len(each._point.values) for each in result.history}
    if len(sizes) > 1:
        caption = "How many real and integer variables each design has."
        parts.append(part("Dimension", caption, plotted("Dimension", plot_dimension, result, 2.6)))
    if any(sizes) and len({each.frame_size for each in result.history}) > 1:
        caption = "How far from its best design the search looks. It falls as the search converges, and rises after a "
        caption += "success or a restart."
        parts.append(part("Poll size", caption, plotted("Poll size", plot_poll_size, result, 2.6)))
    return folded("How the search went", element("div", *parts, class_="columns"))


def plotted(title: str, plot: Callable[[Result, Axes], Axes], result: Result, height: float = 0) -> Html:
    """Without a `height`, the plot is a list and gets room for its rows."""
    figure = Figure(layout="constrained")
    ax = plot(result, figure.add_subplot())
    figure.set_size_inches(WIDTH, height or 0.7 + 0.23 * len(ax.get_yticks()))
    return picture(figure, title)


def _convergence(result: Result) -> Iterator[Html]:
    caption = "The best value so far. Each gain has the color of the step that made it; gray dots are other designs."
    caption += " Where values differ widely, the axis is stretched near the best."
    if is_noisy(result):
        caption = "Each dot is one raw value. The best of them is a lucky draw, and need not be the best design."
    for goal in result.goals[: (None if result.success else 1) if evaluations_of(result) else 0]:
        title = f"Convergence of {goal.name}" if len(result.goals) > 1 and result.success else "Convergence"
        yield part(title, caption, plotted(title, partial(plot_convergence, goal=goal.name), result, 3.5))


def _steps(result: Result) -> Html:
    made, paid = (Counter((each.step, each.move or "") for each in group) for group in (result.history, _gains(result)))
    rows = [(f"{step}: {move}" if move else step, count, paid[step, move]) for (step, move), count in made.items()]
    rows = sorted(rows, key=lambda row: (-row[2], -row[1]))[:MOST_ROWS]
    caption = f"What each step, and each named move, cost in {result.nit:,} iterations"
    if is_noisy(result) or not evaluations_of(result):
        return part("Steps and moves", caption + ".", table(["Step", "Evaluations"], [row[:2] for row in rows]))
    gain = "advanced the front" if len(result.goals) > 1 and result.success else "gave a new best design"
    return part(
        "Steps and moves", f"{caption}, and how often it {gain}.", table(["Step", "Evaluations", "Gains"], rows)
    )


def _gains(result: Result) -> list[Evaluation]:
    if len(result.goals) > 1 and result.success:
        front = Front()
        return [each for each in evaluations_of(result) if each.feasible and front.add(each) and each.id >= 0]
    scores = Scores(result)
    return [scores.evaluations[place] for place in scores.gains() if scores.ids[place] >= 0]


def _constraints(result: Result) -> Iterator[Html]:
    if records := constraint_records(result):
        rows = [(each.name, each.violated, each.evaluated) for each in records[:MOST_ROWS]]
        caption = "How many evaluations violated each." + left_out(len(records), len(rows))
        yield part("Constraints", caption, table(["Constraint", "Violated", "Of"], rows))
