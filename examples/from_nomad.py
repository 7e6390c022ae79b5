"""Run a NOMAD blackbox as it is. Each comment is the line of NOMAD's parameter file that the code replaces.

The optimum is 0.66, at a = 0.5, b = 1.5 and n = 3.
"""

import sys
from pathlib import Path

import mvmads as mv

blackbox = mv.Command(
    [sys.executable, Path(__file__).parent / "programs" / "blackbox.py"],  # BB_EXE "$python programs/blackbox.py"
    protocol="nomad",
    outputs="OBJ PB EB",  # BB_OUTPUT_TYPE OBJ PB EB
)
space = {  # DIMENSION 3, BB_INPUT_TYPE ( R R I ), LOWER_BOUND ( -5 -5 0 ), UPPER_BOUND ( 5 5 10 )
    "a": mv.Real(-5, 5),
    "b": mv.Real(-5, 5),
    "n": mv.Integer(0, 10),
}
result = mv.minimize(
    blackbox,
    space,
    x0={"a": 4, "b": 4, "n": 8},  # X0 ( 4 4 8 )
    max_evals=80,  # MAX_BB_EVAL 80
    seed=0,  # SEED 0
)
print(result)
