"""Every preset, and every generator on every mesh, on the one engine."""

import math
from itertools import groupby, pairwise

import numpy as np
import pytest

import mvmads as mv
from mvmads.directions import GENERATORS

DETERMINISTIC = ["gps-2n", "gps-n+1", "orthomads", "eadmads-2n", "eadmads-n+1", "eadgss-2n", "eadgss-n+1"]
PUBLISHED = [*DETERMINISTIC, "mvmads", "mvmads-isotropic", "ltmads-2n", "ltmads-n+1", "qrmads"]
MESHES = ["anisotropic", "isotropic", "none"]

MIXED = {
    "process": mv.Categorical(["cast", "forged"]),
    "heat": mv.Real(0.01, 100, log=True, when={"process": ["forged"]}),
    "bolts": mv.Integer(0, 40),
    "layers": mv.Repeat({"material": mv.Categorical(["nylon", "teflon"]), "width": mv.Real(0, 10)}, 1, 4),
}
MIXED_START = {"process": "cast", "bolts": 30, "layers": [{"material": "nylon", "width": 8.0}]}


def mixed(x):
    """The minimum is 100: forged at heat 3, with 13 bolts and three teflon layers of width 4.3."""
    process = 0.1 * math.log(x["heat"] / 3) ** 2 if x["process"] == "forged" else 2
    layers = [0.1 * (layer["width"] - 4.3) ** 2 + (layer["material"] == "nylon") for layer in x["layers"]]
    return 100 + process + 0.1 * (x["bolts"] - 13) ** 2 + sum(layers) + 2 * abs(len(layers) - 3)


def assert_solves_the_mixed_problem(method, **options):
    result = mv.minimize(mixed, MIXED, x0=MIXED_START, method=method, seed=0, max_evals=6000, target=100.01, **options)
    assert result.fun <= 100.01
    assert (result.x["process"], result.x["bolts"]) == ("forged", 13)
    assert [layer["material"] for layer in result.x["layers"]] == ["teflon"] * 3


def run(function, start, method, *, scale=1, **options):
    """The history of a run on unbounded variables, with the designs as rows."""
    x0 = {f"x{index}": float(value) for index, value in enumerate(start)}
    space = dict.fromkeys(x0, mv.Real(scale=scale))
    options = {"seed": 0, **options}
    history = mv.minimize(lambda x: function(np.array([*x.values()])), space, x0=x0, method=method, **options).history
    return history, np.array([[*each.x.values()] for each in history])


def bowl(x):
    return float((x - 0.37) ** 2 @ np.arange(1, len(x) + 1))


class Sizes:
    """Notes the poll and mesh sizes under which each design was evaluated."""

    def __init__(self):
        self.frame, self.mesh = [], []

    @mv.hookimpl
    def mvmads_evaluated(self, state):
        self.frame.append([*state.frame_size.values()])
        self.mesh.append([*state.mesh_size.values()])


def offering(**generators):
    class Plugin:
        @mv.hookimpl
        def mvmads_directions(self):
            return generators

    return [Plugin()]


@pytest.mark.parametrize("name", ["auto", *PUBLISHED])
def test_preset_changes_labels_and_dimension(name):
    assert_solves_the_mixed_problem(name)


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize("directions", GENERATORS)
def test_generator_works_on_every_mesh(directions, mesh):
    assert_solves_the_mixed_problem(mv.Method(directions=directions, mesh=mesh))


@pytest.mark.parametrize("name", PUBLISHED)
def test_preset_works_with_complete_polls_in_batches(name):
    assert_solves_the_mixed_problem(mv.Method.named(name, opportunistic=False), batch_size=3)


@pytest.mark.parametrize("name", PUBLISHED)
def test_preset_converges_by_itself(name):
    for n in (1, 3):
        assert min(each.fun for each in run(bowl, [2] * n, name)[0]) < 1e-12


@pytest.mark.parametrize("name", PUBLISHED)
def test_only_the_random_presets_depend_on_the_seed(name):
    def designs(seed):
        return [each.x for each in mv.minimize(mixed, MIXED, method=name, seed=seed, max_evals=150).history]

    assert (designs(0) == designs(1)) == (name in DETERMINISTIC)


@pytest.mark.parametrize("name", DETERMINISTIC)
def test_deterministic_preset_ignores_the_seed_in_60_variables(name):
    first, second = (run(bowl, [2] * 60, name, seed=seed, max_evals=200)[1] for seed in (0, 1))
    assert (first == second).all()


@pytest.mark.parametrize("name", [name for name in PUBLISHED if "gss" not in name])
def test_every_design_lies_on_the_finest_mesh_so_far(name):
    sizes = Sizes()
    _, designs = run(bowl, [2, -3, 1], name, max_evals=80, plugins=[sizes])
    steps = (designs[1:] - designs[0]) / np.minimum.accumulate(sizes.mesh[1:])
    np.testing.assert_allclose(steps, np.rint(steps), atol=1e-3, rtol=0)


def test_anisotropic_mesh_follows_the_example_of_section_3_3():
    sizes = Sizes()
    history, _ = run(
        lambda x: abs(x[0] - 10) + abs(x[1] - 10.7),
        [10, 10],
        mv.Method(directions="axes"),
        scale=None,
        max_evals=14,
        plugins=[sizes, *offering(axes=mv.DirectionGenerator(lambda draw: np.eye(2)))],
    )
    first = [[each.iteration for each in history].index(iteration) for iteration in (1, 2, 3)]
    assert [sizes.frame[place] for place in first] == [[1, 1], [1, 2], [0.5, 1]]
    np.testing.assert_allclose([sizes.mesh[place] for place in first], np.array([[1, 1], [1, 1], [0.25, 1]]) / 2**0.5)


@pytest.mark.parametrize(("name", "largest"), [("ltmads-2n", 1), ("eadmads-2n", 2**5), ("mvmads-isotropic", 2**5)])
def test_isotropic_poll_sizes_double_together_except_past_1_in_ltmads(name, largest):
    sizes = Sizes()
    history, _ = run(lambda x: x[0], [0, 0], name, max_evals=40, plugins=[sizes])
    assert sizes.frame[[each.iteration for each in history].index(6)] == [largest, largest]


@pytest.mark.parametrize(("name", "second_size"), [("eadmads-2n", 2), ("eadgss-2n", 0.5)])
def test_small_decrease_is_a_success_only_on_a_mesh_but_is_never_discarded(name, second_size):
    history, designs = run(lambda x: 0.5 * x[0], [0], name, max_evals=6)
    second = designs[[each.iteration for each in history].index(2), 0]
    assert abs(second - (-1)) == second_size


def test_decrease_above_the_squared_step_is_a_success_without_a_mesh():
    sizes = Sizes()
    run(lambda x: 3 * x[0], [0], "eadgss-2n", max_evals=8, plugins=[sizes])
    assert [size for (size,), _ in groupby(sizes.frame[1:])][:4] == [1, 2, 4, 2]  # 3t > t² until t = 4


@pytest.mark.parametrize(("name", "count"), [("eadgss-2n", 8), ("eadgss-n+1", 5), ("qrmads", 8)])
def test_complete_poll_tries_every_direction_and_moves_to_the_best(name, count):
    history, designs = run(bowl, [9] * 4, mv.Method.named(name, opportunistic=False), max_evals=1 + 2 * count)
    assert [each.iteration for each in history[1:]] == [1] * count + [2] * count
    best = min(range(1 + count), key=lambda place: history[place].fun)
    np.testing.assert_allclose(designs[1 + count :].mean(axis=0), designs[best])


def test_opportunistic_poll_ends_at_its_first_success():
    history, _ = run(bowl, [9] * 4, "qrmads", max_evals=100)
    best = np.minimum.accumulate([each.fun for each in history])
    successes = [place for place in range(1, 99) if best[place] < best[place - 1]]
    assert successes and all(history[place + 1].iteration > history[place].iteration for place in successes)


def test_failed_iterations_on_ever_finer_meshes_run_through_the_whole_sequence():
    draws = []

    def noted(draw):
        draws.append((draw.level, draw.index))
        return GENERATORS["qr-sobol"].basis(draw)

    run(
        bowl,
        [9] * 3,
        mv.Method(directions="noted", mesh="isotropic"),
        plugins=offering(noted=mv.DirectionGenerator(noted)),
    )
    for place, (level, index) in enumerate(draws[1:], start=1):
        levels, indices = zip(*draws[:place], strict=True)
        assert index == (level if level >= max(levels) else 1 + max(indices))  # Algorithm 2
    assert {index for (level, index), (after, _) in pairwise(draws) if after > level == index} >= set(range(30))


def test_variable_at_its_step_is_polled_apart_from_the_others():
    space = {"k": mv.Integer(0, 8), "a": mv.Real(-1, 1), "b": mv.Real(-1, 1)}
    result = mv.minimize(lambda x: (x["k"] - 4) ** 2 + x["a"] ** 2 + x["b"] ** 2, space, method="qrmads", seed=0)
    moved = [each.x for each in result.history if each.x["k"] != 4]
    assert sorted(x["k"] for x in moved) == [3, 5] and all(x["a"] == x["b"] == 0 for x in moved)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "ltmads-2m", "Did you mean 'ltmads-2n'"),
        (lambda: mv.Method(directions="qr-sobel"), "Did you mean 'qr-sobol'"),
        (lambda: mv.Method(mesh="isotropc"), "Did you mean 'isotropic'"),
        (lambda: mv.Method(searches=["latin-hypercube"]), "Did you mean 'latin_hypercube'"),
        (lambda: mv.Method(searches="random"), "a list of names"),
        (lambda: mv.Method.named("qrmads", direction="orthomads"), "Did you mean 'directions'"),
        (lambda: mv.Method.named("qrmads", ordering="model"), "needs the search"),
    ],
)
def test_unknown_name_or_impossible_combination_is_refused_before_any_evaluation(make, message):
    with pytest.raises(mv.UsageError, match=message):
        run(lambda x: pytest.fail("evaluated"), [0], make())


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize(
    ("basis", "message"),
    [
        (np.eye(2), "3 by 3 array"),
        ([[1, 0, 0], [0, 1], [0]], "3 by 3 array"),
        (np.full((3, 3), np.nan), "finite"),
        (None, "not None"),
        (np.arange(1, 10).reshape(3, 3) / 10, "linearly independent"),
    ],
)
def test_malformed_basis_names_its_generator(basis, message, mesh):
    plugins = offering(mine=mv.DirectionGenerator(lambda draw: basis))
    with pytest.raises(mv.PluginError, match=f"(?s)'mine'.*{message}"):
        run(bowl, [0] * 3, mv.Method(directions="mine", mesh=mesh), plugins=plugins)


@pytest.mark.parametrize("steps", [0, math.nan, math.inf, None])
def test_resolution_must_allow_a_step(steps):
    plugins = offering(mine=mv.DirectionGenerator(lambda draw: np.eye(1), resolution=lambda n: steps))
    with pytest.raises(mv.PluginError, match="resolution"):
        run(bowl, [0], mv.Method(directions="mine"), plugins=plugins)
