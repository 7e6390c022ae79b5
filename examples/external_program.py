"""Drive a simulator through its input deck, two designs at a time, with a journal.

Stop it with Ctrl-C and start it again: it goes on where it was.
"""

import sys
from pathlib import Path

import mvmads as mv

PROGRAMS = Path(__file__).parent / "programs"

solver = mv.Command(
    [sys.executable, PROGRAMS / "beam_solver.py"],  # the filled-in deck is added as the last argument
    template=PROGRAMS / "beam.inp.template",
    outputs="OBJ PB",
)
space = {
    "material": mv.Categorical(["steel", "aluminum"]),
    "heights": mv.Repeat(mv.Real(10, 120), 1, 4),
}
problem = mv.Problem(solver, space, max_evals=60)  # `mvmads run external_program.py` finds this

if __name__ == "__main__":
    result = problem.minimize(workers=2, timeout=60, journal="beam.jsonl", seed=0)
    print(f"{result.fun:.3f} kg: {result.x}")
    result.to_csv("beam.csv")
