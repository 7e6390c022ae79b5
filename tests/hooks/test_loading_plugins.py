import dataclasses
import functools
import importlib
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

import mvmads as mv

SPACE = {"kind": mv.Categorical(["a", "b", "c"]), "t": mv.Real(0, 1)}
BACKWARDS = """
@mv.hookimpl
def mvmads_neighbors(x):
    return [mv.Move(x | {"kind": kind}, name="backwards") for kind in "cba"]
"""


def run(**options):
    return mv.minimize(lambda x: x["t"], SPACE, **{"method": "mvmads", "seed": 0, "max_evals": 30, **options})


def test_installed_plugin_acts_only_when_it_is_named(install):
    before = run().history
    install("backwards", BACKWARDS)
    assert run().history == before
    assert "plugin_backwards" not in sys.modules
    assert {each.move for each in run(plugins=["backwards"]).history if each.step == "neighbor"} == {"backwards"}


def test_plugin_named_by_the_problem_acts(install):
    install("backwards", BACKWARDS)
    problem = mv.Problem(lambda x: x["t"], SPACE, plugins=["backwards"])
    assert "backwards" in {each.move for each in problem.minimize(method="mvmads", max_evals=30, seed=0).history}


def test_plugin_that_is_listed_twice_acts_once(install):
    install("counting", "seen = []\n@mv.hookimpl\ndef mvmads_finished(result):\n    seen.append(result)")
    module = importlib.import_module("plugin_counting")
    run(plugins=["counting", module, "counting"])
    assert len(module.seen) == 1


def test_unknown_plugin_is_an_error_with_the_nearest_name(install):
    install("backwards", BACKWARDS)
    with pytest.raises(mv.PluginError, match="Did you mean 'backwards'"):
        run(plugins=["backward"])


def test_two_installed_plugins_of_one_name_are_an_error(install):
    install("twin", BACKWARDS, distribution="first")
    install("twin", BACKWARDS, distribution="second")
    with pytest.raises(mv.PluginError, match="plugin_first, plugin_second"):
        run(plugins=["twin"])


@pytest.mark.parametrize("source", ["import no_such_solver", "raise SystemExit('no_such_solver')"])
def test_broken_plugin_harms_only_the_runs_that_name_it(install, source):
    install("faulty", source)
    assert run().success
    with pytest.raises(mv.PluginError, match=r"'faulty'.*no_such_solver"):
        run(plugins=["faulty"])


def test_listing_shows_a_broken_plugin_with_the_cause(install):
    environment = os.environ | {"PYTHONPATH": str(install("faulty", "import no_such_solver"))}
    ended = subprocess.run([sys.executable, "-m", "mvmads", "plugins"], env=environment, capture_output=True, text=True)
    assert all(word in ended.stdout.lower() for word in ("faulty", "broken", "no_such_solver"))
    assert "Traceback" not in ended.stderr


async def asynchronous(x):
    return []


@pytest.mark.parametrize(
    ("hooks", "message"),
    [
        ({"mvmads_neighbours": mv.hookimpl(lambda x: [])}, "Did you mean 'mvmads_neighbors'"),
        ({"mvmad_neighbors": mv.hookimpl(lambda x: [])}, "Did you mean 'mvmads_neighbors'"),
        ({"mvmads_neighbours": lambda x: []}, "Did you mean 'mvmads_neighbors'"),
        ({"mvmads_neighbors": mv.hookimpl(lambda x, spaces: [])}, "Did you mean 'space'"),
        ({"mvmads_neighbors": mv.hookimpl(lambda x, stat=None: [])}, "Did you mean 'state'"),
        ({"mvmads_neighbors": lambda x: []}, "hookimpl"),
        ({"mvmads_neighbors": mv.hookimpl(functools.partial(lambda x: []))}, "not as a function"),
        ({"mvmads_neighbors": mv.hookimpl(lambda x, /: [])}, "by name"),
        ({"mvmads_neighbors": mv.hookimpl(asynchronous)}, "async"),
        ({"mvmads_neighbors": mv.hookimpl(lambda x: (yield), wrapper=True)}, "wrapper"),
        ({}, "no function marked"),
    ],
)
def test_hook_that_would_never_run_is_refused(hooks, message):
    with pytest.raises(mv.PluginError, match=message):
        run(plugins=[SimpleNamespace(**hooks)])


def test_hook_arguments_with_defaults_get_their_values():
    seen = []

    class Plugin:
        @mv.hookimpl
        def mvmads_neighbors(self, x, space=None, *, state=None):
            seen.append((list(space), state.center.x == x))

    run(plugins=[Plugin])
    assert seen[0] == (["kind", "t"], True)


def test_class_is_instantiated_for_each_run():
    counts = []

    class Counting:
        count = 0

        @mv.hookimpl
        def mvmads_evaluated(self):
            self.count += 1

        @mv.hookimpl
        def mvmads_finished(self, result):
            counts.append((self.count, result.nfev))

    run(plugins=[Counting], max_evals=5)
    run(plugins=[Counting], max_evals=7)
    assert counts == [(5, 5), (7, 7)]


def test_plugins_may_be_equal_and_may_have_properties():
    @dataclasses.dataclass
    class Log:
        ids: list

        @property
        def last(self):
            return self.ids[-1]

        @mv.hookimpl
        def mvmads_evaluated(self, evaluation):
            self.ids.append(evaluation.id)

    logs = [Log([]), Log([])]
    run(plugins=logs, max_evals=3)
    assert logs == [Log([0, 1, 2])] * 2


@pytest.mark.parametrize(("hook", "name"), [("mvmads_searches", "speculative"), ("mvmads_directions", "orthomads")])
def test_clash_of_offered_names_is_an_error(hook, name):
    offer = mv.DirectionGenerator(lambda draw: [[1]])
    with pytest.raises(mv.PluginError, match=f"both offer '{name}'"):
        run(plugins=[SimpleNamespace(**{hook: mv.hookimpl(lambda: {name: offer})})])


@pytest.mark.parametrize("lazy", [False, True])
def test_exception_in_a_hook_propagates_with_the_name_of_the_plugin(lazy):
    class Faulty:
        @mv.hookimpl
        def mvmads_neighbors(self):
            return (1 / n for n in [0]) if lazy else 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        run(plugins=[Faulty])
    assert "'Faulty'" in " ".join(caught.value.__notes__)
    assert caught.value.mvmads_result.nfev > 0
