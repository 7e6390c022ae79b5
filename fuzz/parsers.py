"""The three parsers that mvmads has of its own, each with inputs to start from."""

import json
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import mvmads as mv
from mvmads.cli.output import as_object, as_text
from mvmads.command.output import Reader, kinds_from

SPACE = {
    "process": mv.Categorical(["cast", "forged", "gießen"]),
    "coated": mv.Categorical([False, True]),
    "bolts": mv.Integer(2, 12),
    "porosity": mv.Real(1e-4, 0.1, log=True, when={"process": ["cast"]}),
    "layers": mv.Repeat({"thickness": mv.Real(1, 50)}, 0, 2),
}
SHARES = {"w": mv.Repeat(mv.Real(0, 1), 1, 3, total=1), "size": mv.Categorical([1 / 3, 2])}
GOALS = (mv.Goal("mass", unit="kg"), mv.Goal("life", maximize=True))
MODES = {"noisy": "noise", "asynchronous": "asynchronous"}  # each option with its feature in a journal
READERS = [
    Reader(kinds_from(outputs), is_nomad, goals)
    for outputs, goals in [(None, None), (None, GOALS), ("OBJ PB -", None), ("OBJ OBJ EB EQPB", GOALS)]
    for is_nomad in (False, True)
]


def read_output(path: Path) -> None:
    for reader in READERS:
        with suppress(mv.EvaluationFailed):  # any other error would end the run
            reader.read(path, lambda doubt: None)


def read_table(path: Path) -> None:
    with suppress(mv.MvmadsError):
        mv.Optimizer(SPACE, known=path, method="mvmads", seed=0).result()
    with suppress(mv.MvmadsError):
        mv.Optimizer(SHARES, known=path, goals=GOALS, method="mvmads", seed=0).result()


def read_journal(path: Path) -> None:
    with suppress(mv.MvmadsError):
        result = mv.read_journal(path)
        str(result), as_text(result), json.dumps(as_object(result), allow_nan=False)
        modes = {mode: f'"{word}"'.encode() in path.read_bytes() for mode, word in MODES.items()}
        with mv.Optimizer(SPACE, goals=result.goals, journal=path, method="mvmads", max_evals=40, **modes) as optimizer:
            optimizer.ask(1), str(optimizer.result())


def outputs(folder: Path) -> list[bytes]:
    return [
        b'log\n{"fun": 1.5, "constraints": {"a": [-1, 2]}, "equalities": [0], "tolerance": 0.1, "info": null}\n',
        b'{"fun": {"mass": 1, "life": 2e20}, "hard_constraints": [NaN]}\n{"fun": [1, 2]}\nERROR: 0 errors\n',
        b"*** solver ***\r\n1.5D+03 -2. 0.15+004\r\n********\r\nerror norm 1e-9\r\n",
        b"1,5;2\n[1e20, -inf, nan(ind), 1.#INF]\nNone\nnp.float64(3)\n\x1b[32m}\n",
        "12\n".encode("utf-16"),
    ]


def tables(folder: Path) -> list[bytes]:
    _run(None, None).to_csv(folder / "history.csv")
    lab = "Lab\nprocess;coated;bolts;layers;fun\n;;;;kg\ngießen;yes;3;0;1.234,5\n"
    header = b"w[0],w[1],size,mass (kg),life,equalities[0],tolerance,feasible,error,seconds\n"
    shares = header + b"0.333,0.666,0.333,1,2,0.1,1,yes,,1\n1,,2,1,2,,,no,,\n1,,2,1,3,,,,0.1,\n"
    return [
        (folder / "history.csv").read_bytes(),
        shares,
        *(lab.encode(each) for each in ("utf-8-sig", "utf-16", "cp1252")),
    ]


def journals(folder: Path) -> list[bytes]:
    _run(folder / "one.jsonl", None)
    _run(folder / "two.jsonl", GOALS[1])
    for name, options in {"lab": {}, "noisy": {"noisy": True}, "asynchronous": {"asynchronous": True}}.items():
        with mv.Optimizer(SPACE, journal=folder / f"{name}.jsonl", batch_size=2, max_evals=40, **options) as optimizer:
            for outcome in (None, 1, 2):
                optimizer.tell((optimizer.ask(1) or optimizer.pending)[0], outcome, x={"bolts": 3})
            optimizer.ask(1)
    fixtures = Path(__file__).parents[1].glob("tests/journal/data/*.jsonl")
    return [path.read_bytes() for path in (*folder.glob("*.jsonl"), *fixtures)]


def _run(journal: Path | None, goal: mv.Goal | None) -> mv.Result:
    def objective(x: dict) -> mv.Outcome | None:
        return None if x["coated"] else mv.Outcome(x["bolts"], constraints={"stress": -1}, info={"note": "=1"})

    with warnings.catch_warnings(action="ignore"):
        starts = [{"coated": False}, {"coated": True}]
        return mv.minimize(
            objective, SPACE, x0=starts, goals=goal, max_evals=4, method="mvmads", seed=0, journal=journal
        )


PARSERS: dict[str, tuple[Callable[[Path], None], Callable[[Path], list[bytes]], str]] = {
    "output": (read_output, outputs, "stdout"),
    "table": (read_table, tables, "known.csv"),
    "journal": (read_journal, journals, "run.jsonl"),
}
