"""What the search should know about struts: the neighborhood, and where the power jumps."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise, permutations
from typing import TypeAlias

import numpy as np

import mvmads as mv
from mvmads_thermal.balance import balanced
from mvmads_thermal.measured import MeasuredStrut, readings_of, telling
from mvmads_thermal.model import STAGES, Design, Layer, Strut, design_of
from mvmads_thermal.space import strut_of

Path: TypeAlias = tuple[str | int, ...]


class Moves:
    """The hooks that guide the search with the model's own formulas and tables, outside the budget.

    They abstain in a space that is not a strut's.
    """

    def __init__(self, strut: Strut | None = None) -> None:
        self.strut = strut

    @mv.hookimpl
    def mvmads_neighbors(self, x: Design, space: mv.Space) -> list[mv.Move] | None:
        strut = self.strut or strut_of(space)
        return None if strut is None else neighbors(strut, x, space)

    @mv.hookimpl
    def mvmads_subspace(self, x: Design, declared: dict[Path, mv.Real], state: mv.State) -> dict[Path, mv.Real] | None:
        """An intercept stays with the refrigerator that it has reached.

        The power jumps just below each of `STAGES`, so a best design tends to sit on one. As a bound, it is reached
        exactly, and the models never straddle the jump from above. Thicknesses move by ratios, since a centimeter
        means much more to a thin layer than to a thick one.
        """
        if not (self.strut or strut_of(state.space)):
            return None
        subspace = dict(declared)
        for place, intercept in enumerate(x["intercepts"]):
            path = ("intercepts", place, "temperature")
            stage = max((each for each in STAGES if each <= intercept["temperature"]), default=0.0)
            subspace[path] = _narrowed(declared[path], stage)
            path = ("intercepts", place, "thickness")
            subspace[path] = _by_ratio(declared[path])
        return subspace


class MeasuredMoves(Moves):
    """The same moves, on a strut that is estimated from the heat flows and the work that evaluations have returned."""

    @mv.hookimpl
    def mvmads_neighbors(  # type: ignore[override]
        self, x: Design, space: mv.Space, evaluation: mv.Evaluation, state: mv.State
    ) -> list[mv.Move] | None:
        if self.strut is None or not readings_of(self.strut, evaluation):
            return None
        strut = MeasuredStrut.of(self.strut, telling(evaluation, state))
        return [*redesign(strut, x, space), *neighbors(strut, x, space)]

    @mv.hookimpl
    def mvmads_subspace(self, declared: dict[Path, mv.Real]) -> dict[Path, mv.Real]:  # type: ignore[override]
        return {path: _by_ratio(each) if path[-1] == "thickness" else each for path, each in declared.items()}


def neighbors(strut: Strut, x: Design, space: mv.Space) -> list[mv.Move]:
    """Every move ends by balancing the thicknesses, which is all that the first one does."""
    intercepts = space["intercepts"]
    assert isinstance(intercepts, mv.Repeat)
    layers, count = strut.layers(x), len(x["intercepts"])
    moves = [
        mv.Move(design_of(balanced(strut, layers)), name="balance_only"),
        *(split_layer(strut, layers) if count < intercepts.max_count else move_intercept(strut, layers)),
        *reach_stage(strut, layers),
        *space_evenly(strut, layers),
        *change_material(strut, layers),
        *(remove_intercept(strut, layers) if count > intercepts.min_count else ()),
    ]
    return [move for move in moves if strut.feasible(dict(move.design))]  # a layer can be too narrow to split


def redesign(strut: MeasuredStrut, x: Design, space: mv.Space) -> Iterator[mv.Move]:
    """Take the strut that is best by the estimates: with the steps that are known, and with lower guesses at them."""
    intercepts, present = space["intercepts"], [layer.hot for layer in strut.layers(x)]
    assert isinstance(intercepts, mv.Repeat)
    for goals in dict.fromkeys([strut.stages, strut.goals]):
        design = design_of(balanced(strut, strut.best_layers(intercepts.max_count + 1, [*present, *goals])))
        if design["intercepts"] and strut.feasible(design):
            yield mv.Move(design, name="redesign")


def change_material(strut: Strut, layers: list[Layer]) -> Iterator[mv.Move]:
    """Give a layer another material."""
    for place, layer in enumerate(layers):
        for material in strut.materials:
            if material != layer.material:
                changed = [*layers[:place], layer._replace(material=material), *layers[place + 1 :]]
                yield mv.Move(design_of(balanced(strut, changed)), name="change_material")


def split_layer(strut: Strut, layers: list[Layer]) -> Iterator[mv.Move]:
    """Add an intercept to a stretch, whose others move up and down to make room."""
    stretches = _stretches(strut, layers)
    for place, stretch in enumerate(stretches):
        yield _move(strut, layers, stretches, {place: _resampled(stretch, len(stretch) + 1)}, "split_layer")


def remove_intercept(strut: Strut, layers: list[Layer]) -> Iterator[mv.Move]:
    """Join two layers, in the material of either."""
    count = len(layers) - 1
    for place in range(count):
        for material in dict.fromkeys(layer.material for layer in layers[place : place + 2]):
            origin = _origin([*range(place), *range(place + 1, count)])
            yield mv.Move(
                design_of(balanced(strut, _joined(layers, place, material))), origin=origin, name="remove_intercept"
            )


def move_intercept(strut: Strut, layers: list[Layer]) -> Iterator[mv.Move]:
    """With no intercept to spare, take one from a stretch and add it to another, in one step."""
    stretches = _stretches(strut, layers)
    for giver, taker in permutations(range(len(stretches)), 2):
        longer = stretches[taker]
        if len(stretches[giver]) > 1:
            shorter = _resampled(stretches[giver], len(stretches[giver]) - 1)
        elif abs(giver - taker) == 1:
            (lost,), shorter = stretches[giver], []
            longer = (
                [longer[0]._replace(cold=lost.cold), *longer[1:]]
                if giver < taker
                else [*longer[:-1], longer[-1]._replace(hot=lost.hot)]
            )
        else:
            continue
        yield _move(
            strut, layers, stretches, {giver: shorter, taker: _resampled(longer, len(longer) + 1)}, "move_intercept"
        )


def space_evenly(strut: Strut, layers: list[Layer]) -> Iterator[mv.Move]:
    """Give all the layers of a stretch the same ratio of temperatures."""
    stretches = _stretches(strut, layers)
    for place, stretch in enumerate(stretches):
        if len(stretch) > 1:
            whole = [stretch[0]._replace(hot=stretch[-1].hot)]
            yield _move(strut, layers, stretches, {place: _resampled(whole, len(stretch))}, "space_evenly")


def reach_stage(strut: Strut, layers: list[Layer]) -> Iterator[mv.Move]:
    """Put the intercept on either side of a refrigerator's lowest temperature at that very temperature."""
    for stage in strut.goals:
        for place, (below, above) in enumerate(pairwise(layers)):
            if below.cold < stage < above.hot and below.hot != stage:
                moved = [*layers[:place], below._replace(hot=stage), above._replace(cold=stage), *layers[place + 2 :]]
                yield mv.Move(design_of(balanced(strut, moved)), name="reach_stage")
                stretches = _stretches(strut, moved)
                even = {
                    at: _resampled([each[0]._replace(hot=each[-1].hot)], len(each))
                    for at, each in enumerate(stretches)
                    if stage in (each[0].cold, each[-1].hot)
                }
                yield _move(strut, moved, stretches, even, "reach_stage")


def _stretches(strut: Strut, layers: list[Layer]) -> list[list[Layer]]:
    """The runs of layers of one material, cut where an intercept is on a refrigerator's lowest temperature."""
    stretches: list[list[Layer]] = []
    stages = strut.goals
    for layer in layers:
        if not stretches or layer.material != stretches[-1][-1].material or layer.cold in stages:
            stretches.append([])
        stretches[-1].append(layer)
    return stretches


def _resampled(stretch: list[Layer], count: int) -> list[Layer]:
    """`count` layers in place of `stretch`, with their temperatures spaced in the same way."""
    logs = np.log([stretch[0].cold, *(layer.hot for layer in stretch)])
    inner = np.exp(np.interp(np.arange(1, count) / count, np.linspace(0, 1, len(logs)), logs)).tolist()
    return [
        stretch[0]._replace(cold=cold, hot=hot) for cold, hot in pairwise([stretch[0].cold, *inner, stretch[-1].hot])
    ]


def _move(
    strut: Strut, layers: list[Layer], stretches: list[list[Layer]], changes: dict[int, list[Layer]], name: str
) -> mv.Move:
    """Replace some stretches. Each intercept takes the poll sizes of the old one that is nearest in temperature."""
    new = [layer for place, stretch in enumerate(stretches) for layer in changes.get(place, stretch)]
    old = np.log([layer.hot for layer in layers[:-1]])
    nearest = [int(np.abs(old - math.log(layer.hot)).argmin()) for layer in new[:-1]]
    return mv.Move(design_of(balanced(strut, new)), origin=_origin(nearest), name=name)


def _joined(layers: list[Layer], place: int, material: str) -> list[Layer]:
    first, second = layers[place : place + 2]
    joined = Layer(material, first.thickness + second.thickness, first.cold, second.hot)
    return [*layers[:place], joined, *layers[place + 2 :]]


@lru_cache(maxsize=256)
def _narrowed(variable: mv.Real, low: float) -> mv.Real:
    """`variable` from `low` up, with the first poll size that it had."""
    if low <= variable.low:
        return variable
    span = math.log(variable.high / variable.low) if variable.log else variable.high - variable.low
    return replace(variable, low=low, scale=span / 10 or None)


@lru_cache(maxsize=256)
def _by_ratio(variable: mv.Real) -> mv.Real:
    return (
        replace(variable, log=True) if variable.low > 0 and variable.step is None and not variable.scale else variable
    )


def _origin(old_places: list[int]) -> dict[Path, Path]:
    return {("intercepts", new): ("intercepts", old) for new, old in enumerate(old_places)}
