import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from mvmads.cheap.kriging import Kriging


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(5, 20), st.floats(1e-3, 1e3), st.floats(-100, 100))
def test_a_change_of_units_is_learned_exactly(seed, count, scale, shift):
    rng = np.random.default_rng(seed)
    designs, cheap = rng.random((count + 3, 3)), rng.standard_normal((count + 3, 2))
    apart, true = cdist(designs, designs[:count]), scale * cheap + shift
    kriging = Kriging(apart[:count], cheap[:count], true[:count], np.ones(count))
    assert kriging(apart[count:], cheap[count:])[0] == pytest.approx(true[count:], abs=1e-5 * scale)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(1, 20))
def test_it_is_exact_at_the_first_design_whatever_the_values(seed, count):
    rng = np.random.default_rng(seed)
    designs, cheap, true = rng.random((3, count, 3))
    apart = cdist(designs, designs)
    mean, deviation = Kriging(apart, cheap, true, np.ones(count))(apart[:1], cheap[:1])
    assert mean == pytest.approx(true[:1], abs=1e-4) and deviation.max() < 1e-3
