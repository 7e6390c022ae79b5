import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mvmads.pareto.hypervolume import rays
from mvmads.pareto.scalarization import BentSum


def triples(low, high):
    return arrays(float, 3, elements=st.floats(low, high))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(triples(-5, 5), triples(0.01, 1), triples(0, 10), triples(-5, 5), st.integers(0, 2))
def test_a_design_that_dominates_another_has_a_lower_value(anchor, weights, bends, losses, goal):
    aim = BentSum(anchor, np.ones(3), weights, bends)
    assert aim(losses - 0.1 * np.eye(3)[goal]) < aim(losses)


@pytest.mark.parametrize("sides", [(1, 1), (0.1, 3), (0.5, 1, 2)])
def test_rays_measure_boxes_in_proportion_to_their_volumes(sides):
    fan, start, nothing = rays(len(sides), 400), np.zeros((1, 1, len(sides))), np.empty((0, len(sides)))
    box, cube = (fan.volumes(fan.lengths(start, nothing, np.array(each)))[0] for each in (sides, [1] * len(sides)))
    assert box / cube == pytest.approx(math.prod(sides), rel=0.15)


def test_rays_leave_out_what_the_front_dominates():
    fan, start, corner = rays(2, 400), np.zeros((1, 1, 2)), np.ones(2)
    rest, whole = (fan.volumes(fan.lengths(start, np.full((count, 2), 0.5), corner))[0] for count in (1, 0))
    assert rest / whole == pytest.approx(0.75, rel=0.03)
