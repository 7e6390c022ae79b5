"""Gaussian processes that find for each output how far it is smooth, and how much of it is as good as noise."""

import numpy as np

from mvmads.arrays import Floats
from mvmads.local.models.symmetric import eigen


class Smoother:
    """Each column of `outputs` gets the likeliest of the `lengths` of a Matérn kernel, and of the `noises`.

    The noise is a share of the variance. One eigendecomposition for each length gives the likelihood of every noise.
    """

    def __init__(self, places: Floats, outputs: Floats, lengths: tuple[float, ...], noises: Floats) -> None:
        self._places, self._mean = places, outputs.mean(axis=0)
        distances, columns = _distances(places, places), np.arange(outputs.shape[1])
        fits, costs = [], []
        for length in lengths:
            spectrum, basis = eigen(_matern(distances / length))
            parts = basis.T @ (outputs - self._mean)
            inverses = 1 / (np.maximum(spectrum, 0) + noises[:, None])
            variances = inverses @ (parts * parts) / len(places) + 1e-300
            cost = len(places) * np.log(variances) - np.log(inverses).sum(axis=1)[:, None]
            best = cost.argmin(axis=0)
            fits.append((length, basis, inverses[best].T, parts, variances[best, columns], noises[best]))
            costs.append(cost[best, columns])
        chosen = np.argmin(costs, axis=0)
        self._fits = [(chosen == place, *fit) for place, fit in enumerate(fits) if place in chosen]

    def predict(self, places: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation, noise included, of each output (columns) at each place (rows)."""
        distances = _distances(places, self._places)
        means, variances = np.zeros((2, len(places), len(self._mean)))
        for own, length, basis, inverses, parts, variance, noise in self._fits:
            kernel = _matern(distances / length) @ basis
            means[:, own] = kernel @ (inverses * parts)[:, own]
            unexplained = np.maximum(1 - (kernel * kernel) @ inverses[:, own], 1e-12)
            variances[:, own] = (unexplained + noise[own]) * variance[own]
        return means + self._mean, np.sqrt(variances) + 1e-300


def _distances(places: Floats, others: Floats) -> Floats:
    squares = (places * places).sum(axis=1)[:, None] + (others * others).sum(axis=1) - 2 * places @ others.T
    distances: Floats = np.sqrt(5 * np.maximum(squares, 0))
    return distances


def _matern(distances: Floats) -> Floats:
    kernel: Floats = (1 + distances * (1 + distances / 3)) * np.exp(-distances)
    return kernel


def log_improvement(target: float, mean: Floats, deviation: Floats) -> Floats:
    """The logarithm of the expected amount by which a normal variable is below `target`."""
    from scipy.special import ndtr

    z = (target - mean) / deviation
    near = np.maximum(z, -5)
    improvement = near * ndtr(near) + np.exp(-near * near / 2) / np.sqrt(2 * np.pi)
    score: Floats = np.log(improvement * deviation) - (np.minimum(z, -5) ** 2 - 25) / 2
    return score
