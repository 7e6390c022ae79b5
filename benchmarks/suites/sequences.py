"""Rugged sequences of labels, long orders, and lists that fit a sum of terms: standard models on random data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from benchmarks.problem import Problem, categorical, generator, real
from benchmarks.structure import Items, Order, Structure

_PRICE = 0.01  # of a term


def _nk(length: int, rng: Generator) -> Structure:
    """Kauffman's NK landscape on four labels: each site adds a random term that depends on it and the next two."""
    terms, sites = rng.random((length, 4, 4, 4)), np.arange(length)

    def model(label: np.ndarray) -> float:
        return terms[sites, label, label[sites - length + 1], label[sites - length + 2]].mean()

    return Structure({"sites": Items({"label": categorical(4)}, length, length)}, model)


def _autocorrelation(length: int, rng: Generator) -> Structure:
    """Energy in the side lobes of a binary sequence (Golay's problem)."""

    def model(label: np.ndarray) -> float:
        signs = 2.0 * label - 1
        return np.sum(np.correlate(signs, signs, "full")[length:] ** 2)

    return Structure({"chips": Items({"label": categorical(2)}, length, length)}, model)


def _tour(size: int, rng: Generator) -> Structure:
    """Length of a round trip."""
    stops = rng.random(size) + 1j * rng.random(size)
    before = np.arange(size) - 1
    return Structure({"order": Order(size)}, lambda order: np.abs(stops[order] - stops[order[before]]).sum())


def _assignment(size: int, rng: Generator) -> Structure:
    """Flow times distance between departments that are assigned to sites (Koopmans and Beckmann's problem)."""
    sites, flow = rng.random(size) + 1j * rng.random(size), rng.random((size, size)) ** 4
    distance = np.abs(sites[:, None] - sites)
    return Structure({"order": Order(size)}, lambda order: np.sum(flow[order[:, None], order] * distance))


def _flow_shop(size: int, rng: Generator) -> Structure:
    """Mean completion time of jobs that pass five machines in the same order."""
    durations = rng.uniform(1, 99, (5, size))

    def model(order: np.ndarray) -> float:
        done = np.zeros(size)
        for own in durations[:, order]:
            worked = own.cumsum()
            done = worked + np.maximum.accumulate(done - worked + own)
        return done.mean()

    return Structure({"order": Order(size)}, model)


def _tardiness(size: int, rng: Generator) -> Structure:
    """Weighted tardiness of jobs on one machine."""
    duration, due, weight = rng.uniform(1, 9, size), rng.uniform(size, 4 * size, size), rng.uniform(1, 5, size)
    return Structure(
        {"order": Order(size)}, lambda order: weight[order] @ (duration[order].cumsum() - due[order]).clip(0)
    )


def _fit(shape: Callable[[np.ndarray], np.ndarray], count: int, rng: Generator) -> Structure:
    """Relative error of a fit by terms with a place, a width and a height, to a curve that is a sum of ``count``."""
    grid = np.linspace(0, 1, 60)[:, None]

    def curve(place: np.ndarray, width: np.ndarray, height: np.ndarray) -> np.ndarray:
        return shape((grid - place) / width) @ height

    places = (np.arange(count) + rng.uniform(0.25, 0.75, count)) / count
    measured = curve(places, rng.uniform(0.03, 0.07, count), rng.uniform(0.4, 1, count) * (-1) ** np.arange(count))

    def model(**terms: np.ndarray) -> float:
        return np.linalg.norm(curve(**terms) - measured) / np.std(measured) / 60**0.5 + _PRICE * len(terms["place"])

    fields = {"place": real(0, 1), "width": real(0.02, 0.3), "height": real(-1.5, 1.5)}
    return Structure({"terms": Items(fields, 1, 6, unordered=True)}, model)


_MODELS = {
    "labels": {"nk": _nk, "autocorrelation": _autocorrelation},
    "orders": {"tour": _tour, "assignment": _assignment, "flow-shop": _flow_shop, "tardiness": _tardiness},
    "terms": {"peaks": partial(_fit, lambda z: np.exp(-(z**2) / 2)), "steps": partial(_fit, np.tanh)},
}


def family(name: str) -> str:
    """Return the family of a problem, whose name is its model and its size."""
    return next(family for family, models in _MODELS.items() if name.rpartition("-")[0] in models)


def build(name: str) -> Problem:
    """Build a problem from its name. The terms of a sum were planted, and their price is its reference value."""
    model, _, size = name.rpartition("-")
    problem = _MODELS[family(name)][model](int(size), generator("data", name)).problem(name)
    return replace(problem, optimum=_PRICE * int(size)) if family(name) == "terms" else problem


SCORED, TUNING = (
    dict.fromkeys(names.split(), build)
    for names in (
        "nk-20 autocorrelation-25 assignment-15 flow-shop-30 tardiness-50 tour-100 peaks-4 steps-3",
        "nk-16 autocorrelation-20 tour-15 assignment-30 flow-shop-50 tardiness-100 peaks-3 steps-4",
    )
)
