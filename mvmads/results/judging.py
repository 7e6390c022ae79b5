"""Judging an evaluation again, by other goals and limits."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from mvmads.results.evaluation import Evaluation, record
from mvmads.results.goal import DEFAULT_GOALS, Goals
from mvmads.results.limit import Limits, needed, units_of

NAMELESS = DEFAULT_GOALS[0].name


def rejudged(
    evaluation: Evaluation, goals: Goals, limits: Limits, *, tolerance: float | None = None, alike: bool = False
) -> Evaluation:
    """What `evaluation` would have been in a run with these goals and limits, and this `tolerance` of equalities.

    Values follow their names. That of a single goal also goes to another single goal if either has no name, or if
    they are known to be `alike`.
    """
    old = evaluation._goals
    if (old, evaluation._limits) == (goals, limits) and tolerance is None:
        return evaluation
    values, errors, name = dict(evaluation._values), dict(evaluation._uncertainty), goals[0].name
    gains_a_name = old[0].name == NAMELESS and values.keys() == {NAMELESS}
    if len(old) == len(goals) == 1 and name not in values and (alike or gains_a_name or name == NAMELESS):
        for each in (values, errors):
            if old[0].name in each:
                each[name] = each[old[0].name] if evaluation.measurements else each.pop(old[0].name)
    is_bare = not evaluation.measurements and values.keys() == {goal.name for goal in goals}
    fun = [values[goal.name] for goal in goals] if is_bare else values or None
    tolerance = evaluation._tolerance if tolerance is None else tolerance
    outcome = replace(evaluation._raw, fun=fun, standard_error=errors or None, tolerance=tolerance)
    is_final = not evaluation._missing
    where = {name: getattr(evaluation, name) for name in ("seconds", "iteration", "step", "move", "frame_size")}
    where |= {"goals": goals, "limits": limits, "asked": evaluation._asked, **evaluation._case._asdict()}
    new = record(
        evaluation.id,
        evaluation._point,
        outcome,
        error=evaluation.error if is_final else None,
        is_final=bool(evaluation.error) and is_final,
        **where,
    )
    return replace(new, error=evaluation.error) if new._missing and new._missing == evaluation._missing else new


def is_unmeasured(judged: Evaluation, tried: Collection[str] = ()) -> bool:
    """Whether it lacks a value that nobody has `tried` to measure, so that its design may be evaluated again."""
    return any(name not in judged.measurements and name not in tried for name in judged._missing)


def has_names(evaluations: Iterable[Evaluation]) -> bool:
    """Whether their objective returned a mapping. After a failure, bare numbers are kept by name too."""
    return any(
        each.measurements and (not each.error or each.measurements.keys() - {goal.name for goal in each._goals})
        for each in evaluations
    )


def fate(hints: int, unfit: int) -> str:
    """What becomes of the rows that do not fit a space, of which some are `hints`."""
    if 0 < hints < unfit:
        return f"are not used, but for {hints} that guide the search"
    return "only guide the search" if hints else "are not used"


def conflict(old: Goals, old_limits: Limits, goals: Goals, limits: Limits, *, has_names: bool) -> str | None:
    """Why values that were recorded for the old goals cannot serve the new. If `has_names`, they were mappings."""
    if len(old) == len(goals) == 1 and NAMELESS in (old[0].name, goals[0].name):
        old = (replace(old[0], name=goals[0].name),)
    before = units_of(old, old_limits)
    for name, unit in units_of(goals, limits).items():
        if before.get(name, unit) != unit:
            return f"has {name} in {before[name]}, but it is now in {unit}, and units are not converted"
    names = {goal.name for goal in old}
    if (not has_names or goals[0].name == NAMELESS) and names.isdisjoint(needed(goals, limits, {})):
        theirs, ours = (", ".join(goal._label for goal in each) for each in (old, goals))
        return f"has values of {theirs}, but the goal{'s are' if len(goals) > 1 else ' is'} {ours}"
    return None


def is_blind_reversal(old: Goals, goals: Goals) -> bool:
    """Whether a goal with no name has changed its direction, which its objective may have done too, by a minus sign."""
    is_nameless = len(old) == len(goals) == 1 and NAMELESS in (old[0].name, goals[0].name)
    return is_nameless and old[0].maximize != goals[0].maximize


def changes(old: Goals, old_limits: Limits, goals: Goals, limits: Limits) -> list[str]:
    """A line for each measurement whose part has changed. A goal may gain a name or a unit in silence."""
    if len(old) == len(goals) == 1 and NAMELESS in (old[0].name, goals[0].name):
        old = (replace(old[0], name=goals[0].name),)
    before, now = _parts(old, old_limits), _parts(goals, limits)
    lines = [
        f"{name} was {before.get(name, 'not used')}, and is now {now.get(name, 'not used')}"
        for name in now | before
        if before.get(name) != now.get(name)
    ]
    order = [goal.name for goal in goals]
    is_reordered = not lines and order != [goal.name for goal in old]
    return [f"the goals are now in the order {', '.join(order)}"] if is_reordered else lines


def _parts(goals: Goals, limits: Limits) -> dict[str, str]:
    parts = {goal.name: ["maximized" if goal.maximize else "minimized"] for goal in goals}
    for goal in goals:
        parts[goal.name][0] += " in its worst scenario" * goal.worst_case
    for limit in limits:
        if limit._is_bounded:
            parts.setdefault(limit.name, []).append(limit._range + " (hard)" * limit.hard)
    return {name: " and ".join(each) for name, each in parts.items()}
