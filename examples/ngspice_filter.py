"""Size an active low-pass filter with ngspice, and then tighten its noise limit without repeating a simulation.

It needs the program ngspice, which Debian and conda-forge have. The amplifiers' figures are made up.
"""

import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import mvmads as mv

DECK = Path(__file__).parent / "programs" / "filter.cir.template"
AMPLIFIERS = {"frugal": {"gbw_mhz": 1, "noise_ohms": 10_000}, "quiet": {"gbw_mhz": 10, "noise_ohms": 1_000}}
NOISE = mv.Limit("noise", high=25, unit="µV")
RESPONSE = [
    mv.Limit("f3db", low=15_000, high=17_000, unit="Hz"),
    mv.Limit("peak", high=0.5, unit="dB"),
    mv.Limit("stop", high=-35, unit="dB"),
]


def problem() -> mv.Problem:  # `mvmads run ngspice_filter.py --limit noise=18` finds this
    resistor, capacitor = mv.Real(1e3, 1e6, log=True), mv.Real(0.005, 20, log=True)  # in Ω and nF
    return mv.Problem(
        mv.Command(["ngspice", "-b", "{{input}}"], protocol="named", template=DECK, timeout=60),
        {"R1": resistor, "R2": resistor, "C1": capacitor, "C2": capacitor, "amplifier": mv.Catalog(AMPLIFIERS)},
        goals=mv.Goal("capacitance", unit="nF"),
        limits=[NOISE, *RESPONSE],
        max_evals=80,
    )


if __name__ == "__main__" and not shutil.which("ngspice"):
    print("Install ngspice to run this example.")
elif __name__ == "__main__":
    print(problem().minimize(journal="filter.jsonl", seed=0))
    with warnings.catch_warnings(action="ignore", category=mv.MvmadsWarning):  # the result shows what changed
        print(problem().minimize(journal="filter.jsonl", limits=[replace(NOISE, high=18), *RESPONSE], max_evals=120))
