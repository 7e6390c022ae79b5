"""What each further heat intercept saves. Needs the thermal plugin and matplotlib, and writes intercepts.png.

One run trades the power against the number of intercepts. Give a larger budget as the argument for a closer answer.
"""

import sys

import mvmads_thermal
from matplotlib.figure import Figure

budget = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
study = mvmads_thermal.problem(max_intercepts=5, against="intercepts")
result = study.minimize(max_evals=budget, seed=0)
powers, counts = zip(*sorted({each.fun for each in result.front}, reverse=True), strict=True)
for count, power in zip(counts, powers, strict=True):
    print(f"With {count:g}: {power:.2f} W/cm")

figure = Figure(figsize=(6, 3.6), layout="constrained")
axes = figure.add_subplot(xlabel="Intercepts", ylabel="Refrigeration power P·L/A (W/cm)", xticks=counts)
axes.plot(counts, powers, "o-")
for count, power in zip(counts, powers, strict=True):
    axes.annotate(f"{power:.1f}", (count, power), xytext=(4, 6), textcoords="offset points")
axes.set(xlim=(0.7, counts[-1] + 0.4), ylim=(0, 1.15 * max(powers)))
figure.savefig("intercepts.png", dpi=150)
