"""Scenarios and tolerances, as a journal has them."""

from collections.abc import Mapping
from typing import Any, NoReturn

from mvmads.errors import UsageError, show
from mvmads.results.case import Case
from mvmads.results.plain import plain_number, read_number
from mvmads.results.robustness import Robustness
from mvmads.space.labels import plain_key

_FUNCTION = "function"


def described_scenarios(robustness: Robustness | None) -> dict[str, Any]:
    """The inputs by scenario, spelled so that the next run can tell whether they have changed."""
    described = {}
    for name, inputs in ((robustness and robustness.scenarios) or {}).items():
        try:
            described[name] = plain_key(inputs)
        except UsageError:
            raise UsageError(
                f"the scenario {name!r} has an input that a journal cannot record: {show(inputs)}. Give it a name or "
                "a number, and let the objective look up the rest"
            ) from None
    return described


def robustness_entry(robustness: Robustness | None) -> dict[str, Any] | None:
    if robustness is None:
        return None
    entry: dict[str, Any] = {"scenarios": described_scenarios(robustness)} if robustness.scenarios else {}
    if isinstance(robustness.tolerances, Mapping):
        entry["tolerances"] = [
            [name if isinstance(name, str) else list(name), amount if isinstance(amount, str) else float(amount)]
            for name, amount in robustness.tolerances.items()
        ]
    elif robustness.tolerances:
        entry["tolerances"] = _FUNCTION
    return entry | ({"min_yield": robustness.min_yield} if robustness.tolerances else {})


def read_robustness(entry: Mapping[str, Any]) -> Robustness | None:
    if not entry:
        return None
    given = entry.get("tolerances") or ()
    return Robustness(
        scenarios=entry.get("scenarios"),
        tolerances=_unrecorded
        if given == _FUNCTION
        else {name if isinstance(name, str) else tuple(name): amount for name, amount in given},
        min_yield=entry.get("min_yield", Robustness.min_yield),
    )


def case_fields(case: Case) -> dict[str, Any]:
    fields: dict[str, Any] = {} if case.scenario is None else {"scenario": case.scenario}
    if case.unit is not None:
        fields |= {"unit": case.unit, "built": [[list(path), plain_number(value)] for path, value in case.built]}
    return fields


def read_case(entry: Mapping[str, Any]) -> Case:
    scenario, unit = entry.get("scenario"), entry.get("unit")
    if not isinstance(scenario, str | None) or not (unit is None or (type(unit) is int and unit >= 0)):
        raise TypeError(f"scenario is {show(scenario)}, and unit is {show(unit)}")
    built = tuple((tuple(path), read_number(value)) for path, value in entry.get("built") or ())
    if not all(type(part) in (str, int) for path, _ in built for part in path):
        raise TypeError(f"built is {show(entry['built'])}")
    return Case(scenario or None, unit, built)


def _unrecorded(x: object, rng: object) -> NoReturn:
    """Stands for a function of tolerances, which a journal cannot hold."""
    raise NotImplementedError
