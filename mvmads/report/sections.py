"""The parts of the page, in order: the answer first, and the search last. One with nothing to show is left out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from mvmads.report.answer import answer_lines, caption, doubts
from mvmads.report.causes import failures_by_cause, plot_failures
from mvmads.report.design import design_view, values_table
from mvmads.report.diagnostics import diagnostics_section, plotted, progress_section
from mvmads.report.evaluations import evaluations_section
from mvmads.report.front import ends_of, front_section
from mvmads.report.inputs import inputs_section
from mvmads.report.limits import limits_tables, margins_of
from mvmads.report.markup import MOST_ROWS, Html, element, fold, folded, left_out, part, section, table
from mvmads.report.matters import matters_of, unknown_note
from mvmads.report.rankings import best_structures, choices_of, label_rows
from mvmads.report.robustness import robustness_section
from mvmads.report.scores import Scores, evaluations_of, is_noisy, role_of
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Result
from mvmads.space.labels import Names

_RUNNERS_UP = 8
_LONGEST_ERROR = 4000


def sections(result: Result, pictured: Result) -> Iterator[Html]:
    causes, shown = failures_by_cause(result), result.best or result.least_infeasible
    if shown:
        yield from _answer(result, shown, pictured)
    elif result.warnings:
        yield section("Warnings", "", *doubts(result))
    yield from _failures(result, causes)
    yield from _alternatives(result) if shown else ()
    yield from evaluations_section(result, {each.id: cause for cause, failures in causes for each in failures})
    yield inputs_section(result)
    yield from [diagnostics_section(result)] if shown else ()


def _answer(result: Result, shown: Evaluation, pictured: Result) -> Iterator[Html]:
    names, has_front = Names(result.space), bool(result.best) and len(result.goals) > 1
    margins, matters = (
        margins_of(result, shown),
        matters_of(result, shown) if result.best and evaluations_of(result) else [],
    )
    ends = ends_of(result) if has_front else {}
    title = f"{role_of(result).capitalize()} design" + ", which is not feasible" * (not result.best)
    title += f" · {ends.pop(shown)}" if shown in ends else ""
    lines = answer_lines(result, shown, margins, [each.finding() for each in matters])
    if has_front:
        yield front_section(result, *doubts(result))
    limits = limits_tables(margins, is_estimate=is_noisy(result))
    notes = () if has_front else doubts(result)
    yield section(title, "", *lines, *notes, design_view(shown._point, names, pictured), *limits)
    twins = {each.id: each for each in pictured.front}
    for end, role in ends.items():
        view = design_view(end._point, names, replace(pictured, best=twins.get(end.id, end)))
        yield folded(role, element("p", caption(result, end), class_="lead"), view)
    yield from robustness_section(result, shown)
    yield from progress_section(result)
    yield from (each.section(*unknown_note(result, matters) if each is matters[-1] else ()) for each in matters)


def _failures(result: Result, causes: Sequence[tuple[str, Sequence[Evaluation]]]) -> Iterator[Html]:
    if not causes:
        return
    rows, names = [], Names(result.space)
    for cause, (first, *others) in causes[:MOST_ROWS]:
        example = element("pre", f"Evaluation {first.id:,}:\n{(first.error or '')[-_LONGEST_ERROR:]}")
        details = element("details", element("summary", cause), example, values_table(first._point, names))
        rows.append((details, 1 + len(others)))
    about = "Open a cause to see its first failure." + left_out(len(causes), len(rows))
    times = fold("When they failed", plotted("Failures", plot_failures, result))
    yield section("Failures", about, table(["Cause", "Count"], rows), times)


def _alternatives(result: Result) -> Iterator[Html]:
    if (len(result.goals) > 1 and result.success) or not choices_of(result) or not evaluations_of(result):
        return
    scores, names, parts = Scores(result), Names(result.space), []
    if not scores.is_noisy and len(structures := best_structures(scores, names, _RUNNERS_UP)) > 1:
        rows = [
            (
                element("details", element("summary", each.text), values_table(each.best._point, names)),
                scores.goal._signed(each.loss),
                each.evaluations,
            )
            for each in structures
        ]
        about = "The best combinations of labels and lengths. One that was seldom tried may have more to give."
        parts.append(part("Runner-up structures", about, table(["Structure", scores.name, "Tried"], rows)))
    title, about = "Best value for each label", "That of the best design that holds the label, or has the length."
    if scores.is_noisy:
        title, about = "Typical value for each label", "The median raw value of its designs, good and poor alike."
    values = [
        (element("strong", name), "") if is_title else (name, scores.goal._signed(loss) if loss == loss else note)
        for name, loss, note, is_title in label_rows(scores, names, choices_of(result))
    ]
    parts.append(part(title, about, table(["Label", scores.name], values)))
    yield folded("Alternatives", element("div", *parts, class_="columns"))
