"""The plugins of one run: registering, checking and calling them."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import GeneratorType
from typing import Any

import pluggy

from mvmads.checks import expect
from mvmads.errors import PluginError, not_one_of, show
from mvmads.hooks import specs
from mvmads.hooks.arguments import NeighborsArgument, required
from mvmads.hooks.discovery import BUILTIN, load
from mvmads.hooks.restricted import Sieve, unwrapped

_NEIGHBORS = "mvmads_neighbors"
_ARGUMENTS = {
    name: tuple(inspect.signature(spec).parameters) for name, spec in vars(specs).items() if name.startswith("mvmads_")
}


@dataclass(frozen=True)
class Implementation:
    """One plugin's implementation of one hook. If it `needs_evaluation`, it has no neighbors where there is none."""

    plugin: str
    function: Callable[..., Any]
    arguments: tuple[str, ...]
    needs_evaluation: bool = False

    def __call__(self, **available: object) -> Any:
        """Call it with the arguments that it takes."""
        if self.needs_evaluation and available["evaluation"] is None:
            return ()
        try:
            answer = self.function(**{name: available[name] for name in self.arguments})
        except Exception as error:
            self._blame(error)
            raise
        return self._watched(answer) if isinstance(answer, GeneratorType) else answer

    def _watched(self, answer: Iterator[Any]) -> Iterator[Any]:
        try:
            yield from answer
        except Exception as error:
            self._blame(error)
            raise

    def _blame(self, error: Exception) -> None:
        error.add_note(f"Raised by the plugin {self.plugin!r}.")


class Plugins:
    """A pluggy manager that belongs to one run.

    Implementations are called one at a time, in pluggy's order, so that each gets its own copy of a design and a
    malformed answer can be traced to its plugin. `builtin` may be left out where no run needs its defaults.
    """

    def __init__(self, listed: Sequence[object], builtin: object = None) -> None:
        self.builtin_listed = False
        named: dict[str, object] = {}
        loaded: list[object] = []
        restrictions: dict[str, list[Sieve | None]] = {}
        for position, (given, sieves) in enumerate(map(unwrapped, listed)):
            if isinstance(given, str) and given == BUILTIN:
                self.builtin_listed, named[BUILTIN] = True, builtin
                continue
            name = _name_of(given)
            name = f"{name} ({position + 1})" if name in named or name == BUILTIN else name
            plugin = load(given) if isinstance(given, str) else given
            if not any(plugin is earlier for earlier in loaded):
                loaded.append(plugin)
                named[name], restrictions[name] = _instance(name, plugin), sieves
        named.setdefault(BUILTIN, builtin)
        self.objects = tuple(plugin for name, plugin in named.items() if name != BUILTIN)
        manager = pluggy.PluginManager(specs.PROJECT)
        manager.add_hookspecs(specs)
        for name, plugin in reversed(named.items()):  # pluggy calls the last registered first
            if name != BUILTIN or builtin is not None:
                manager.register(_hooks_of(manager, name, plugin), name)
        self._implementations = {
            hook: [
                Implementation(
                    each.plugin_name, each.function, _taken(each.function, hook), _needs(each.function, hook)
                )
                for each in reversed(getattr(manager.hook, hook).get_hookimpls())
            ]
            for hook in _ARGUMENTS
        }
        moves = (_restricted(each, restrictions.get(each.plugin, [])) for each in self.implementations(_NEIGHBORS))
        self._implementations[_NEIGHBORS] = list(filter(None, moves))

    def implementations(self, hook: str) -> list[Implementation]:
        return self._implementations[hook]

    def answers(self, hook: str, arguments: Callable[[], dict[str, Any]] = dict) -> Iterator[tuple[str, Any]]:
        """Each plugin that does not abstain, with its answer. `arguments` is called afresh for each."""
        for implementation in self._implementations[hook]:
            if (answer := implementation(**arguments())) is not None:
                yield implementation.plugin, answer

    def notify(self, hook: str, **arguments: object) -> None:
        for implementation in self._implementations[hook]:
            implementation(**arguments)

    def offered(self, hook: str, kind: Any, wanted: str) -> dict[str, Any]:
        """Join the ``{name: kind}`` answers of all plugins. A clash of names is an error."""
        found: dict[str, Any] = {}
        owners: dict[str, str] = {}
        for plugin, answer in self.answers(hook):
            what = f"the answer of the plugin {plugin!r} to {hook}"
            expect(what, answer, Mapping[str, kind], f"a mapping of names to {wanted}", PluginError)
            for name, value in answer.items():
                if name in found:
                    raise PluginError(f"the plugins {owners[name]!r} and {plugin!r} both offer {name!r} in {hook}")
                found[name], owners[name] = value, plugin
        return found


def _restricted(implementation: Implementation, sieves: list[Sieve | None]) -> Implementation | None:
    if None in sieves:
        return None

    def sifted(**arguments: object) -> Any:
        answer = implementation.function(**arguments)
        for sieve in filter(None, sieves):
            answer = sieve.sifted(answer)
        return answer

    return replace(implementation, function=sifted) if sieves else implementation


def _name_of(given: object) -> str:
    name = given if isinstance(given, str) else getattr(given, "__name__", None)
    return name if isinstance(name, str) else type(given).__name__


def _instance(name: str, plugin: object) -> object:
    if not isinstance(plugin, type):
        return plugin
    try:
        return plugin()
    except Exception as error:
        raise PluginError(f"the plugin {name!r} cannot be created without arguments: {error}") from error


def _taken(function: Callable[..., Any], hook: str) -> tuple[str, ...]:
    """The arguments to pass. Unlike pluggy's own call, this includes those that have a default value."""
    parameters = inspect.signature(function).parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return tuple(name for name in _ARGUMENTS[hook] if takes_all or name in parameters)


def _needs(function: Callable[..., Any], hook: str) -> bool:
    """Whether it is a neighborhood that cannot do without the evaluation."""
    owner = getattr(function, "__self__", None)
    if isinstance(owner, NeighborsArgument):
        return "evaluation" in owner.arguments
    return hook == _NEIGHBORS and "evaluation" in required(function)


class _Hooks:
    """The hooks of a plugin, and nothing else: pluggy would compute its properties, and refuse two that are equal."""


def _hooks_of(manager: pluggy.PluginManager, name: str, plugin: object) -> _Hooks:
    """Collect the hooks, and refuse the mistakes that would leave one silently unused."""
    hooks = _Hooks()
    for attribute in dir(plugin):
        if attribute.startswith("__"):
            continue
        is_computed = isinstance(inspect.getattr_static(plugin, attribute, None), property | cached_property)
        if is_computed or not hasattr(plugin, attribute):
            continue
        options = manager.parse_hookimpl_opts(plugin, attribute)
        function = getattr(plugin, attribute)
        if options is None:
            if attribute.startswith("mvmads_") and callable(function):
                _check_name(name, attribute)
                wanted = "a function with the decorator @mvmads.hookimpl"
                raise PluginError(f"the plugin {name!r} defines {attribute}, but not as {wanted}")
            continue
        hook = options.get("specname") or attribute
        setattr(hooks, attribute, function)
        if options.get("optionalhook") and hook not in _ARGUMENTS:
            continue
        _check_name(name, hook)
        if options.get("wrapper") or options.get("hookwrapper"):
            raise PluginError(f"the plugin {name!r} makes {hook} a wrapper, which mvmads does not support")
        for parameter in inspect.signature(function).parameters.values():
            if parameter.name not in _ARGUMENTS[hook] and parameter.kind is not parameter.VAR_KEYWORD:
                reason = not_one_of(parameter.name, _ARGUMENTS[hook])
                raise PluginError(f"in the plugin {name!r}, {hook} takes {parameter.name!r}, which is {reason}")
            if parameter.kind is parameter.POSITIONAL_ONLY:
                raise PluginError(f"in the plugin {name!r}, {hook} must be able to take {parameter.name!r} by name")
        if inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function):
            raise PluginError(f"in the plugin {name!r}, {hook} is async, and nothing would await it")
    if not vars(hooks):
        raise PluginError(f"the plugin {name!r}, {show(plugin)}, has no function marked with @mvmads.hookimpl")
    return hooks


def _check_name(plugin: str, hook: str) -> None:
    if hook not in _ARGUMENTS:
        raise PluginError(f"the plugin {plugin!r} implements {hook!r}, which is {not_one_of(hook, _ARGUMENTS)}")
