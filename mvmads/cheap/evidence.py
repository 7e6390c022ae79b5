"""The true evaluations beside the cheap model's, and whether the two put designs in the same order."""

import numpy as np

from mvmads.arrays import Floats
from mvmads.cheap.correction import Correction, Pair
from mvmads.cheap.embedding import distances, stacked
from mvmads.cheap.model import CheapModel
from mvmads.cheap.outputs import VALUE, outputs_of, shared_names
from mvmads.engine.descent import Descent
from mvmads.engine.run import Run
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point

_APART = 0.05  # of a variable's range, between witnesses
_FAILURES, _VERDICT = 4, 20  # witnesses before a warning that the model always fails, or that it disagrees
_MOST = 60
_AGREEMENT = 0.4  # the least rank correlation
_RECENT = 400  # true evaluations that a correction chooses from
_MOST_NEAR, _MOST_FAR = 150, 80  # and that it takes
_LONELY = 0.3  # a design that is this far from all others counts in full


class Evidence:
    """Pairs the two models.

    Close to an optimum even a good model gets the order wrong until it is corrected. So it is judged on witnesses:
    evaluations that lie well apart.

    Attributes
    ----------
    scale
        A typical difference between the values of good designs.
    """

    def __init__(self, model: CheapModel) -> None:
        self._model = model
        self._witnesses: list[Pair] = []
        self._recent: list[tuple[Evaluation, Floats]] = []
        self._seen = 0
        self._agrees, self.scale = False, 0.0

    def agrees(self, run: Run) -> bool:
        """Whether the model orders the witnesses much as the objective does."""
        self._update(run)
        return self._agrees

    def near(self, descent: Descent) -> Correction | None:
        """The correction for short steps from the incumbent."""
        run, center = descent.run, descent.incumbent
        size = len(center._point.values) + 2
        nearest = self._nearest(run, center)[: min(3 * size, _MOST_NEAR)]
        if not (pairs := self._pairs(run, [center, *nearest, *(each for each, _ in self._recent[-size:])])):
            return None
        return Correction(pairs, np.exp(-np.arange(len(pairs)) / size), self._witnesses)

    def far(self, descent: Descent) -> Correction | None:
        """The correction for the whole space, which is judged by how it predicts the lonely designs."""
        run, center = descent.run, descent.incumbent
        others = [*self._nearest(run, center)[:_MOST_FAR], *(pair.true for pair in self._witnesses)]
        if not (pairs := self._pairs(run, [center, *others])):
            return None
        vectors = stacked([pair.sample.vector for pair in pairs])
        loneliness = (distances(vectors, vectors) + np.eye(len(pairs))).min(axis=1)
        return Correction(pairs, np.clip(loneliness, 1e-6, _LONELY), self._witnesses)

    def _update(self, run: Run) -> None:
        records, count = run.cache.records, len(self._witnesses)
        self._seen = max(self._seen, len(records) - _RECENT)
        for evaluation in records[self._seen :]:
            vector = self._model.vector(run, evaluation._point)
            if not evaluation.error and len(self._witnesses) < _MOST and self._is_apart(vector):
                if (sample := self._model.sample(run, evaluation._point)) is None:
                    break
                self._witnesses.append(Pair(evaluation, sample))
            self._recent.append((evaluation, vector))
            self._seen += 1
        del self._recent[:-_RECENT]
        if len(self._witnesses) > count:
            self._judge()

    def _nearest(self, run: Run, center: Evaluation) -> list[Evaluation]:
        self._update(run)
        vectors = stacked([vector for _, vector in self._recent])
        apart = distances(self._model.vector(run, center._point)[None], vectors)[0]
        return [self._recent[row][0] for row in np.argsort(apart, kind="stable")]

    def _pairs(self, run: Run, evaluations: list[Evaluation]) -> list[Pair]:
        """One for each design, with those that have values first; or none, if none has."""
        pairs: dict[Point, Pair] = {}
        for evaluation in evaluations:
            if sample := self._model.sample(run, evaluation._point):
                pairs.setdefault(evaluation._point, Pair(evaluation, sample))
        ordered = sorted(pairs.values(), key=lambda pair: not pair.has_values)
        return ordered if ordered and ordered[0].has_values else []

    def _is_apart(self, vector: Floats) -> bool:
        others = [pair.sample.vector for pair in self._witnesses]
        return not others or bool(distances(vector[None], stacked(others)).min() > _APART)

    def _judge(self) -> None:
        pairs = [pair for pair in self._witnesses if pair.has_values]
        values = sorted({pair.true._loss for pair in pairs})
        self.scale = values[max(len(values) // 4, 1)] - values[0] if len(values) > 1 else 0.0
        agreement = _agreement(pairs) if len(pairs) > 1 else float(len(pairs))  # one design cannot contradict it
        self._agrees = agreement >= _AGREEMENT
        if not pairs and len(self._witnesses) >= _FAILURES:
            cause = self._witnesses[-1].sample.cheap.error
            self._model.warn_once("fails", f"has failed at every design so far. The last cause: {cause}")
        elif len(pairs) >= _VERDICT and not self._agrees:
            reason = f"its rank correlation with the objective is {agreement:.2f} on {len(pairs)} designs"
            self._model.warn_once("misleads", f"is set aside while it disagrees: {reason}")


def _agreement(pairs: list[Pair]) -> float:
    """Spearman's correlation of the values or, where one side has no differences there, the constraints' mean."""
    from scipy.stats import rankdata

    named = shared_names(pairs[0].true, pairs[0].sample.cheap)
    rows = [(outputs_of(pair.true, named), outputs_of(pair.sample.cheap, named)) for pair in pairs]
    found = []
    for key in rows[0][0]:
        both = np.array([(true[key], cheap[key]) for true, cheap in rows if key in true and key in cheap])
        if len(both) and np.ptp(both, axis=0).all():
            found.append(float(np.corrcoef(rankdata(both, axis=0).T)[0, 1]))
            if key == VALUE:
                break
    return sum(found) / max(len(found), 1)
