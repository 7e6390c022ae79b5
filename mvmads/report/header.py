"""The top of the page: whether the run is alive, how far it has come, and what it is evaluating."""

from collections.abc import Iterator
from datetime import datetime

from mvmads.report.design import estimate_text, values_table
from mvmads.report.inputs import problem_line
from mvmads.report.markup import Html, counted, element, left_out, number, table
from mvmads.report.robustness import yield_text
from mvmads.report.scores import is_noisy, standard_error
from mvmads.results.activity import Activity
from mvmads.results.result import Result, Stop
from mvmads.space.labels import Names

_LONGEST_MESSAGE = 4000
_MOST_RUNNING = 64


def header(result: Result, title: str, *, is_followed: bool = False) -> Html:
    budget = result._inputs.get("max_evals")
    has_budget = type(budget) is int and budget > result.nfev
    facts = [
        *_outcome(result),
        *([("Yield", yield_text(found))] if (found := result._findings) and found.robustness.tolerances else []),
        ("Evaluations", f"{result.nfev:,} of {budget:,}" if has_budget else number(result.nfev)),
        ("Feasible", number(sum(each.feasible for each in result.history))),
        ("Failed", number(sum(bool(each.error) for each in result.history))),
        ("Total time of all evaluations", _duration(sum(each.seconds for each in result.history))),
    ]
    pairs = (element("div", element("dt", name), element("dd", value)) for name, value in facts)
    parts = [element("h1", title), problem_line(result._inputs.get("key")), *_status(result, is_followed)]
    if has_budget and result.stop is Stop.RUNNING:
        parts.append(element("progress", value=str(result.nfev), max=str(budget), aria_label="Evaluations"))
    return element("header", *parts, element("dl", *pairs), *_running(result))


def _status(result: Result, is_followed: bool) -> Iterator[Html]:
    message, activity = result.message[:_LONGEST_MESSAGE], result._activity
    kind = "status" if result.success and result.stop not in (Stop.ERROR, Stop.FAILING, Stop.INTERRUPTED) else "warning"
    if activity and result.stop is Stop.RUNNING:
        words, kind = _liveness(activity)
        message = message.replace("The run has not ended.", words, 1)
    elif activity:
        message = f"Ended at {_time(activity.written)}. {message}"
    if activity and is_followed:
        words = f"This page has not been written since {_time(activity.seen)}, so the run may have moved on or stopped."
        yield element("p", words + " Start mvmads report --watch again.", class_="warning outdated", role="alert")
    yield element("p", message, class_=kind, data_key="status")


def _liveness(activity: Activity) -> tuple[str, str]:
    written, seen = _time(activity.written), _time(activity.seen)
    since = f"{written}, {_duration(round(max(activity.seen - activity.written, 0)))} before this page"
    if activity.is_alive:
        return f"Running as of {seen}. It last wrote at {since}.", "running"
    if activity.is_alive is None:
        return f"Whether the run is alive cannot be told from here. It last wrote at {since}.", "note"
    if any(not each.is_internal for each in activity.running):
        return f"Not running since {since}. It is waiting to be told its results.", "note"
    return f"Not running since {since}. It was killed or closed before its end: start it again to resume.", "warning"


def _running(result: Result) -> Iterator[Html]:
    if not (activity := result._activity) or not activity.running:
        return
    names, is_lost = Names(result.space), activity.is_alive is False
    rows = [
        (
            element("details", element("summary", f"Evaluation {id}"), values_table(point, names), data_key=str(id)),
            step,
            _time(since),
            "" if is_lost and is_internal else _duration(round(max(activity.seen - since, 0))),
        )
        for id, point, step, since, is_internal in activity.running[:_MOST_RUNNING]
    ]
    title = f"{counted(len(activity.running), 'evaluation')} {'without a result' if is_lost else 'running'}."
    grid = table(["Design", "Step", "Started", "Running for"], rows)
    summary = element("summary", title + left_out(len(activity.running), len(rows)))
    yield element("details", summary, grid, class_="fold", open="")


def _outcome(result: Result) -> Iterator[tuple[str, object]]:
    if is_noisy(result) and result.success and len(result.goals) == 1:
        goal, error = result.goals[0], standard_error(result)
        yield f"Estimated mean of {goal.name}", estimate_text(goal, result.fun, error)
        yield "Standard error", goal._shown(error, 2) if error < float("inf") else "unknown"
        return
    for place, goal in enumerate(result.goals):
        best = min((each._losses[place] for each in result.front or filter(None, [result.best])), default=None)
        name = f"{'Highest' if goal.maximize else 'Lowest'} {goal.name}" + ", estimated" * is_noisy(result)
        yield name, "none" if best is None else goal._shown(goal._signed(best), 4 if is_noisy(result) else 8)
    if len(result.goals) > 1:
        yield "Designs on the front", number(len(result.front))


def _time(seconds: float) -> str:
    try:
        return f"{datetime.fromtimestamp(seconds).astimezone():%Y-%m-%d %H:%M:%S %Z}"
    except (ValueError, OverflowError, OSError):  # a journal may hold any number
        return "an unknown time"


def _duration(seconds: float) -> str:
    units = (("days", 86400), ("h", 3600), ("min", 60))
    unit, size = next((pair for pair in units if seconds >= 2 * pair[1]), ("s", 1))
    return f"{seconds / size:.3g} {unit}"
