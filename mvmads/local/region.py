"""The trust region of a descent."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.local.models.symmetric import eigen

_LEARNING = 0.5  # the share of the way to the form of the curvature that one step goes
_PACE = 3  # the most that this share times the number of variables may be, since a large Hessian is learned slowly
_FLAT = 0.03  # the least curvature that a direction is credited with
_FORGET = 0.01  # the share of the way back to a ball that one step goes


@dataclass
class TrustRegion:
    """What a descent remembers between fits. Lengths are in first poll sizes.

    Attributes
    ----------
    radius, covariance
        The size and the form of the region, an ellipsoid that learns to lie along valleys.
    hessian
        Of each output.
    error
        For each constraint, by how much the last steps missed it, per squared length.
    """

    radius: float
    covariance: Floats
    hessian: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))
    error: Floats = field(default_factory=lambda: np.zeros(0))
    is_reliable: bool = True
    _form: tuple[bytes, Floats, Floats] | None = None

    def carry(self, origins: Sequence[int]) -> None:
        """Go to a chart whose columns come from `origins`, where -1 is a new one."""
        survivors = np.array(origins, dtype=int)
        apart = (survivors[:, None] != survivors) | np.eye(len(survivors), dtype=bool)
        if len(self.hessian):
            self.hessian = np.pad(self.hessian, ((0, 0), (0, 1), (0, 1)))[:, survivors][:, :, survivors] * apart
        once = np.where(apart.all(axis=1), survivors, -1)
        covariance = np.pad(self.covariance, (0, 1))[np.ix_(once, once)]
        covariance[once < 0, once < 0] = np.append(self.covariance.diagonal(), 1)[survivors][once < 0]
        self.covariance, self._form = covariance, None

    def form(self, columns: Ints) -> tuple[Floats, Floats]:
        """The symmetric matrix of volume 1 that takes a ball to the region's form in `columns`, and its inverse."""
        if self._form is None or self._form[0] != columns.tobytes():
            spreads, directions = eigen(self.covariance.take(columns, 0).take(columns, 1))
            logs = np.log(np.maximum(spreads, 1e-12 * spreads[-1]))
            spreads = np.exp((logs - sum(logs.tolist()) / len(logs)) * ((1 - _FORGET) / 2))
            form, inverse = (directions * spreads).dot(directions.T), (directions / spreads).dot(directions.T)
            self._form = columns.tobytes(), form, inverse
        return self._form[1:]

    def reshape(self, columns: Ints, bends: Floats, basis: Floats | None) -> None:
        """Narrow the region a little where the models bend most, and widen it elsewhere.

        `bends` holds their Hessians in the unit ball, or in the part of it that `basis` spans.
        """
        stacked = bends.reshape(-1, bends.shape[2])
        squares, directions = eigen(stacked.T.dot(stacked))
        factors = (np.maximum(squares, 0) + _FLAT**2) ** (-min(_LEARNING, _PACE / len(squares)) / 4)
        if basis is None:
            form = self.form(columns)[0].dot(directions * factors)
        else:
            directions = basis @ directions
            factors = factors / np.exp(np.log(factors).mean()) - 1
            form = self.form(columns)[0] @ (np.eye(len(basis)) + (directions * factors) @ directions.T)
        if len(columns) == len(self.covariance):
            self.covariance = form.dot(form.T)
        else:
            self.covariance = np.diag(self.covariance.diagonal())
            self.covariance[columns[:, None], columns] = form @ form.T
        self._form = None
