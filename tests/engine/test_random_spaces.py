"""Properties of runs in randomly generated spaces, checked without the package's own validation."""

import math
import zlib

from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import mvmads as mv
from mvmads.neighborhoods import change_label, duplicate_item, remove_item, step_ordered, swap_items

LEAVES = [
    lambda when: mv.Real(-1, 2.5, when=when),
    lambda when: mv.Real(1e-3, 7, log=True, when=when),
    lambda when: mv.Real(0.25, 2.1, step=0.25, when=when),
    lambda when: mv.Real(0.5, 64, step=0.5, log=True, when=when),
    lambda when: mv.Real(2, 2, when=when),
    lambda when: mv.Real(when=when),
    lambda when: mv.Real(high=-1, when=when),
    lambda when: mv.Integer(0, 2, when=when),
    lambda when: mv.Integer(-7, 40, step=3, when=when),
    lambda when: mv.Integer(1, 500, log=True, when=when),
    lambda when: mv.Integer(1, math.inf, when=when),
    lambda when: mv.Categorical(["a", None, (1, 2)], when=when),
    lambda when: mv.Categorical([{"k": 1}, {"k": 2}], when=when),
    lambda when: mv.Categorical([3, 1, 2], ordered=True, when=when),
]


@st.composite
def spaces(draw, outer=(), depth=0):
    space, parents = {}, list(outer)
    for place in range(draw(st.integers(1, 4 - depth))):
        when = None
        if parents and draw(st.booleans()):
            when = [dict([draw(st.sampled_from(parents))]) for _ in range(draw(st.integers(1, 2)))]
        name, kind = f"v{depth}{place}", draw(st.integers(0, 3)) if depth < 2 else 0
        if kind == 3:
            item = draw(spaces(parents, depth + 1) | st.sampled_from(LEAVES).map(lambda leaf: leaf(None)))
            space[name] = mv.Repeat(item, draw(st.integers(0, 1)), 2, when=when)
            continue
        variable = space[name] = draw(st.sampled_from(LEAVES))(when)
        if isinstance(variable, mv.Categorical):
            parents += [(name, [label]) for label in variable.choices]
        elif isinstance(variable, mv.Integer):
            parents.append((name, [variable.low, variable.low + variable.step]))
    return space


def check(declared, value, scope):
    if isinstance(declared, dict):
        assert type(value) is dict
        scope, active = scope | value, []
        for name, variable in declared.items():
            alternatives = variable.when or [{}]
            if any(all(p in scope and scope[p] in values for p, values in each.items()) for each in alternatives):
                active.append(name)
                check(variable, value[name], scope)
        assert list(value) == active
    elif isinstance(declared, mv.Repeat):
        assert type(value) is list and declared.min_count <= len(value) <= declared.max_count
        for item in value:
            check(declared.item, item, scope)
    elif isinstance(declared, mv.Categorical):
        assert any(value is label for label in declared.choices)
    else:
        assert type(value) is (int if isinstance(declared, mv.Integer) else float)
        assert math.isfinite(value) and declared.low <= value <= declared.high
        assert declared.step is None or (value - declared.low) % declared.step == 0


def rugged(value, where=""):
    """A sum of bowls, whose places and depths depend on the paths and the labels."""
    share = zlib.crc32(f"{where}{value if type(value) not in (int, float, dict, list) else ''}".encode()) / 2**32
    if isinstance(value, dict | list):
        parts = value.items() if isinstance(value, dict) else enumerate(value)
        return sum(rugged(part, f"{where}/{key}") for key, part in parts) - share
    return math.log1p((value - 4 * share) ** 2) if isinstance(value, int | float) else share


def objective(x):
    """Fails on one design in ten, and has a constraint that holds on about half."""
    noise = zlib.crc32(repr(x).encode())
    return None if noise % 10 == 0 else mv.Outcome(rugged(x), constraints=[math.sin(3 * rugged(x, "c"))])


def check_run(space, **options):
    designs = [each.x for each in mv.minimize(objective, space, **options).history]
    for x in designs:
        check(space, x, {})
    assert len(set(map(repr, designs))) == len(designs) > 0


METHODS = ["mvmads", "mvmads-isotropic", "gps-n+1", "ltmads-2n", "orthomads", "eadgss-n+1"]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(spaces(), st.sampled_from(METHODS), st.sampled_from([1, 3]), st.integers(0, 99))
def test_every_design_is_valid_and_evaluated_once(space, method, batch_size, seed):
    check_run(space, method=method, batch_size=batch_size, seed=seed, max_evals=80)


@settings(derandomize=True, deadline=None, max_examples=10, phases=[Phase.generate])  # shrinking takes minutes
@example({"v00": mv.Integer(1, 500, log=True), "v01": mv.Real(-1, 2.5, when={"v00": [1, 2]})}, 1, 0)
@given(spaces(), st.sampled_from([1, 3]), st.integers(0, 99))
def test_every_design_of_auto_is_valid_and_evaluated_once(space, batch_size, seed):
    check_run(space, batch_size=batch_size, seed=seed, max_evals=60)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(spaces(depth=1), st.sampled_from(["mvmads", "auto"]), st.integers(0, 99))
def test_no_neighbor_is_better_after_a_converged_run(space, method, seed):
    """Theorem 9 of Abramson, Audet, Chrissis and Walston."""
    result = mv.minimize(rugged, space, method=mv.Method.named(method, min_frame_size=1e-2), seed=seed)
    assert result.stop in (mv.Stop.CONVERGED, mv.Stop.EXHAUSTED)
    for moves in (change_label, step_ordered, remove_item, duplicate_item, swap_items):
        for move in moves(result.x, space):
            try:
                neighbor = mv.Space(space).validate(move.design)
            except mv.SpaceError:  # it switched on a variable, whose value is for the run to choose
                continue
            assert rugged(neighbor) >= result.fun
