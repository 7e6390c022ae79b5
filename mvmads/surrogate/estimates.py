"""What all the samples together say about the mean of each output, at the designs that have been evaluated."""

from dataclasses import replace

import numpy as np

from mvmads.arrays import Floats
from mvmads.engine.violation import limits, with_limits
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import Goals
from mvmads.space import Point
from mvmads.surrogate.encoding import Designs
from mvmads.surrogate.surrogate import Fit, Surrogate, deviations, spread

MOST_ROWS = 400  # designs in a fit under noise
MARGIN = 2.5  # standard errors by which a design is chosen inside a noisy constraint
CAUTION = 0.3  # standard errors that count against a design's estimate
_SURPRISE = 3.5  # standard errors
_ENOUGH = 4  # samples of one design, to stand against the regression


class Estimates:
    """The designs in a `fit` that have a value. An output with no noise is as it was measured.

    Attributes
    ----------
    last, counts
        The latest evaluation of each design that has succeeded, and how many have.
    means, errors
        Its losses and its constraints (columns), and their standard errors.
    deviations
        Roughly the noise in each output.
    """

    @np.errstate(all="ignore")
    def __init__(self, surrogate: Surrogate, fit: Fit, like: Evaluation, goals: Goals) -> None:
        self.fit, self._goals, self._encoding = fit, goals, surrogate.dataset.encoding
        designs, outputs = surrogate.outputs(fit.rows, like)
        self.deviations = np.array(deviations(outputs))
        ran = ~outputs.failed
        kept, owners = np.unique(outputs.owners[ran], return_inverse=True)
        latest = dict(zip(owners.tolist(), fit.rows[ran].tolist(), strict=True))
        self.last = [surrogate.dataset.evaluations[latest[place]] for place in range(len(kept))]
        self.designs, self.counts, samples = designs.at(kept), np.bincount(owners), outputs.values[ran]
        self._own = np.column_stack([np.bincount(owners, column / self.counts[owners]) for column in samples.T])
        means, errors, noises = self._predicted(self.designs)
        for place in np.flatnonzero(self.counts > 1):
            noises[place] = np.fmax(noises[place], [spread(column) for column in samples[owners == place].T.tolist()])
        self._own_errors = np.nan_to_num(noises) / np.sqrt(self.counts)[:, None] * (self.deviations > 0)
        # Where a design's own repeats contradict the regression, as in a narrow optimum, they are its estimate.
        is_contradicted = (self.counts >= _ENOUGH)[:, None] & (np.abs(self._own - means) > _SURPRISE * self._own_errors)
        stands_alone = is_contradicted | (self.deviations == 0) | np.isnan(means)
        self.means = np.where(stands_alone, self._own, means)
        self.errors = np.where(stands_alone, self._own_errors * ~np.isnan(means), errors)
        self._places = {each._point: place for place, each in enumerate(self.last)}
        self._estimated: dict[int, Evaluation] = {}

    def __call__(self, evaluation: Evaluation) -> Evaluation:
        """The `Estimator` of a barrier. One that came after the fit is weighed against what that expected."""
        if evaluation.error:
            return evaluation
        if (found := self._estimated.get(evaluation.id)) is None:
            if (place := self.place(evaluation._point)) is not None:
                means, errors = self.means[place], self.errors[place]
            else:
                means, errors = self._updated(evaluation)
            found = self._estimated[evaluation.id] = self._with(evaluation, means, errors, MARGIN)
        return found

    def place(self, point: Point) -> int | None:
        return self._places.get(point)

    def at(self, place: int, margin: float) -> Evaluation:
        """A design's last evaluation with estimates in place of its values. It is feasible if it is so by `margin`."""
        return self._with(self.last[place], self.means[place], self.errors[place], margin)

    def excess(self, margin: float) -> Floats:
        """By how much each design misses its constraints, with `margin` standard errors added to each."""
        bounds = (self.means + margin * self.errors)[:, len(self._goals) :]
        sizes = np.abs(bounds).mean(axis=0) + 1e-300
        return np.asarray((np.maximum(bounds, 0) / sizes).sum(axis=1))

    def best(self, margin: float) -> int:
        """The design with the lowest estimate among those that keep their constraints, or the closest."""
        return int(np.lexsort((self.means[:, 0] + CAUTION * self.errors[:, 0], self.excess(margin)))[0])

    def show_no_effect(self) -> bool:
        """Whether the first goal's estimates all lie within the noise of one sample, and some design is feasible."""
        return bool(np.ptp(self.means[:, 0]) < self.deviations[0] and not self.excess(0).all())

    def suspect(self, best: int) -> Point | None:
        """A design whose few samples are far below the estimate of the `best`: an outlier, or a narrow optimum."""
        is_open = (self.counts < _ENOUGH) & (self._own_errors[:, 0] > 0) & (self._own[:, 1:] <= 0).all(axis=1)
        surprises = np.where(is_open, (self._own[:, 0] - self.means[best, 0]) / (self._own_errors[:, 0] + 1e-300), 0)
        return self.last[surprises.argmin()]._point if surprises.min() < -_SURPRISE else None

    def _predicted(self, designs: Designs) -> Floats:
        """The means, their standard errors, and the deviations of one sample, with NaN where there is no regression."""
        inputs, found = self.fit.inputs(designs), np.full((3, len(designs.shapes), self.fit.model.outputs), np.nan)
        for (output, *_), regression in self.fit.model.regressions.items():
            if regression.is_noisy:
                posterior = regression.posterior(inputs.of(output))
                mean, unit = posterior.mean[:, 0], regression.units[0]
                noise = np.sqrt(regression.sample_variance(posterior, mean, misfit=False))
                found[:, :, output] = regression.unwarped(mean), unit * posterior.deviation[:, 0], unit * noise
        return found

    @np.errstate(all="ignore")
    def _updated(self, evaluation: Evaluation) -> tuple[Floats, Floats]:
        sample = np.array([*evaluation._losses, *(value for _, value in limits(evaluation))])
        means, errors, noises = self._predicted(self._encoding.encode([evaluation._point]))[:, 0]
        if len(sample) != len(means):
            sample = np.append(
                sample[: len(self._goals)],
                np.full(len(means) - len(self._goals), sample[len(self._goals) :].max(initial=-1)),
            )
        trust = 1 / (1 + (noises / errors) ** 2)
        is_plain = np.isnan(trust)
        return np.where(is_plain, sample, means + trust * (sample - means)), np.nan_to_num(noises * np.sqrt(trust))

    def _with(self, evaluation: Evaluation, means: Floats, errors: Floats, margin: float) -> Evaluation:
        goals = self._goals
        losses, bounds = tuple(means[: len(goals)].tolist()), means[len(goals) :]
        own = np.array([value for _, value in limits(evaluation)])
        if len(own) != len(bounds):  # the designs differ in their constraints, and only the largest is estimated
            bounds = own - own.max(initial=-np.inf) + bounds.max(initial=-1)
        fun = tuple(goal._signed(loss) for goal, loss in zip(goals, losses, strict=True))
        uncertain = tuple(errors[: len(goals)].tolist())
        return replace(
            with_limits(evaluation, bounds.tolist()),
            fun=fun if len(goals) > 1 else fun[0],
            standard_error=uncertain if len(goals) > 1 else uncertain[0],
            feasible=bool((means + margin * errors)[len(goals) :].max(initial=0) <= 0),
            _losses=losses,
            _loss=losses[0],
        )
