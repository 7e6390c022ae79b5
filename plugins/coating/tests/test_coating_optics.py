import numpy as np
import pytest
import tmm
from hypothesis import given, settings
from hypothesis import strategies as st
from mvmads_coating import Specification, reflectance

indices = st.floats(1, 4)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(st.tuples(indices, st.floats(0, 1000)), max_size=20), indices, st.floats(200, 2000))
def test_reflectance_agrees_with_tmm(layers, substrate, wavelength):
    ours = reflectance([n for n, _ in layers], [d for _, d in layers], [wavelength], substrate=substrate)
    from_air = [(1, np.inf), *reversed(layers), (substrate, np.inf)]
    theirs = tmm.coh_tmm("s", [n for n, _ in from_air], [d for _, d in from_air], 0, wavelength)["R"]
    assert ours[0] == pytest.approx(theirs, abs=1e-10)


def test_bare_glass_follows_fresnel():
    assert Specification().deviation({"layers": []}) == pytest.approx((0.52 / 2.52) ** 2, abs=1e-15)


@pytest.mark.parametrize("index", [1.38, 1.52**0.5, 2.35])
def test_quarter_and_half_waves_follow_their_closed_forms(index):
    quarter, half = reflectance([index], [550 / (4 * index)], [550, 275], substrate=1.52)
    assert quarter == pytest.approx(((1.52 - index**2) / (1.52 + index**2)) ** 2, abs=1e-14)
    assert half == pytest.approx((0.52 / 2.52) ** 2, abs=1e-14)


def test_the_deepest_stack_of_the_highest_contrast_does_not_overflow():
    assert reflectance([10, 1] * 100, [550 / 40, 550 / 4] * 100, [550], substrate=1.52) == pytest.approx([1])


def test_the_objective_is_the_mean_distance_to_the_interpolated_target():
    specification = Specification(substrate=1.5, band=(400, 800), points=5, target=[(500, 0), (700, 1)])
    assert specification.deviation({"layers": []}) == pytest.approx((0.04 + 0.04 + 0.46 + 0.96 + 0.96) / 5)
