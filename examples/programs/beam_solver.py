#!/usr/bin/env python3
"""A stand-in for a simulator: reads the input deck of a stepped cantilever, and prints a log and its results."""

import sys

MATERIALS = {"steel": (210e3, 7.85e-6), "aluminum": (70e3, 2.70e-6)}  # Young's modulus in MPa, density in kg/mm³

with open(sys.argv[1]) as deck:  # noqa: PTH123
    cards = [line.split() for line in deck if line.strip() and not line.startswith("*")]
values = {card[0]: card[1] for card in cards}
modulus, density = MATERIALS[values["MATERIAL"]]
length, width, load = (float(values[name]) for name in ("LENGTH", "WIDTH", "LOAD"))
heights = [float(card[1]) for card in cards if card[0] == "SEGMENT"]

step = length / len(heights)
deflection = 0.0
for place, height in enumerate(heights):
    arm = length - place * step
    deflection += load * (arm**3 - (arm - step) ** 3) / (3 * modulus * width * height**3 / 12)

print(f"BEAM SOLVER: {len(heights)} segments. Mass in kg, and deflection over the limit in mm:")
print(f"{density * width * step * sum(heights):.9E} {deflection - float(values['LIMIT']):.9E}".replace("E", "D"))
print("NORMAL TERMINATION")
