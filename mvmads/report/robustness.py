"""Which scenario decides each limit, and where yield is lost."""

from collections import Counter
from collections.abc import Iterator

from mvmads.report.markup import MOST_ROWS, Html, element, fold, left_out, listed, part, quantity, section, table
from mvmads.results.evaluation import Evaluation
from mvmads.results.findings import Findings
from mvmads.results.plain import plain
from mvmads.results.reading import readings
from mvmads.results.result import Result
from mvmads.space.labels import heading

_LEAST_BLAME = 0.05


def robustness_words(findings: Findings | None) -> str:
    """For the top of the page."""
    if findings is None:
        return ""
    words = []
    if findings.pass_rate is not None:
        words.append(f"Its yield is {yield_text(findings)}, and at least {findings.wanted} is wanted.")
    if findings.losses and (first := findings.losses[0]).share:
        blamed = "".join(f", mainly through the tolerance of {name}" for name, _ in first.blame[:1])
        words.append(f"Most is lost at {first.name}{blamed}.")
    if deciding := list(dict.fromkeys(f"“{each.scenario}”" for each in findings.deciders if each.scenario is not None)):
        words.append(f"The deciding scenario{'s are' if deciding[1:] else ' is'} {listed(deciding)}.")
    return " ".join(words)


def yield_text(findings: Findings) -> str:
    if findings.pass_rate is None or findings.pass_rate_error is None:
        return "not known"
    return f"{findings.pass_rate:.1%} ± {findings.pass_rate_error:.1%}"


def robustness_section(result: Result, shown: Evaluation) -> Iterator[Html]:
    if findings := result._findings:
        given = findings.robustness
        title = " and ".join(["scenarios"] * bool(given.scenarios) + ["yield"] * bool(given.tolerances))
        parts = [*_deciders(result, shown, findings), *_losses(findings)]
        yield section(title.capitalize(), "", *parts, *_scenarios(result, findings), *_tolerances(findings))


def _deciders(result: Result, shown: Evaluation, findings: Findings) -> Iterator[Html]:
    if not findings.deciders:
        return
    sides = {key: each for each in readings(shown) for key in each.keys}
    goals, rows = {goal.name: goal for goal in result.goals}, []
    for name, scenario, value, is_goal in findings.deciders[:MOST_ROWS]:
        where = "the same in all" if scenario is None else scenario
        if is_goal:
            rows.append((name, where, quantity(value, goals[name].unit), ""))
        elif reading := sides.get(name):
            limit = reading.limit
            is_low = limit.low > -float("inf") and name == reading.keys[0]
            worst, words = (limit.low - value, "at least") if is_low else (limit.high + value, "at most")
            bound = quantity(limit.low if is_low else limit.high, limit.unit, 12)
            rows.append((reading.name, where, quantity(worst, limit.unit), f"{words} {bound}"))
        else:
            rows.append((f"constraint {name}", where, quantity(value, None), "at most 0"))
    about = "Where each is at its worst, for the design as drawn." + left_out(len(findings.deciders), len(rows))
    yield part("Deciding scenarios", about, table(["Limit or goal", "Scenario", "Value", "Must be"], rows))


def _losses(findings: Findings) -> Iterator[Html]:
    if not findings.robustness.tolerances:
        return
    if findings.pass_rate is None:
        yield element("p", "The yield is not known: no fresh units of this design were simulated.", class_="warning")
        return
    rows = [
        (
            name,
            f"{share:.1%}",
            f"{sigmas:.1f}" if abs(sigmas) < 1e3 else "",
            ", ".join(f"{tolerance} {part:.0%}" for tolerance, part in blame[:4] if part >= _LEAST_BLAME),
        )
        for name, share, sigmas, blame in findings.losses[:MOST_ROWS]
    ]
    about = f"{yield_text(findings)} in {findings.units:,} units that had no part in choosing the design."
    headings = [
        "Limit",
        "Units that break it",
        "Margin, in standard deviations",
        "Tolerances, by share of its variance",
    ]
    yield part("Where yield is lost", f"The yield is {about}", table(headings, rows) if rows else Html())


def _scenarios(result: Result, findings: Findings) -> Iterator[Html]:
    if scenarios := findings.robustness.scenarios:
        spent = Counter(each.scenario for each in result.history)
        names = sorted(scenarios, key=lambda name: -spent[name])[:MOST_ROWS]
        inputs = (
            ", ".join(f"{key} = {plain(value)}" for key, value in scenarios[name].items())[:300] for name in names
        )
        rows = [(name, text, spent[name]) for name, text in zip(names, inputs, strict=True)]
        title = "All scenarios." + left_out(len(scenarios), len(rows))
        yield fold(title.rstrip("."), table(["Scenario", "Inputs", "Simulations"], rows))


def _tolerances(findings: Findings) -> Iterator[Html]:
    if isinstance(given := findings.robustness.tolerances, dict):
        rows = [(name if isinstance(name, str) else heading(name), str(amount)) for name, amount in given.items()]
        yield fold("All tolerances", table(["Variable", "Three standard deviations"], rows[:MOST_ROWS]))
