"""A truss as text and as a picture."""

from typing import Any

import numpy as np

from mvmads_truss.model import Floats, Sizing, Truss

_TENSION, _COMPRESSION, _IDLE = "#0072b2", "#d55e00", "0.55"
_WIDEST = 7.0  # points
_VIEW = np.array([[0.94, 0.0], [0.34, 0.25], [0.0, 0.97]])  # of a space truss: from the side, and a little above


def describe(truss: Truss, sizing: Sizing) -> str:
    """The section of each bar or group, with its greatest force and the share of its strength that is used."""
    forces, used = _envelope(truss, sizing)
    length, force = (f" ({truss.units[kind]})" if kind in truss.units else "" for kind in ("length", "force"))
    rows = [["bar", "section", f"length{length}", f"force{force}", "used"]]
    for group, section in sizing.items():
        bars = np.flatnonzero(truss.groups == group)
        name = "-".join(truss.edges[group]) + f" and {len(bars) - 1} more" * (len(bars) > 1)
        bar = bars[used[bars].argmax()]
        numbers = f"{truss.lengths[bar]:.5g}", f"{forces[bar]:.4g}", f"{used[bar]:.0%}"
        rows.append([name, truss.sections.catalog.names[section], *numbers])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([*map(str.ljust, row[:2], widths), *map(str.rjust, row[2:], widths[2:])]) for row in rows]
    if left_out := ["-".join(edge) for group, edge in enumerate(truss.edges) if group not in sizing]:
        lines.append(f"Left out: {', '.join(left_out[:12])}{f' and {len(left_out) - 12} more' * (len(left_out) > 12)}")
    return "\n".join([*lines, "Tension is positive."])


def draw(truss: Truss, sizing: Sizing, figure: Any) -> None:
    """Bars as wide as their diameters would be, in the color of their greatest force, with supports and loads."""
    axes, view = figure.subplots(), _VIEW if truss.coordinates.shape[1] == 3 else np.eye(2)
    points, (forces, _) = truss.coordinates @ view, _envelope(truss, sizing)
    areas, size = truss.of_bars(sizing, truss.sections.areas), np.ptp(points, axis=0).max()
    for ends, area, force in zip(truss.ends, areas, forces, strict=True):
        color = _IDLE if not force else _TENSION if force > 0 else _COMPRESSION
        style = {
            "color": color,
            "linewidth": _WIDEST * (area / areas.max() * min(20 / len(sizing), 1)) ** 0.5,
            "solid_capstyle": "round",
        }
        axes.plot(*points[ends].T, **(style if area else {"color": "0.85", "linewidth": 0.6, "zorder": 1}))
    supports = truss.fixed.any(axis=1)
    axes.plot(*points[~supports].T, "o", color="white", markeredgecolor="black", markersize=5)
    axes.plot(*points[supports].T, "^", color="black", markersize=10)
    for name, point in zip(truss.nodes, points, strict=True):
        axes.annotate(name, point, xytext=(7, 7), textcoords="offset points", fontsize="small", parse_math=False)
    greatest = max(np.linalg.norm(loads, axis=1).max() for loads in truss.loads.values())
    for loads in truss.loads.values():
        for node in np.flatnonzero(loads.any(axis=1)):
            tip = points[node] + loads[node] @ view / greatest * size / 6
            axes.annotate("", tip, xytext=points[node], arrowprops={"arrowstyle": "-|>", "color": "black"})
            axes.update_datalim([tip])
    for name, color in (("tension", _TENSION), ("compression", _COMPRESSION)):
        axes.plot([], [], color=color, linewidth=3, label=name)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")
    axes.margins(0.08)
    axes.set_aspect("equal")
    axes.set_axis_off()


def _envelope(truss: Truss, sizing: Sizing) -> tuple[Floats, Floats]:
    """For each bar, its force in the load case that uses most of its strength, and that share."""
    analyses = [truss.analysis(sizing, case) for case in truss.loads]
    used = np.array(
        [np.maximum(abs(each.stresses) / truss.max_stress, each.buckling * truss.buckling) for each in analyses]
    )
    forces = np.array([each.forces for each in analyses])[used.argmax(axis=0), np.arange(used.shape[1])]
    return np.where(abs(forces) > 1e-9 * abs(forces).max(), forces, 0), used.max(axis=0)
