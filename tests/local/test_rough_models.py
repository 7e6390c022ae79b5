"""The models for kinks, jumps and walls, against what geometry and statistics say."""

import numpy as np
import pytest

from mvmads.local.models.breeding import Breeding
from mvmads.local.models.facets import Facets, lowest_merit
from mvmads.local.models.folds import likeliest_signs
from mvmads.local.models.hyperplanes import beyond_a_jump, separating_hyperplanes
from mvmads.local.models.subproblem import Box


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def by_length(steps):
    return steps[np.argsort(np.linalg.norm(steps, axis=1))]


def test_a_wall_lies_along_the_plane_between_good_and_bad_steps(rng):
    steps, normal = by_length(rng.uniform(-1, 1, (80, 3))), np.array([0.6, 0, 0.8])
    is_bad = steps @ normal > 0.3
    ((found, offset),) = separating_hyperplanes(steps[~is_bad], steps[is_bad])
    assert found @ normal > 0.98
    assert offset == pytest.approx(0.3, abs=0.1)


def test_a_jump_is_told_from_a_slope(rng):
    steps = rng.uniform(-1, 1, (30, 2))
    lengths, slope, is_beyond = np.linalg.norm(steps, axis=1), steps @ [1.0, 2.0], steps[:, 0] > 0.5
    assert beyond_a_jump(slope, lengths, 2) is None
    assert beyond_a_jump(slope + 1e4 * is_beyond, lengths, 2).tolist() == is_beyond.tolist()


def test_the_signs_under_an_absolute_value_are_recovered(rng):
    steps = by_length(rng.uniform(-1, 1, (30, 2)))
    signed = 0.2 + np.append(0, steps @ [1.0, -0.5] + 0.1 * steps[:, 0] ** 2)
    signs, is_clear = likeliest_signs(steps, np.abs(signed))
    assert is_clear
    assert signs.tolist() == np.sign(signed).tolist()


def test_two_facets_lead_along_their_ridge():
    # |a| + b / 2 is least within the unit ball at (0, -1).
    facets = Facets(1)
    for a in (-0.5, 0.5):
        assert facets.learn(np.array([a, 0]), np.array([0.5]), np.array([[np.sign(a), 0.5]])) == [True]
    models, owners = facets.models(np.zeros(2), np.zeros(1), np.eye(2), 1.0)
    plan = lowest_merit(models, owners, 1.0, Box(np.eye(2), np.full(2, -9.0), np.full(2, 9.0)))
    assert plan.step == pytest.approx([0, -1], abs=1e-3)


def test_offspring_take_the_form_and_the_labels_of_the_members(rng):
    numbers = rng.standard_normal((400, 1)) * [1, 1] + 0.01 * rng.standard_normal((400, 2))
    breeding = Breeding(np.zeros(2), np.array([5]))
    breeding.follow(numbers, np.full((400, 1), 3), 1000)
    drawn, labels = breeding.draw(2000, rng)
    assert np.corrcoef(drawn.T)[0, 1] > 0.999
    assert 0.8 < (labels == 3).mean() < 1
    assert (breeding.places(drawn, labels)[:, :2] ** 2).mean() == pytest.approx(1 / 3, rel=0.1)
