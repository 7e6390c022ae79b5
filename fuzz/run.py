"""Fuzz one parser with Atheris: ``python fuzz/run.py output|table|journal [libFuzzer's options]``.

Every input must give a result or an mvmads error, within ten seconds. One that does not is saved in fuzz/found/.
To try such a file again, give its path in place of the options.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["mvmads"]):
    from parsers import PARSERS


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
    atheris.Setup([sys.argv[0], "-timeout=10", f"-artifact_prefix={found}/{name}-", *options, *inputs], try_input)
    atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in PARSERS:
        sys.exit(__doc__)
    main(*sys.argv[1:])
