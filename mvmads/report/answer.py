"""The answer in a few sentences: its values, what decides it, and any doubt about it."""

import math
from collections.abc import Iterator, Sequence

from mvmads.report.design import goals_text
from mvmads.report.limits import Margin
from mvmads.report.markup import Html, element, fold, listed, quantity
from mvmads.report.robustness import robustness_words
from mvmads.report.scores import Scores, evaluations_of, is_noisy, is_robust, step_of
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Result, Stop
from mvmads.sensitivity.allowed import STEP, allowed_loss

_LATELY = 0.2  # share of the run
_NOTABLE = 0.2  # of the allowed loss
_MANY_FAILURES = 0.1
_FIRST_WARNINGS = 3
_LONGEST_WARNING = 2000


def answer_lines(
    result: Result, shown: Evaluation, margins: Sequence[Margin], findings: Sequence[str]
) -> Iterator[Html]:
    yield element("p", caption(result, shown), class_="lead")
    if words := " ".join(filter(None, [_on_limits(shown, margins), robustness_words(result._findings), *findings])):
        yield element("p", words, class_="lead")


def caption(result: Result, shown: Evaluation) -> str:
    values = goals_text(result, shown)
    if is_robust(result):
        kinds = (
            f"{goal.name} is {'that of the worst scenario' if goal.worst_case else 'a mean'}" for goal in result.goals
        )
        return f"{values}. Here {listed(list(kinds), 6)}, and each limit is at its worst for the design as drawn."
    if is_noisy(result):
        count = sum(each._point == shown._point and not each.error for each in result.history)
        sureness = "with its standard error" if "±" in values else "whose standard error is not known"
        return f"{values}: an estimated mean, {sureness}. Evaluations of this design: {count:,}."
    if shown.id < 0:
        return f"{values}. Known before the run."
    return f"{values}. Evaluation {shown.id:,}, from the step “{step_of(shown)}”."


def doubts(result: Result) -> Iterator[Html]:
    warned = [element("p", f"The run warned: {each[:_LONGEST_WARNING]}", class_="warning") for each in result.warnings]
    yield from warned[:_FIRST_WARNINGS]
    if rest := warned[_FIRST_WARNINGS:]:
        yield fold(f"More warnings: {len(rest):,}", *rest)
    if result.best and result.best.id < 0 and not is_noisy(result):
        text = "This design comes from earlier data, and this run never evaluated it. Its values hold only if the "
        yield element("p", text + "objective is still the same.", class_="warning")
    if result.best and (found := result._findings) and found.robustness.tolerances:
        least = (found.pass_rate or 0) - 2 * (found.pass_rate_error or 0)
        text = f"The run has not shown that the yield reaches {found.wanted}. Go on with a larger budget."
        yield from [element("p", text, class_="warning")] * (least < found.robustness.min_yield)
    yield from (element("p", each, class_="note") for each in (_on_gains(result), _on_failures(result)) if each)


def _on_limits(shown: Evaluation, margins: Sequence[Margin]) -> str:
    if not shown.feasible:
        broken = [f"{each.name} ({each.value}, but must be {each.allowed})" for each in margins if not each.size >= 0]
        return f"It breaks the limit on {listed(broken)}." if broken else ""
    own = [each for each in margins if each.is_measured]
    kept = {0: "", 1: "It keeps its limit.", 2: "It keeps both limits."}.get(
        len(own), f"It keeps all {len(own):,} limits."
    )
    holding = [f"{each.name} ({each.allowed})" for each in margins if each.verdict]
    return f"{kept} It is held back by {listed(holding)}.".strip() if holding else kept


def _on_gains(result: Result) -> str:
    if not result.best or len(result.goals) > 1 or result.stop in (Stop.CONVERGED, Stop.EXHAUSTED, Stop.TARGET):
        return ""
    scores, searched = Scores(result), [each.id for each in result.history if each.step != STEP]
    if not searched or not (gains := scores.gains()):
        return ""
    since = searched[-math.ceil(_LATELY * len(searched))]
    count = sum(each.id >= since for each in result.history)
    if not (before := [scores.losses[place] for place in gains if scores.ids[place] < since]):
        return f"The first feasible design came only in the last {count:,} evaluations, so more may gain much."
    gain, allowed = float(before[-1] - result.best._loss), allowed_loss(evaluations_of(result), result.best, 0)
    if not gain > _NOTABLE * allowed.size > 0:
        return ""
    share = f" ({quantity(gain / allowed.size, None, 2)}%)" * allowed.is_of_best
    amount = quantity(gain, result.goals[0].unit, 2)
    return f"The last {count:,} evaluations still gained {amount}{share}, so a longer run may find a better design."


def _on_failures(result: Result) -> str:
    failed = sum(bool(each.error) for each in result.history)
    if failed <= _MANY_FAILURES * result.nfev or failed == result.nfev:
        return ""
    return f"{failed:,} of {result.nfev:,} evaluations failed, and a better design may be among them. See Failures."
