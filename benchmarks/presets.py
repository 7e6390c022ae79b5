"""Check that the published presets evaluate the very same designs as the baseline did.

The digests cover every bit, so a processor or a NumPy that rounds differently needs its own: record them there with
mvmads at the baseline.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import math
from collections.abc import Sequence
from typing import Any

import mvmads as mv
from benchmarks.trace import BASELINE, PEER_TRACES

_DIGESTS = PEER_TRACES / "presets.json"
_PRESETS = (
    *("mvmads", "mvmads-isotropic", "gps-2n", "gps-n+1", "ltmads-2n", "ltmads-n+1", "orthomads", "qrmads"),
    *("eadmads-2n", "eadmads-n+1", "eadgss-2n", "eadgss-n+1"),
)


def _valley(x: dict[str, Any]) -> float:
    return 10 * (x["b"] - x["a"] ** 2) ** 2 + (1 - x["a"]) ** 2 + abs(x["c"])


def _mixed(x: dict[str, Any]) -> mv.Outcome | None:
    cost = "pqr".index(x["kind"]) / 3 + (x["count"] - 4.3) ** 2 + math.log(x["size"]) ** 2 + x.get("extra", 0.4)
    return None if 2 < x["size"] < 3 else mv.Outcome(cost + 1 / x["grade"], constraints=[7 - x["count"] * x["size"]])


def _listed(x: dict[str, Any]) -> float:
    steps = sum((item["at"] - place / 4) ** 2 + (item["kind"] == "u") / 9 for place, item in enumerate(x["items"]))
    return steps + 1 / len(x["items"])


def _ordered(x: dict[str, Any]) -> float:
    return sum(place * (item * 3 % 7) for place, item in enumerate(x["order"])) + sum(x["some"]) + x["a"] ** 2


def _cases() -> dict[str, dict[str, Any]]:
    reals = {name: mv.Real(-2, 3) for name in "abc"}
    mixed = {
        "kind": mv.Categorical(["p", "q", "r"]),
        "grade": mv.Categorical([1, 2, 5, 10], ordered=True),
        "count": mv.Integer(1, 9),
        "size": mv.Real(0.1, 10, log=True),
        "extra": mv.Real(0, 1, when={"kind": "q"}),
    }
    items = mv.Repeat({"at": mv.Real(0, 1), "kind": mv.Categorical(["u", "v"])}, 1, 5, sorted_by="at")
    orders = {"order": mv.Permutation(range(6)), "some": mv.Subset(range(5), 2, 3), "a": mv.Real(-1, 1)}
    ruled = mv.Space(reals, rules=[mv.Linear({"a": 1, "b": 2}, high=1.5)])
    return {
        "reals": {"objective": _valley, "space": reals},
        "rules": {"objective": _valley, "space": ruled, "feasible": lambda x: x["c"] < 2.5},
        "mixed": {"objective": _mixed, "space": mixed},
        "batches": {"objective": _mixed, "space": mixed, "batch_size": 5},
        "list": {"objective": _listed, "space": {"items": items}},
        "orders": {"objective": _ordered, "space": orders},
    }


def _digest(method: str, case: dict[str, Any]) -> str:
    designs = []
    mv.minimize(**case, method=method, max_evals=120, seed=1, progress=False, callback=lambda e: designs.append(e.x))
    return hashlib.sha256(json.dumps(designs, sort_keys=True).encode()).hexdigest()[:10]


def main(argv: Sequence[str]) -> int:
    """Run each preset on each case, and return 1 if any run differs."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks presets", description=__doc__)
    parser.add_argument("--record", action="store_true", help=f"write the digests, with mvmads at {BASELINE}")
    is_recording = parser.parse_args(argv).record
    found = {f"{method} on {name}": _digest(method, case) for method in _PRESETS for name, case in _cases().items()}
    if is_recording:
        _DIGESTS.write_text(json.dumps(found, indent=0) + "\n")
    recorded = json.loads(_DIGESTS.read_text())
    changed = [run for run, digest in found.items() if digest != recorded.get(run)]
    print(
        *(f"Changed: {run}" for run in changed),
        f"{len(found) - len(changed)} of {len(found)} runs are the same.",
        sep="\n",
    )
    return int(bool(changed))
