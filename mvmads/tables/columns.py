"""The headings of a table of evaluations, which writing and reading share."""

from mvmads.results.goal import DEFAULT_GOALS, Goals
from mvmads.space import Space
from mvmads.space.labels import heading_key

CONSTRAINTS = ("constraints", "hard_constraints", "equalities")
DETAILS = ("feasible", "status", "error", "seconds", "iteration", "step", "move", "info")
GROUPS = ("measurements", "standard_error", "limits", "info", "built")  # each has the columns GROUP.NAME
MISSING, SCENARIO, UNIT = "result.missing", "result.scenario", "result.unit"
_FIELDS = ("id", "fun", *CONSTRAINTS, "tolerance", "front", *DETAILS)


def result_columns(space: Space) -> dict[str, str]:
    """The heading of each field of an evaluation. One that a variable has taken gets the prefix ``result.``."""
    taken = set(map(heading_key, space))
    return {name: f"result.{name}" if heading_key(name) in taken else name for name in _FIELDS}


def goal_columns(space: Space, goals: Goals) -> list[list[str]]:
    """The headings that hold each goal's value: its name, and ``fun`` if it is the only goal.

    A name that a variable or a field has taken gets the prefix ``goal.``.
    """
    taken = set(map(heading_key, (*space, *_FIELDS)))
    named = [[f"goal.{goal.name}" if heading_key(goal.name) in taken else goal.name] for goal in goals]
    if len(goals) > 1:
        return named
    is_nameless = goals[0].name in ("fun", DEFAULT_GOALS[0].name)
    return [[result_columns(space)["fun"], *([] if is_nameless else named[0])]]


def escaped(text: str) -> str:
    """The text with an apostrophe in front, if a spreadsheet would take it for a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "'", "\t", "\r")) else text


def unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and escaped(text[1:]) == text else text
