"""Fuzz one parser with Atheris: ``python fuzz/run.py output|table|journal [libFuzzer's options]``.

Every input must give a result or an mvmads error, within ten seconds. One that does not is saved in fuzz/found/.
To try such a file again, give its path in place of the options.
"""

import json
import random
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["mvmads"]):
    from parsers import PARSERS

ODD_VALUES = [None, True, 0, -1, 2**70, 0.5, 1e308, "", "inf", "nan", "\ud800", [], [[]], [0, 0], {}, {"$float": 1}]


def with_a_field_changed(data: bytes, max_size: int, seed: int) -> bytes:
    """Changing bytes nearly always breaks JSON, so most changes of a journal replace, move or drop a whole value."""
    rng = random.Random(seed)
    with suppress(ValueError, RecursionError, IndexError):
        entries = [json.loads(line) for line in data.splitlines()]
        holders = [entries]
        for holder in holders:
            values = holder.values() if isinstance(holder, dict) else holder
            holders += [value for value in values if value and isinstance(value, dict | list)]
        (target, key), (source, other) = (_place(rng.choice(holders), rng) for _ in range(2))
        if (draw := rng.random()) < 0.15:
            del target[key]
        else:
            target[key] = json.loads(json.dumps(source[other])) if draw < 0.4 else rng.choice(ODD_VALUES)
        if draw < 0.85:
            return "".join(json.dumps(entry) + "\n" for entry in entries).encode()[:max_size]
    return atheris.Mutate(data, max_size)


def _place(holder: dict | list, rng: random.Random) -> tuple:
    return holder, rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))


def main(name: str, *options: str) -> None:
    read, examples, file_name = PARSERS[name]
    found = Path(__file__).parent / "found"
    (corpus := found / f"{name}-corpus").mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        for place, example in enumerate(examples(Path(folder))):
            (corpus / f"example-{place}").write_bytes(example)
    path = found / file_name

    def try_input(data: bytes) -> None:
        path.write_bytes(data)
        read(path)

    warnings.simplefilter("ignore")
    inputs = [str(corpus)] if all(option.startswith("-") for option in options) else []
    arguments = [sys.argv[0], "-timeout=10", f"-artifact_prefix={found}/{name}-", *options, *inputs]
    atheris.Setup(arguments, try_input, **{"custom_mutator": with_a_field_changed} if name == "journal" else {})
    atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in PARSERS:
        sys.exit(__doc__)
    main(*sys.argv[1:])
