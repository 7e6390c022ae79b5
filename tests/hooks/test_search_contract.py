"""A plugin's search can do all that a built-in one does."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mvmads as mv

PLANE = {"a": mv.Real(0, 10), "b": mv.Real(0, 10)}
MIXED = {"kind": mv.Categorical(["p", "q"]), "a": mv.Real(0, 10)}


def bowl(x):
    return (x["a"] - 3) ** 2 + (x["b"] - 8) ** 2


def run(search, objective=bowl, space=PLANE, ordering="last_success", **options):
    class Plugin:
        @mv.hookimpl
        def mvmads_searches(self):
            return {"mine": search}

    method = mv.Method(searches=["mine"], ordering=ordering, directions="coordinate-2n", mesh="isotropic")
    return mv.minimize(objective, space, plugins=[Plugin], method=method, **{"seed": 0, "max_evals": 40} | options)


def test_a_search_with_only_defaults_changes_nothing():
    plain = mv.minimize(bowl, PLANE, method="gps-2n", seed=0, max_evals=40)
    assert [each.x for each in run(mv.Search).history] == [each.x for each in plain.history]


def test_the_poll_follows_the_ranks():
    class Upward(mv.Search):
        def rank(self, state, designs):
            return [-x["b"] for x in designs]

    assert run(Upward, ordering="model").history[1].x == {"a": 5, "b": 6}


@pytest.mark.parametrize("scores", [[1.0], "abcd", 3, [None] * 4])
def test_malformed_ranks_name_the_search(scores):
    class Bad(mv.Search):
        def rank(self, state, designs):
            return scores

    with pytest.raises(mv.PluginError, match="'mine' must rank 4 designs"):
        run(Bad, ordering="model")


def test_a_search_fills_the_first_batch_and_later_ones():
    class Filler(mv.Search):
        def opening(self, state, start, count):
            return [start | {"a": k / 8} for k in range(count)]

        def spares(self, state):
            while True:
                yield {"a": state.rng.uniform(9, 10), "b": 0}

    history = run(Filler, batch_size=6).history
    assert [each.x["a"] for each in history[:6]] == [5, 0, 0.125, 0.25, 0.375, 0.5]
    assert [each.step for each in history[6:12]] == ["poll"] * 4 + ["mine"] * 2


@pytest.mark.parametrize("local", [False, True])
def test_only_a_local_search_runs_in_extended_polls(local):
    centers = set()

    class Watcher(mv.Search):
        def propose(self, state):
            centers.add(state.center.x["kind"])
            yield from ()

    Watcher.local = local
    run(Watcher, lambda x: 100 + abs(x["a"] - 5) + (x["kind"] == "q"), MIXED)
    assert centers == ({"p", "q"} if local else {"p"})


def test_a_search_learns_which_numbers_survive_a_move():
    seen = []

    class Watcher(mv.Search):
        def moved(self, state, survivors):
            seen.append(list(survivors))

    def insert(x):
        return [{"items": [x["items"][0], 7.0, x["items"][1]]}] if len(x["items"]) == 2 else []

    space = {"items": mv.Repeat(mv.Real(0, 10), 2, 3)}
    run(Watcher, lambda x: -len(x["items"]), space, x0={"items": [1, 2]}, neighbors=insert)
    assert seen == [[0, -1, 1]]


def test_a_small_advised_radius_refines_three_times_at_once():
    class Cautious(mv.Search):
        def propose(self, state):
            yield from ()
            return mv.Advice(radius=1e-6)

    history = run(Cautious, x0={"a": 3, "b": 8}).history
    assert [each.frame_size for each in history[1:13:4]] == [1, 1 / 8, 1 / 64]


def test_a_search_sees_earlier_data_and_what_is_new():
    seen = []

    def look(state):
        designs = [{"a": 1, "b": 1}, {"a": 2, "b": 2}, {"a": 9.5, "b": 2}, {"a": 11, "b": 2}]
        seen.append(([each.fun for each in state.known], [state.is_new(x) for x in designs]))
        yield from ()

    run(lambda: look, known=[({"a": 1, "b": 1}, 53)], feasible=lambda x: x["a"] < 9)
    assert seen[0] == ([53], [False, True, False, False])


def test_the_published_presets_need_none_of_the_models(tmp_path):
    package = Path(mv.__file__).parent
    shutil.copytree(package, tmp_path / "mvmads", ignore=shutil.ignore_patterns("local", "surrogate", "search"))
    (tmp_path / "mvmads" / "search").mkdir()
    shutil.copy(package / "search" / "noise_symptoms.py", tmp_path / "mvmads" / "search")
    code = """
import mvmads as mv, mvmads.method, os
assert mv.__file__.startswith(os.getcwd())
space = {"a": mv.Real(0, 1), "b": mv.Categorical([1, 0])}
for name in mvmads.method.PRESETS.keys() - {"auto"}:
    assert mv.minimize(lambda x: x["a"] + x["b"], space, method=name, max_evals=60, seed=0).fun == 0, name
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_searches_that_share_a_batch_are_told_their_shares():
    shares = []

    def sharing(name, most):
        class Sharing(mv.Search):
            shares_batches = True

            def propose(self, state):
                shares.append((name, state.batch_size))
                yield [{"a": state.rng.uniform(0, 10), "b": 0} for _ in range(min(state.batch_size, most))]

        return Sharing

    class Plugin:
        @mv.hookimpl
        def mvmads_searches(self):
            return {"modest": sharing("modest", 1), "second": sharing("second", 9), "third": sharing("third", 9)}

    method = mv.Method(searches=["modest", "second", "third"])
    history = mv.minimize(bowl, PLANE, plugins=[Plugin], method=method, batch_size=9, max_evals=30, seed=0).history
    assert shares[:3] == [("modest", 3), ("second", 4), ("third", 4)]
    steps = [each.step for each in history if each.step in method.searches][:9]
    assert [steps.count(name) for name in method.searches] == [1, 4, 4]
