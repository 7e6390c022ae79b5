"""The direction generators alone, against the papers' examples and propositions."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls
from scipy.stats import qmc

import mvmads as mv
from mvmads.directions import GENERATORS, equal_angle, ltmads, sequences

DIMENSIONS = range(1, 61)
DENSE = [name for name in GENERATORS if not name.startswith("coordinate")]
DETERMINISTIC = ["coordinate-2n", "coordinate-n+1", "orthomads", "qr-sobol", "simplex-sobol"]
quick = settings(max_examples=40, derandomize=True, deadline=None)
draws = {"n": st.integers(1, 60), "index": st.integers(0, 5000), "seed": st.integers(0, 2**32)}


def normalized(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def spans_positively(directions):
    """Davis's test: the rank is full, and 0 is a combination with weights of at least 1."""
    unit = normalized(directions)
    return np.linalg.matrix_rank(unit) == unit.shape[1] and nnls(unit.T, -unit.sum(axis=0), maxiter=10**4)[1] < 1e-6


def test_the_test_of_spanning_rejects_a_half_space_and_a_line():
    assert not spans_positively(np.array([[1.0, 0], [-1, 0], [0, 1]]))
    assert not spans_positively(np.array([[1.0, 1], [-1, -1]]))


def test_ltmads_reproduces_example_4_1():
    triangle = np.array([[-4, 0, 0, 0], [3, 4, 0, 0], [-1, 2, -4, 0], [1, -2, 0, 4]])
    rows, columns = np.array([4, 1, 2, 5]) - 1, np.array([5, 1, 3, 2, 4]) - 1
    basis = ltmads.assemble(np.array([-3, 2, 4, -1, 0]), triangle, rows, columns)

    def completed(minimal):
        generator = mv.DirectionGenerator(lambda draw: basis.T / 4, minimal=minimal, resolution=lambda n: 1)
        return generator(5, level=2).T.tolist()

    assert completed(minimal=True) == [
        [4, 0, 0, -3, 3, -4],
        [2, 0, -4, 2, -1, 1],
        [0, 0, 0, 4, 0, -4],
        [0, 0, 0, -1, -4, 5],
        [-2, 4, 0, 0, 1, -3],
    ]
    assert completed(minimal=False) == [
        [4, 0, 0, -3, 3, -4, 0, 0, 3, -3],
        [2, 0, -4, 2, -1, -2, 0, 4, -2, 1],
        [0, 0, 0, 4, 0, 0, 0, 0, -4, 0],
        [0, 0, 0, -1, -4, 0, 0, 0, 1, 4],
        [-2, 4, 0, 0, 1, 2, -4, 0, 0, -1],
    ]


@pytest.mark.parametrize("level", [0, 1, 2])
def test_ltmads_reaches_every_frame_in_the_plane_that_the_paper_describes(level):
    size, expected = 2**level, set()
    for a, b, beta in product([-size, size], [-size, size], range(1 - size, size)):
        frame = [(a, 0), (beta, b), (-a - beta, -b)]
        expected |= {frozenset(frame), frozenset(direction[::-1] for direction in frame)}
    frames = {frozenset(map(tuple, GENERATORS["ltmads-n+1"](2, level=level, seed=seed))) for seed in range(500)}
    assert frames == expected


@quick
@given(n=st.integers(1, 60), level=st.integers(0, 30), seed=draws["seed"])
def test_ltmads_keeps_one_direction_for_each_level_and_a_fixed_determinant(n, level, seed):
    bases = [GENERATORS["ltmads-2n"](n, level=level, index=index, seed=seed)[:n] for index in range(3)]
    stored = ltmads.stored_direction(n, level, seed)
    assert np.abs(stored).max() == 2**level and (np.abs(stored) == 2**level).sum() == 1
    for basis in bases:
        assert stored.tolist() in basis.tolist()
        assert abs(np.linalg.det(basis / 2**level)) == pytest.approx(1)


def test_a_large_ltmads_basis_is_not_mistaken_for_a_singular_one():
    assert ltmads.stored_direction(400, 5, 0).tolist() in GENERATORS["ltmads-2n"](400, level=5).tolist()


@pytest.mark.parametrize("name", GENERATORS)
def test_generator_spans_positively_on_the_coarsest_meshes_in_every_dimension(name):
    for n in DIMENSIONS:
        for level in (0, 1):
            directions = GENERATORS[name](n, level=level, index=level, seed=n)
            assert directions.shape == (n + 1 if name.endswith("n+1") or "simplex" in name else 2 * n, n)
            assert spans_positively(directions), (n, level)


@pytest.mark.parametrize("name", GENERATORS)
@quick
@given(level=st.integers(-10, 60), **draws)
def test_directions_are_whole_span_positively_and_fit_the_frame(name, n, level, index, seed):
    generator = GENERATORS[name]
    level = level if generator.grows else abs(level)
    directions = generator(n, level=level, index=index, seed=seed)
    assert (directions == np.rint(directions)).all()
    assert spans_positively(directions)
    assert np.abs(directions[:n]).max() <= generator.resolution(n) * 2.0 ** abs(level) * (1 + 1e-12) + 0.5


@pytest.mark.parametrize("name", ["qr-random", "qr-sobol", "simplex-random", "simplex-sobol"])
def test_equal_angle_bases_survive_formula_23_without_the_fallback(name):
    generator = GENERATORS[name]
    for n, index in [(n, n) for n in DIMENSIONS] + [(n, index) for n in (2, 3, 4) for index in range(150)]:
        exact = generator(n, index=index, rounded=False)[:n]
        expected = np.rint(exact / np.abs(exact).max(axis=1, keepdims=True) * generator.resolution(n))
        assert (generator(n, index=index)[:n] == expected).all()


def test_resolutions_are_the_least_that_meet_conditions_7_and_30():
    assert [equal_angle.orthogonal_resolution(n) for n in (1, 2, 3, 8, 9, 32, 33)] == [1, 1, 4, 4, 16, 16, 64]
    assert [equal_angle.simplex_resolution(n) for n in (1, 2, 4, 5, 10, 11, 60)] == [1, 4, 4, 16, 16, 64, 256]


@pytest.mark.parametrize("name", ["simplex-random", "simplex-sobol"])
def test_simplex_is_regular_and_has_the_singular_values_of_proposition_3(name):
    for n in DIMENSIONS:
        vertices = GENERATORS[name](n, index=3 * n, seed=n, rounded=False)
        np.testing.assert_allclose(vertices @ vertices.T, (1 + 1 / n) * np.eye(n + 1) - 1 / n, atol=1e-9)
        expected = [math.sqrt((n + 1) / n)] * (n - 1) + [1 / math.sqrt(n)]
        np.testing.assert_allclose(np.linalg.svd(np.delete(vertices, n // 2, axis=0), compute_uv=False), expected)


@pytest.mark.parametrize("name", ["householder-2n", "qr-random", "qr-sobol"])
@quick
@given(**draws)
def test_basis_is_orthonormal_before_rounding(name, n, index, seed):
    basis = GENERATORS[name](n, index=index, seed=seed, rounded=False)[:n]
    np.testing.assert_allclose(basis @ basis.T, np.eye(n), atol=1e-9)


@quick
@given(n=draws["n"], index=draws["index"], level=st.integers(-20, 20))
def test_orthomads_is_exactly_orthogonal_on_the_mesh(n, index, level):
    basis = GENERATORS["orthomads"](n, level=level, index=index)[:n]
    products = basis @ basis.T
    assert (products == products[0, 0] * np.eye(n)).all() and 0 < products[0, 0] <= 4 ** abs(level)


@pytest.mark.parametrize("name", ["qr-sobol", "simplex-sobol"])
@pytest.mark.parametrize("n", [1, 2, 7, 60])
def test_first_direction_is_the_sobol_point_with_the_zero_vector_left_out(name, n):
    points = normalized(2 * qmc.Sobol(n, scramble=False).random(1024)[[0, *range(2, 1024)]] - 1)
    for index in (0, 1, 254, 255, 900):
        np.testing.assert_allclose(GENERATORS[name](n, index=index, rounded=False)[0], points[index], atol=1e-12)


def test_halton_points_are_those_of_scipy():
    expected = 2 * qmc.Halton(60, scramble=False).random(400) - 1
    np.testing.assert_allclose([sequences.halton(60, index) for index in range(400)], expected, atol=1e-12)


def largest_gaps(name, n, counts):
    """The largest angle from a probe to the nearest direction, after each count of failed iterations."""
    probes = normalized(np.random.default_rng(n).normal(size=(400, n)))
    polls = (normalized(GENERATORS[name](n, level=k, index=k)) for k in range(max(counts)))
    nearest = np.maximum.accumulate([(probes @ poll.T).max(axis=1) for poll in polls])
    return [math.acos(min(nearest[count - 1].min(), 1)) for count in counts]


@pytest.mark.parametrize("name", DENSE)
def test_largest_gap_shrinks_as_iterations_grow(name):
    assert largest_gaps(name, 1, [1]) == [0]
    for n in DIMENSIONS[1:]:
        first, later = largest_gaps(name, n, [1, 16])
        assert later < first, n
    for n in (2, 3, 10, 60):
        gaps = largest_gaps(name, n, [2, 16, 256])
        assert gaps[0] > gaps[1] > gaps[2], n
        assert gaps[2] < {2: 0.06, 3: 0.3}.get(n, math.pi / 2)


def test_coordinate_directions_leave_their_gap_open():
    assert largest_gaps("coordinate-2n", 2, [1, 100]) == pytest.approx([math.pi / 4] * 2, abs=0.01)


@pytest.mark.parametrize("name", GENERATORS)
def test_only_the_random_generators_depend_on_the_seed(name):
    for n in DIMENSIONS[3:] if name not in DETERMINISTIC else DIMENSIONS:
        first, again, other = (GENERATORS[name](n, level=6, index=9, seed=seed) for seed in (0, 0, 1))
        assert (first == again).all()
        assert (first == other).all() == (name in DETERMINISTIC)


def test_basis_that_rounding_flattens_gives_way_to_coordinates():
    narrow = mv.DirectionGenerator(lambda draw: [[1, 0.1], [1, -0.1]], resolution=lambda n: 1)
    assert narrow(2, level=1).tolist() == [[2, 0], [0, 2], [-2, 0], [0, -2]]
    assert narrow(2, level=3)[:2].tolist() == [[8, 1], [8, -1]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"dimension": 0}, "dimension must be at least 1"),
        ({"dimension": 10**6}, "dimension must be at most"),
        ({"dimension": 2, "level": 0.5}, "level must be a whole number"),
        ({"dimension": 2, "level": -1}, "level must be at least 0"),
        ({"dimension": 2, "index": 10**12}, "index must be at most"),
        ({"dimension": 2, "seed": None}, "seed must be a number"),
    ],
)
def test_bad_argument_is_named(arguments, message):
    with pytest.raises(mv.UsageError, match=message):
        GENERATORS["ltmads-2n"](**arguments)
