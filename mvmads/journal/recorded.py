"""What a journal holds, in terms of the space of the run that reads it."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, islice, repeat
from pathlib import Path

from mvmads.errors import JournalError, MvmadsWarning, SpaceError
from mvmads.journal.contents import Arrival, Contents
from mvmads.journal.description import Description, Fitter, differences
from mvmads.journal.entries import Asked, End
from mvmads.journal.rows import Changes
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import Goals
from mvmads.results.judging import fate, is_unmeasured, rejudged
from mvmads.results.limit import Limits
from mvmads.space import Design, Point, Space
from mvmads.space.outside import outside_point
from mvmads.space.reading import Fill, default


@dataclass
class Recorded:
    """The evaluations and pending trials that fit a space, judged by one set of goals and limits.

    Attributes
    ----------
    hints, known_hints
        The evaluations that cannot be the answer, of the run itself and of its earlier data.
    ids
        Those of all evaluations in the order of the file, whether they fit or not.
    earlier
        How many of these the last start took as given. The others it proposed itself.
    retried
        The ids of the failures whose designs may be evaluated again.
    first_id, next_id, arrivals
        As in the start line and in `Contents`. `first_id` is None unless the last start was asynchronous.
    """

    evaluations: dict[int, Evaluation] = field(default_factory=dict)
    asked: dict[int, Asked] = field(default_factory=dict)
    known: list[Evaluation] = field(default_factory=list)
    hints: list[Evaluation] = field(default_factory=list)
    known_hints: list[Evaluation] = field(default_factory=list)
    related: list[tuple[Evaluation, ...]] = field(default_factory=list)
    ids: list[int] = field(default_factory=list)
    earlier: int = 0
    retried: set[int] = field(default_factory=set)
    end: End | None = None
    first_id: int | None = None
    next_id: int = 0
    arrivals: dict[int, Arrival] = field(default_factory=dict)

    def among(self, ids: Iterable[int], *, as_listed: bool = False) -> list[Evaluation]:
        return [self.evaluations[id] for id in (ids if as_listed else sorted(ids)) if id in self.evaluations]


def fitted(
    path: Path,
    contents: Contents,
    space: Space,
    description: Description,
    goals: Goals,
    limits: Limits,
    allows: Callable[[Point], bool] | None = None,
) -> Recorded:
    """Carry `contents` into `space`, using them up. What does not fit stays in the file, for a run that it fits."""
    if contents.space is None:
        return Recorded()
    fit = Fitter(space, description, contents.space if description == contents.description else None)
    changes = "".join(f"\n  {line}" for line in islice(differences(contents.description, description), 20))

    def carried(pairs: Iterable[tuple[Evaluation, Space | None]]) -> tuple[list[Evaluation], ...]:
        """Those that fit, those that lack a measurement, and those that are outside. A hint has no space."""
        kept, lacking, outside = groups = [list[Evaluation]() for _ in range(3)]
        for old, source in pairs:
            point = fit(old._point, source) if source else _inside(fit, old.nominal)
            new, asked = rejudged(old, goals, limits), fit(old._asked, source) if old._asked and source else None
            if point and (allows is None or allows(point)):
                group = lacking if is_unmeasured(new, old._missing if source else ()) else kept
            else:
                group, point = outside, point or carried_outside(fit, old.nominal)
            if point:  # nobody else has it yet, and a copy doubles the cost
                object.__setattr__(new, "_point", point)
                object.__setattr__(new, "_asked", asked)
                group.append(new)
        return tuple(groups)

    rows = Changes(space)
    stale = {id for id, (each, _) in contents.evaluations.items() if rows.affect(each._point)}
    in_doubt = sum(rows.affect(each._point) for each in contents.known)
    in_doubt += sum(rows.affect(trial.candidate.point) for trial, _ in contents.asked.values() if not trial.is_internal)
    evaluations, lacking, outside = carried(contents.evaluations.values())
    if contents.evaluations and not (evaluations or lacking or outside) and changes:
        raise JournalError(f"no evaluation in the journal {path} fits this space. Use a new journal, or undo:{changes}")
    asked = {}
    for id, (trial, source) in contents.asked.items():
        point = fit(trial.candidate.point, source)
        if trial.is_internal and (point is None or (allows and not allows(point))):
            continue
        if point is None:
            raise JournalError(
                f"trial {id} is pending in the journal {path}, and does not fit this space. "
                f"Tell it first, as None if it will not be evaluated, before you change:{changes}"
            )
        asked[id] = trial._replace(candidate=replace(trial.candidate, point=point))
    of_all = f"of the {len(contents.evaluations)} evaluations in the journal {path}"
    if unfit := len(contents.evaluations) - len(evaluations) - len(lacking):
        message = (
            f"{unfit} {of_all} are outside this space or rejected by `feasible`. They stay in the file and are not "
            f"counted, and {fate(len(outside), unfit)}.{changes}"
        )
        warnings.warn(message, MvmadsWarning, stacklevel=2)
    if lacking:
        names = ", ".join(islice(dict.fromkeys(name for each in lacking for name in each._missing), 8))
        message = (
            f"{len(lacking)} {of_all} did not measure {names}. They guide the search, but cannot be the answer, and "
            "are not counted"
        )
        warnings.warn(message, MvmadsWarning, stacklevel=2)
    if outdated := [each for each in evaluations if each.id in stale]:
        evaluations = [each for each in evaluations if each.id not in stale]
        message = (
            f"{len(outdated)} {of_all} used rows that have changed since. They guide the search, but cannot be the "
            f"answer, and are not counted. If the change does not bear on them, give this file as known= to a run "
            f"with a new journal.{rows}"
        )
        warnings.warn(message, MvmadsWarning, stacklevel=2)
    if in_doubt:
        message = f"{in_doubt} known or pending designs in the journal {path} have rows that have changed since. "
        warnings.warn(f"{message}Their values are taken as they are.{rows}", MvmadsWarning, stacklevel=2)
    known, *unfit_known = carried(
        [*zip(contents.hints, repeat(None)), *zip(contents.known, repeat(contents.known_space))]
    )
    related = (((each, carried_outside(fit, each.x, default)) for each in run) for run in contents.related)
    return Recorded(
        evaluations={evaluation.id: evaluation for evaluation in evaluations},
        asked=asked,
        known=known,
        hints=sorted([*lacking, *outside, *outdated], key=lambda each: each.id),
        known_hints=sorted(chain(*unfit_known), key=lambda each: each.id),
        related=[
            tuple(replace(rejudged(each, goals, limits, alike=True), _point=point) for each, point in run if point)
            for run in related
        ],
        ids=list(contents.evaluations),
        earlier=contents.start["earlier"],
        retried=set(contents.start.get("retried") or ()),
        end=contents.end,
        first_id=contents.start["first_id"] if contents.start.get("asynchronous") else None,
        next_id=contents.next_id,
        arrivals=contents.arrivals,
    )


def carried_outside(fit: Fitter, design: Design, fill: Fill | None = None) -> Point | None:
    """A design with names as a point that may break the bounds and the rules. Without `fill`, no variable differs."""
    point = outside_point(fit._named, design, fill)
    return fit._labeled(point) if point and (fill or point.design() == design) else None


def _inside(fit: Fitter, design: Design) -> Point | None:
    with suppress(SpaceError):
        return fit.read(design, "x") if carried_outside(fit, design) else None
    return None
