"""Finding designs that the corrected cheap model expects to beat the incumbent."""

from itertools import count

from mvmads.cheap.correction import Attitude, Correction
from mvmads.cheap.evidence import Evidence
from mvmads.cheap.model import CheapModel, Sample
from mvmads.cheap.pool import Pool
from mvmads.cheap.rehearsal import PartsOf, Rehearsal
from mvmads.engine.descent import Descent
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point

_ROAM, _DESCENT = 80, 15  # calls for each variable
_RECALLED = 4  # earlier calls for each variable, which give a descent its first models
_LEADS = 3  # basins to descend into for one proposal
_TRIFLE = 1e-5  # of a typical difference between values


class Scout:
    """Runs the rehearsals of one run, and keeps their samples."""

    def __init__(self, model: CheapModel, evidence: Evidence, parts_of: PartsOf) -> None:
        self._model, self._evidence, self._parts_of = model, evidence, parts_of
        self._pool = Pool()
        self._serials = count(1)

    def roam(self, descent: Descent, attitude: Attitude) -> None:
        """Search the whole space, to give `far` its leads."""
        if correction := self._evidence.far(descent):
            rehearsal = Rehearsal(descent, self._model, correction, attitude, self._parts_of)
            calls = self._model.granted(descent.run, 2 * _ROAM * (descent.size + 1)) // 2  # the leads need some too
            rehearsal.roam(max(calls, 1), self._seed(descent))
            self._pool.add(rehearsal.samples, correction)

    def far(self, descent: Descent, attitude: Attitude) -> Point | None:
        """A design in another basin, or with other labels or integers."""
        if (correction := self._evidence.far(descent)) is None:
            return None
        for lead in self._pool.leads(correction, attitude)[:_LEADS]:
            end = self._descend(descent, [lead], correction, attitude)
            self._pool.retire(lead.point)
            if end and self._promises(descent, end, 0.0):
                return end._point
            self._pool.retire(end._point if end else lead.point)
        return None

    def near(self, descent: Descent, attitude: Attitude, least_gain: float = 0.0) -> Point | None:
        """A design that a descent from the incumbent reaches."""
        if (correction := self._evidence.near(descent)) is None:
            return None
        known = self._pool.around(correction.anchor, _RECALLED * (descent.size + 1) if descent.is_main else 1)
        end = self._descend(descent, known, correction, attitude)
        return end._point if end and self._promises(descent, end, least_gain) else None

    def _descend(
        self, descent: Descent, known: list[Sample], correction: Correction, attitude: Attitude
    ) -> Evaluation | None:
        rehearsal = Rehearsal(descent, self._model, correction, attitude, self._parts_of)
        end = rehearsal.descend(known, _DESCENT * (descent.size + 1), self._seed(descent))
        self._pool.add(rehearsal.samples, correction)
        return end

    def _promises(self, descent: Descent, prediction: Evaluation, least_gain: float) -> bool:
        gain = descent.value - prediction._loss
        is_better = prediction.feasible and gain > max(least_gain, _TRIFLE * self._evidence.scale)
        return descent.run.is_new(prediction._point) and (is_better or not descent.incumbent.feasible)

    def _seed(self, descent: Descent) -> int:
        """The true run's generators are left alone."""
        return descent.run.settings.seed + next(self._serials)
