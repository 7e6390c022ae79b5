import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mvmads.testing.comparing.curves import Curve, hypervolumes, lead
from mvmads.testing.comparing.significance import holm, signed_rank

quick = settings(max_examples=40, derandomize=True, deadline=None)


def curve(steps):
    return Curve(np.array(list(steps), dtype=float), np.array(list(steps.values()), dtype=float))


def test_the_p_value_is_that_of_darwins_maize():
    heights = [6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75]
    assert signed_rank(heights)[1] == pytest.approx(stats.wilcoxon(heights).pvalue)


@quick
@given(st.lists(st.integers(-3, 3), max_size=8))
def test_with_ties_the_p_value_is_the_share_of_all_signs_that_are_as_one_sided(differences):
    values = np.array([each for each in differences if each])
    ranks = stats.rankdata(abs(values))
    sums = [abs(ranks @ signs) for signs in itertools.product([-1, 1], repeat=len(ranks))]
    total = ranks @ np.sign(values)
    assert signed_rank(differences) == pytest.approx((total, np.mean(np.array(sums) >= abs(total))))


def test_holm_multiplies_by_the_tests_that_are_left_and_keeps_the_order():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_the_better_end_wins_and_otherwise_the_earlier():
    early, late, deep = curve({1: 9, 10: 5}), curve({1: 9, 40: 5 - 1e-9}), curve({1: 9, 71: 2})
    assert lead(early, late, 100, 1e-6) == 30
    assert lead(early, deep, 100, 1e-6) == -30
    assert lead(curve({100: 1e9}), curve({}), 100, 1e-6) == 1
    assert lead(curve({}), curve({}), 100, 1e-6) == 0


@quick
@given(*[st.dictionaries(st.integers(1, 20), st.integers(0, 6), max_size=4)] * 2, st.sampled_from([0, 1e-20, 1.5]))
def test_a_lead_changes_sign_with_the_order(first, second, tolerance):
    one, other = (curve(dict(zip(sorted(d), sorted(d.values())[::-1], strict=True))) for d in (first, second))
    assert lead(one, other, 20, tolerance) == -lead(other, one, 20, tolerance)
    assert one.end >= other.end - tolerance or lead(one, other, 20, tolerance) > 0


@pytest.mark.parametrize("goals", [2, 3, 6])
def test_the_hypervolume_of_two_boxes_is_that_of_their_union(goals):
    points = np.random.default_rng(0).uniform(0, 0.4, (2, goals))
    first, second, both = (np.prod(1 - each / 1.1) for each in (*points, points.max(axis=0)))
    assert hypervolumes(points) == pytest.approx([first, first + second - both], abs=0.01)
