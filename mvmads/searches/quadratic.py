"""A trust-region search on quadratic models of the objective and the constraints."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mvmads.arrays import Floats
from mvmads.engine.descent import Descent
from mvmads.models.quadratic import least_known_direction
from mvmads.models.subproblem import best_step
from mvmads.record import Evaluation
from mvmads.searches.base import Batches, BuiltinSearch, quietly, settled
from mvmads.searches.region import LocalFit, Region
from mvmads.searches.table import outputs_of
from mvmads.space import Point

_FAILURES = 3
_COVERED = 0.15
_NEGLIGIBLE = 0.1
_CAUTION = 1.0
_TURN = 2
_SHRINK = 0.5


class QuadraticSearch(BuiltinSearch):
    """Moves the variables that are not down to their step. Its radius is its own, but stays near the poll size."""

    _is_local = True

    def propose(self, descent: Descent) -> Batches:
        count = len(descent.mesh.dense)
        if not count:
            return
        region, frame = self._region(descent), 2.0**-descent.mesh.level
        region.radius = max(region.radius, frame / 8)
        failures, repair = 0, False
        for _ in range(_TURN * (count + 2)):
            fit = self._fit(descent)
            if failures >= _FAILURES or not fit.usable or descent.has_overtaken:
                break
            if fit.models is None or repair:
                repair = False
                if point := self._repair(descent, fit):
                    yield [point]
                    continue
                if fit.models is None:
                    break
            before = descent.incumbent
            point = self._step(descent, fit)
            if point is None:
                if self._repair(descent, fit) is None:
                    region.radius *= _SHRINK
                    break
                repair = True
                continue
            (evaluation,) = yield [point]
            if self._judge(descent, fit, point, before, evaluation):
                failures = 0
            elif self._repair(descent, fit):
                repair = True
            else:
                failures += 1
                length = float(np.linalg.norm(fit.steps_to(np.array(point.values, dtype=float))))
                region.radius *= _SHRINK * min(max(length, 0.3), 1)
        descent.progress.trusted = region.radius

    def _region(self, descent: Descent) -> Region:
        region: Region = descent.memory.setdefault(type(self), Region(2.0**-descent.mesh.level))
        return region

    @quietly
    def _fit(self, descent: Descent) -> LocalFit:
        mesh = descent.mesh
        return LocalFit(descent, self._region(descent), mesh.dense, 2 * mesh.gaps[mesh.dense])

    @quietly
    def _step(self, descent: Descent, fit: LocalFit) -> Point | None:
        """The minimizer of the models, unless it promises next to nothing."""
        assert fit.models is not None
        models, region = fit.models, self._region(descent)
        if len(region.error):
            caution = np.append(0, 2 * _CAUTION * region.error)[:, None, None] * np.diag(fit.relative**2)
            models = replace(models, hessian=models.hessian + caution)
        scales = np.array([1.0, *descent.run.cache.violation.scales_of(descent.incumbent)])
        step = best_step(models.scaled(1 / scales), fit.low, fit.high)
        gain = models.value[0] - models(step[None])[0, 0]
        if descent.incumbent.feasible and not gain > _NEGLIGIBLE * descent.forcing:
            return None
        return self._allowed(descent, fit, step)

    def _allowed(self, descent: Descent, fit: LocalFit, step: Floats) -> Point | None:
        """The design at `step` or, if `feasible` rejects it, as much of the step as it allows, a variable at a time."""
        run = descent.run
        if not run.allows(fit.point(step)):
            wanted, step = step, np.zeros(len(step))
            slope = fit.models.gradient[0] if fit.models else -wanted
            for share in (1 / 2, 1 / 4, 1 / 8):
                if run.allows(fit.point(share * wanted)):
                    step = share * wanted
                    break
            for column in np.argsort(slope * wanted)[:32]:
                trial = step.copy()
                trial[column] = wanted[column]
                step = trial if run.allows(fit.point(trial)) else step
        return next(filter(run.is_new, settled(descent, [fit.point(step)])), None)

    @quietly
    def _repair(self, descent: Descent, fit: LocalFit) -> Point | None:
        """A design in the direction in which the nearby points say least, if they say too little."""
        direction, reach = least_known_direction(fit.steps)
        if reach >= _COVERED:
            return None
        if fit.models is not None and fit.models.gradient[0] @ direction > 0:
            direction = -direction
        steps = [np.clip(sign * direction, fit.low, fit.high) for sign in (1, -1)]
        if abs(steps[0] @ direction) < 0.7 * abs(steps[1] @ direction):
            steps.reverse()
        return next(filter(descent.run.is_new, settled(descent, map(fit.point, steps))), None)

    @quietly
    def _judge(
        self, descent: Descent, fit: LocalFit, point: Point, before: Evaluation, evaluation: Evaluation | None
    ) -> bool:
        """Compare an evaluation with its prediction, widen the region if they agree, and tell whether it was a gain."""
        assert fit.models is not None
        region = self._region(descent)
        if evaluation is None or evaluation.error or point.shape != before._point.shape:
            return descent.incumbent is not before
        step = fit.steps_to(np.array(point.values, dtype=float))
        predicted, actual = fit.models(step[None])[0], np.array(outputs_of(evaluation))
        if len(actual) == len(predicted) == len(region.error) + 1:
            miss = np.abs(actual - predicted)[1:] / max(float(((step * fit.relative) ** 2).sum()), 1e-300)
            region.error = np.minimum((miss + np.minimum(region.error, 10 * miss)) / 2, 1e100)
        if descent.incumbent is before:
            return False
        ratio = (before.fun - evaluation.fun) / max(before.fun - predicted[0], 1e-300) if before.feasible else 1.0
        length = float(np.linalg.norm(step))
        region.radius *= max(0.5, 2 * length) if ratio > 0.7 else max(0.5, length) if ratio > 0.1 else 0.7
        region.radius = min(region.radius, 1e30)
        return True

    @quietly
    def _predict(self, descent: Descent, points: list[Point]) -> Floats | None:
        """Ranks for poll points that move this search's variables alone."""
        center = descent.mesh.center
        if not len(descent.mesh.dense) or any(point.structure != center.structure for point in points):
            return None
        fit = self._fit(descent)
        values = np.array([point.values for point in points], dtype=float)
        if fit.models is None or np.delete(values - descent.mesh.values, fit.columns, axis=1).any():
            return None
        outputs = fit.models(fit.steps_to(values))
        violation = np.maximum(outputs[:, 1:] / descent.run.cache.violation.scales_of(descent.incumbent), 0).sum(axis=1)
        return np.argsort(np.lexsort((outputs[:, 0], violation))).astype(float)

    def _spares(self, descent: Descent) -> Iterator[Point]:
        return iter(())
