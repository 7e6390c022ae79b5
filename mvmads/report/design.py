"""One design: its values, and how its plugins show it."""

import math
import warnings
from collections.abc import Callable

from matplotlib.figure import Figure, FigureBase

from mvmads.checks import expect
from mvmads.errors import MvmadsWarning
from mvmads.hooks.display import description, draw
from mvmads.report.markup import Html, element, picture, table
from mvmads.report.scores import is_noisy, standard_error, step_of
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import each_value
from mvmads.results.result import Result
from mvmads.space import Path, Permutation, Point, Subset
from mvmads.space.labels import Names, heading
from mvmads.space.paths import value_at


def plot_design(result: Result, figure: FigureBase) -> bool:
    """Have the run's plugins draw the best design, or else the least infeasible, on a figure or a subfigure.

    Returns whether one did.
    """
    expect("result", result, Result, "a Result")
    expect("figure", figure, FigureBase, "a matplotlib figure or subfigure")
    return draw(result, figure)


def design_section(title: str, result: Result, shown: Evaluation, pictured: Result) -> Html:
    """`pictured` has the plugins, and `shown` as its best design with the labels that they expect."""
    drawn = _from_plugins("mvmads_picture", _drawn, pictured)
    text = _from_plugins("mvmads_describe", _described, pictured)
    values = values_table(shown, Names(result.space))
    words = [text, element("details", element("summary", "Variables"), values)] if text else [values]
    return element(
        "section",
        element("h2", title),
        element("p", _caption(result, shown)),
        element("div", drawn, element("div", *words), class_="halves"),
        class_="wide",
    )


def values_table(evaluation: Evaluation, names: Names) -> Html:
    """The design in full precision."""
    point = evaluation._point
    flat, joined = names.flat(point), selections(point, names)
    rows = []
    for path in point.shape.variables:
        if path in joined:
            rows.append((heading(path), joined[path]))
        elif point.shape.lengths.get(path) == 0:
            rows.append((heading(path), "no items"))
        elif path[:-1] not in joined and heading(path) in flat:
            rows.append((heading(path), str(flat[heading(path)])))
    return table(["Variable", "Value"], rows)


def selections(point: Point, names: Names) -> dict[Path, str]:
    """Each order and each subset as one text."""
    shape, found = point.shape, {}
    for path in shape.lengths:
        if isinstance(variable := shape.variables[path], Permutation | Subset):
            members = [names.texts(variable.item)[point.labels[~slot]] for slot in value_at(shape.template, path)]
            found[path] = " → ".join(members) if isinstance(variable, Permutation) else f"{{{', '.join(members)}}}"
    return found


def _caption(result: Result, shown: Evaluation) -> str:
    if is_noisy(result):
        count = sum(each._point == shown._point and not each.error for each in result.history)
        error = standard_error(result)
        sureness = f"a standard error of {result.goals[0]._shown(error, 2)}"
        sureness = sureness if error < math.inf and result.success else "an unknown standard error"
        mean = f"Estimated mean of {result.goals[0].name}: {estimate_text(result, shown.fun)}"
        return f"{mean}, with {sureness}. Evaluations of this design: {count:,}."
    pairs = zip(result.goals, each_value(shown.fun), strict=True)
    values = ", ".join(f"{goal.name} = {goal._shown(each, 8)}" for goal, each in pairs)
    if shown.id < 0:
        return f"{values}. Known before the run."
    return f"{values}. Evaluation {shown.id:,}, from the step “{step_of(shown)}”."


def estimate_text(result: Result, mean: float) -> str:
    """An estimate with its unit, as far as the second digit of its standard error."""
    goal, error = result.goals[0], standard_error(result)
    if not 1e-9 < error < 1e9 or not abs(mean) < 1e12:
        return goal._shown(mean, 6)
    decimals = 1 - math.floor(math.log10(error))
    return f"{round(mean, decimals):.{max(decimals, 0)}f} {goal.unit or ''}".rstrip()


def _from_plugins(hook: str, render: Callable[[Result], Html], result: Result) -> Html:
    try:
        return render(result)
    except Exception as error:  # the rest of the page is still worth having
        message = " ".join([f"{hook} failed: {type(error).__name__}: {error}", *getattr(error, "__notes__", ())])
        warnings.warn(message, MvmadsWarning, stacklevel=1)
        return element("p", message, class_="warning")


def _drawn(result: Result) -> Html:
    figure = Figure((5.6, 4.0), layout="constrained")
    return picture(figure, "The design") if plot_design(result, figure) else Html()


def _described(result: Result) -> Html:
    return element("pre", text) if (text := description(result)) else Html()
