"""The schedule of ``method="sensitivity"``: move one number of the best design at a time, until its range is known."""

from collections.abc import Iterator

from mvmads.engine.barrier import Barrier
from mvmads.engine.candidate import Step
from mvmads.engine.descent import NewNeighborStep
from mvmads.engine.extended_poll import AllNeighbors
from mvmads.engine.run import Run
from mvmads.engine.settings import Settings
from mvmads.engine.solve import Parts
from mvmads.engine.start import evaluate
from mvmads.errors import UsageError
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Stop
from mvmads.sensitivity.allowed import STEP, allowed_loss, center_of
from mvmads.sensitivity.bracket import Bracket, End
from mvmads.sensitivity.ranges import ranges
from mvmads.sensitivity.rays import Ray, free_columns, ray
from mvmads.sensitivity.sample import Sample
from mvmads.space import Point

_PASSES = 3  # new evaluations may make the model less sure of a side
_ROUNDS = 8
_HALVINGS = 8


def probing_parts(settings: Settings) -> Parts:
    if settings.noisy:
        raise UsageError('method="sensitivity" needs an objective with no noise: one draw cannot show a loss of 1%')
    return Parts(barrier=Barrier, neighbors=AllNeighbors, schedule=probe)


def probe(run: Run, neighbors: NewNeighborStep) -> Step[Stop]:
    """Each round has a design for each side whose end is not known, so that workers can share it."""
    records = run.cache.records
    if center := center_of(records):
        for goal in range(len(run.settings.goals)):
            allowed = allowed_loss(records, center, goal).size
            for _ in range(_PASSES if 1e-100 < allowed < 1e100 else 0):
                spent, unknown = len(records), _unknown(center, Sample.around(center, records, goal, allowed))
                for _ in range(_ROUNDS):
                    points = _round(run, center, Sample.around(center, records, goal, allowed), unknown)
                    yield from evaluate(run, points, STEP, is_sample=False)
                if len(records) == spent:
                    break
    return Stop.PROBED


def _unknown(center: Evaluation, sample: Sample) -> list[tuple[Ray, float | None]]:
    point = center._point
    columns = [column for column in free_columns(point) if column not in point.shape.parents]
    return [
        (ray(point, column, sign), side.guess)
        for column, sides in ranges(center, sample, columns, is_noisy=False).items()
        for sign, side in zip((-1, 1), sides, strict=True)
        if side.end is End.DATA
    ]


def _round(run: Run, center: Evaluation, sample: Sample, unknown: list[tuple[Ray, float | None]]) -> Iterator[Point]:
    for way, guess in unknown:
        bracket = Bracket(center, sample, way)
        point = _allowed(run, center._point, bracket, bracket.next_distance(guess))
        if point := point or _allowed(run, center._point, bracket, bracket.confirming_distance()):
            yield point


def _allowed(run: Run, center: Point, bracket: Bracket, distance: float | None) -> Point | None:
    """The design at `distance` or, if ``feasible`` or a plugin's bounds forbid it, the farthest before it."""

    def at(distance: float) -> Point | None:
        point = bracket.way.at(center, distance)
        return point if run.allows(point) and run.subspaces.confined(point, center) == point else None

    if distance is None:
        return None
    low, found = bracket.inner.distance, at(distance)
    for _ in range(0 if found else _HALVINGS):
        point = at(middle := (low + distance) / 2)
        low, distance, found = (middle, distance, point) if point else (low, middle, found)
    is_farther = low == bracket.inner.distance or low > 1.01 * bracket.inner.distance
    return found if found and is_farther and run.is_new(found) else None
