"""The variables that a population varies, as arrays."""

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.engine.descent import Descent
from mvmads.space import Point
from mvmads.surrogate.chart import Chart
from mvmads.surrogate.dataset import Dataset


class Genes:
    """The numbers and labels of one shape, but for those that are fixed or on which conditions depend.

    Numbers, and labels that have axes, are changes from the center of a descent, in first poll sizes.

    Attributes
    ----------
    low, high, gaps
        Of the numbers. A gap is one step, or 0.
    levels
        How many choices each of the other labels has.
    """

    def __init__(self, descent: Descent) -> None:
        self._run, self._held = descent.run, descent.mesh.axes.held
        self._chart = chart = Chart(descent.mesh.axes, descent.mesh.center)
        self.shape = shape = chart.center.shape
        axes, settled = chart.axes, {*chart.labels, *shape.label_parents}
        self._columns = columns = [at for at in np.flatnonzero(axes.free).tolist() if at not in shape.numeric_parents]
        self._places = [at for at, each in enumerate(shape.categoricals) if len(each.choices) > 1 and at not in settled]
        self.count = len(columns) + len(self._places)
        self.low, self.high = ((axes.ends - axes.coordinates(chart.vector)) / axes.first_size)[:, columns]
        self.gaps = (axes.gaps(chart.vector) / axes.first_size)[columns]
        self._even_gaps = np.where(axes.log[columns] | (np.array(columns) >= len(shape.numerics)), 0, self.gaps)
        self.levels = np.array([len(shape.categoricals[at].choices) for at in self._places], dtype=int)

    def of(self, dataset: Dataset, rows: Ints) -> tuple[Floats, Ints]:
        """The numbers and the labels of `rows`."""
        chart = self._chart
        changes = chart.axes.apart(dataset.vectors(rows, chart), chart.vector) / chart.axes.first_size
        return changes[:, self._columns], dataset.labels[rows[:, None], dataset.columns(self.shape)[1][self._places]]

    def valid(self, numbers: Floats) -> Floats:
        """`numbers` within their bounds, and on their steps."""
        numbers, gaps = np.minimum(np.maximum(numbers, self.low), self.high), self._even_gaps
        rounded: Floats = np.where(gaps > 0, np.rint(numbers / gaps) * gaps, numbers) if gaps.any() else numbers
        return rounded

    def point(self, numbers: Floats, labels: Ints) -> Point | None:
        """The design, within the declared structure."""
        chart, change = self._chart, np.zeros(len(self._chart.vector))
        change[self._columns] = numbers
        point = chart.point(chart.axes.displaced(chart.vector, change * chart.axes.first_size))
        changed = dict(enumerate(point.labels)) | dict(zip(self._places, labels.tolist(), strict=True))
        return self._run.neighborhood.settled(chart.center, point._replace(labels=(*changed.values(),)), self._held)
