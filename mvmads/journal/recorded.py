"""What a journal holds, in terms of the space of the run that reads it."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from mvmads.errors import JournalError, MvmadsWarning
from mvmads.journal.description import Description, Fitter, differences
from mvmads.journal.entries import Arrival, Asked, Contents, End
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point, Space


@dataclass
class Recorded:
    """The evaluations and pending trials that fit a space.

    Attributes
    ----------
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
    allows: Callable[[Point], bool] | None = None,
) -> Recorded:
    """Carry `contents` into `space`, using them up. What does not fit stays in the file, for a run that it fits."""
    if contents.space is None:
        return Recorded()
    fit = Fitter(space, description, contents.space if description == contents.description else None)
    changes = "".join(f"\n  {line}" for line in islice(differences(contents.description, description), 20))

    def carried(pairs: Iterable[tuple[Evaluation, Space]]) -> list[Evaluation]:
        kept = []
        for evaluation, source in pairs:
            if point := fit(evaluation._point, source):
                object.__setattr__(evaluation, "_point", point)  # nobody else has it yet, and a copy doubles the cost
                if evaluation._asked is not None:
                    object.__setattr__(evaluation, "_asked", fit(evaluation._asked, source))
                kept.append(evaluation)
        return kept

    evaluations = carried(contents.evaluations.values())
    if contents.evaluations and not evaluations and changes:
        raise JournalError(f"no evaluation in the journal {path} fits this space. Use a new journal, or undo:{changes}")
    evaluations = [each for each in evaluations if allows is None or allows(each._point)]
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
    if unfit := len(contents.evaluations) - len(evaluations):
        message = (
            f"{unfit} of the {len(contents.evaluations)} evaluations in the journal {path} are outside this space or "
            f"rejected by `feasible`. They stay in the file, but are not used or counted.{changes}"
        )
        warnings.warn(message, MvmadsWarning, stacklevel=2)
    return Recorded(
        evaluations={evaluation.id: evaluation for evaluation in evaluations},
        asked=asked,
        known=carried((evaluation, contents.space) for evaluation in contents.known),
        ids=list(contents.evaluations),
        earlier=contents.start["earlier"],
        retried=set(contents.start.get("retried") or ()),
        end=contents.end,
        first_id=contents.start["first_id"] if contents.start.get("asynchronous") else None,
        next_id=contents.next_id,
        arrivals=contents.arrivals,
    )
