"""A noisy objective whose draws follow from the trial's seed."""

import numpy as np

import mvmads as mv

PLANE = {"a": mv.Real(-4, 4), "b": mv.Real(-4, 4)}


def draw(stream=0, trial=None):
    return np.random.default_rng([(trial or mv.current_trial()).seed, stream]).normal()


def bowl(x):
    return (x["a"] - 1.2345) ** 2 + 3 * (x["b"] + 0.777) ** 2


def noisy_bowl(x):
    return bowl(x) + draw()


def steps(result):
    return [each.step for each in result.history]
