"""The coordinates that one run gives to labels. Those of a wide catalog follow what the outputs show to matter."""

from collections import defaultdict

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.space import Categorical, Shape
from mvmads.space.features import MOST_COORDINATES
from mvmads.surrogate.label_axes import LabelAxes, has_axes, label_axes, most_axes
from mvmads.surrogate.screening import FEWEST_ROWS, screened

_GROWTH = 1.2  # of the number of evaluations between two screenings
_MOST_SCREENINGS = 200  # pairs of a variable and an output
_STANDS_OUT = 2.0  # times the variance of the last principal component; those of unrelated columns are all alike


class Attributes:
    """It knows variables by identity, so that all uses of one catalog learn together.

    Attributes
    ----------
    version
        Rises whenever some coordinates change.
    """

    def __init__(self) -> None:
        self.version, self._due = 0, 0.0
        self._selected: dict[int, list[int]] = {}
        self._coordinates: dict[int, Floats | None] = {}
        self._axes: dict[int, LabelAxes] = {}

    def coordinates(self, variable: Categorical) -> Floats | None:
        """Few features as they are. Of many, the selected ones and the principal components that stand out."""
        if variable._coordinates is None or variable._features.shape[1] <= MOST_COORDINATES:
            return variable._coordinates
        if id(variable) not in self._coordinates:
            variances = variable._coordinates.var(axis=0)
            components = variable._coordinates[:, variances > _STANDS_OUT * variances[-1]]
            found = np.hstack([variable._features[:, sorted(self._selected.get(id(variable), []))], components])
            self._coordinates[id(variable)] = found[:, :MOST_COORDINATES] if found.shape[1] else None
        return self._coordinates[id(variable)]

    def label_axes(self, shape: Shape) -> dict[int, LabelAxes]:
        """The usual ones, and those along the selected features of wide catalogs."""
        if not self._axes:
            return label_axes(shape)
        free = ((place, id(each)) for place, each in enumerate(shape.categoricals) if place not in shape.label_parents)
        return label_axes(shape) | {place: self._axes[each] for place, each in free if each in self._axes}

    def is_due(self, variables: list[Categorical], evaluations: int) -> bool:
        if evaluations < max(self._due, FEWEST_ROWS):
            return False
        self._due = _GROWTH * evaluations
        return any(map(_is_wide, variables))

    def learn(self, variables: list[Categorical], labels: Ints, numbers: Floats, outputs: Floats) -> None:
        """From a row for each evaluation, with a column of `labels` for each of the `variables`."""
        wide = [column for column, each in enumerate(variables) if _is_wide(each)]
        others = [numbers]
        for column, each in enumerate(variables):
            if has_axes(each) and each._coordinates is not None:
                others.append(np.where(labels[:, [column]] < 0, 0.5, each._coordinates[labels[:, column]]))
        outputs = outputs[:, np.ptp(outputs, axis=0) > 0][:, : max(_MOST_SCREENINGS // len(wide), 1)]
        found = screened([variables[column]._features for column in wide], labels[:, wide], np.hstack(others), outputs)
        totals: dict[int, list[Floats]] = defaultdict(list)
        for column, evidence in zip(wide, found, strict=True):
            totals[id(variables[column])].append(evidence)
        for variable in {id(variables[column]): variables[column] for column in wide}.values():
            self._select(variable, np.sum(totals[id(variable)], axis=0))

    def _select(self, variable: Categorical, evidence: Floats) -> None:
        columns = np.argsort(-evidence, kind="stable")[: min(np.count_nonzero(evidence), MOST_COORDINATES)].tolist()
        if columns and set(columns) != set(self._selected.get(id(variable), ())):
            self._selected[id(variable)], self.version = columns, self.version + 1
            self._coordinates.pop(id(variable), None)
            axes = variable._features[:, sorted(columns[: most_axes(variable)])]
            self._axes[id(variable)] = LabelAxes(variable, axes.astype(float))


def _is_wide(variable: Categorical) -> bool:
    return len(variable.choices) >= FEWEST_ROWS and variable._coordinates is not None and not has_axes(variable)
