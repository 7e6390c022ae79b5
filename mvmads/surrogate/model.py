"""A model of all the outputs: the goals, the constraints, and whether an evaluation fails."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from copy import copy
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from scipy.special import log_ndtr

from mvmads.arrays import Floats, Ints, Mask
from mvmads.surrogate.gaussian_process import Features, Posterior
from mvmads.surrogate.regression import Memory, Regression, Samples

_MOST_LIMITS = 40

Memories: TypeAlias = defaultdict[Hashable, Memory]


class Outputs(NamedTuple):
    """What some evaluations gave, a row for each.

    Attributes
    ----------
    values
        The losses and then the constraints, with NaN where one is unknown.
    goals
        How many of those columns are losses.
    failed
        Whether it has failed, or has only returned a penalty.
    owners
        The row of the features that has its design.
    errors
        The standard errors that came with the `values`, or 0.
    """

    values: Floats
    goals: int
    failed: Mask
    owners: Ints
    errors: Floats | None = None


class Effort(NamedTuple):
    """How many `steps` a fit takes toward the best parameters, and how many `limits` get a kernel of their own."""

    steps: int = 1
    limits: int = 4


class Inputs(NamedTuple):
    """Designs as a model takes them: their features and, for some of the outputs, what other models predict."""

    features: Features
    trends: dict[int, Floats]

    def at(self, rows: Ints | Mask) -> "Inputs":
        return Inputs(self.features.at(rows), {output: each[rows] for output, each in self.trends.items()})

    def of(self, output: int) -> Features:
        return self.features._replace(trends=self.trends[output]) if output in self.trends else self.features


class Model:
    """A regression for each goal and each constraint that some design violates. Some constraints share a kernel.

    Parameters
    ----------
    deviations
        Roughly those of the noise in each output, or 0 where it is exact.

    Attributes
    ----------
    goals, outputs
        How many losses there are, and how many losses and constraints.
    regressions
        By the outputs that each has. Those of the goals come first.
    failure
        Of 1 where an evaluation fails and -1 where it does not, if any has.
    """

    def __init__(
        self,
        inputs: Inputs,
        outputs: Outputs,
        memories: Memories | None = None,
        effort: Effort = Effort(),  # noqa: B008 (it is a tuple)
        deviations: Sequence[float] = (),
    ) -> None:
        memories = defaultdict(Memory) if memories is None else memories
        values, self.goals, self.outputs = outputs.values, outputs.goals, outputs.values.shape[1]
        is_known, is_feasible = ~np.isnan(values), np.asarray(~(values[:, self.goals :] > 0).any(axis=1))
        self.regressions: dict[tuple[int, ...], Regression] = {}
        for columns in _grouped(values, self.goals, effort.limits, inputs.trends, deviations):
            if not (rows := is_known[:, (first := columns[0])]).any():
                raise np.linalg.LinAlgError
            designs, owners = np.unique(outputs.owners[rows], return_inverse=True)
            known, levels, contenders = values[rows][:, columns], np.zeros(len(columns)), None
            if first < self.goals:
                counts = np.bincount(owners)
                contenders = np.bincount(owners, is_feasible[rows]) >= counts / 2
                contenders |= not contenders.any()
                levels[0] = (np.bincount(owners, known[:, 0]) / counts)[contenders].min()
            errors = None if outputs.errors is None else outputs.errors[rows, first]
            samples = Samples(known, owners, levels, deviations[first] if len(deviations) else 0.0, errors)
            self.regressions[columns] = Regression(
                inputs.of(first).at(designs), samples, memories[first], steps=effort.steps, contenders=contenders
            )
        self.failure: Regression | None = None
        if outputs.failed.any():
            signs = Samples(np.where(outputs.failed, 1.0, -1.0)[:, None], outputs.owners, np.zeros(1))
            self.failure = Regression(inputs.features, signs, memories["failure"], steps=effort.steps)

    def goal(self, number: int = 0) -> Regression:
        return list(self.regressions.values())[number]

    def predict(self, inputs: Inputs) -> "Prediction":
        return Prediction(self, inputs)

    def conditioned(self, inputs: Inputs) -> Self:
        """With no more to learn about the goals at designs that are running, or that have failed."""
        other = copy(self)
        other.regressions = {
            columns: each.conditioned(inputs.of(columns[0])) if columns[0] < self.goals else each
            for columns, each in self.regressions.items()
        }
        return other


class Prediction:
    """What a model expects at some designs.

    Attributes
    ----------
    goals
        The posterior of each. Its first column is the goal, warped as `Model.goal` does.
    limits, limit_deviations
        A column for each of the constraints in `outputs`, and a last one for failure if there is a model of that.
        They are warped too, which keeps their signs.
    """

    def __init__(self, model: Model, inputs: Inputs) -> None:
        self.model = model
        regressions = [*model.regressions.values(), *filter(None, [model.failure])]
        features = [*(inputs.of(columns[0]) for columns in model.regressions), inputs.features]
        found = [each.posterior(own) for each, own in zip(regressions, features, strict=False)]
        self.goals: list[Posterior] = found[: model.goals]
        outputs = np.array([output for columns in model.regressions for output in columns])
        is_limit = np.append(outputs >= model.goals, [True] * bool(model.failure)).astype(bool)
        self.outputs = outputs[outputs >= model.goals]
        pairs = zip(found, regressions, strict=True)
        deviations = [np.hypot(each.deviation, regression.nugget * each.process.scales) for each, regression in pairs]
        self.limits, self.limit_deviations = (
            np.hstack(columns)[:, is_limit] for columns in ([each.mean for each in found], deviations)
        )

    def log_chance(self, caution: float = 1.0) -> Floats:
        """The logarithm of the chance that a design is feasible. That of not failing counts `caution` times."""
        logs = log_ndtr(-self.limits / self.limit_deviations)
        return np.asarray(logs.sum(axis=1) + ((caution - 1) * logs[:, -1] if self.model.failure else 0))


def _grouped(
    values: Floats, goals: int, limits: int, trends: dict[int, Floats], deviations: Sequence[float]
) -> list[tuple[int, ...]]:
    """The outputs that share each kernel: the goals, and then the constraints, those violated most often first."""
    counts = (values > 0).sum(axis=0) + [output in trends for output in range(values.shape[1])] * np.array(0.5)
    counts, is_unknown = counts[goals:] * ~np.isnan(values[:, goals:]).all(axis=0), np.isnan(values)
    violated = goals + np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), _MOST_LIMITS)]
    groups, apart = [[goal] for goal in range(goals)], {*trends, *np.flatnonzero(deviations).tolist()}
    for place, output in enumerate(violated.tolist()):
        head = groups[-1][0]
        if place >= limits and not {output, head} & apart and (is_unknown[:, output] == is_unknown[:, head]).all():
            groups[-1].append(output)
        else:
            groups.append([output])
    return [tuple(group) for group in groups]
