"""What each further heat intercept saves. Needs the thermal plugin and matplotlib, and writes intercepts.png.

Each study starts from the best design of the one before. Give a larger budget as the argument for a closer answer.
"""

import sys

import mvmads_thermal
from matplotlib.figure import Figure

budget = int(sys.argv[1]) if len(sys.argv) > 1 else 500
counts, powers, best = range(1, 6), [], None
for count in counts:
    study = mvmads_thermal.problem(max_intercepts=count)
    result = study.minimize(x0=best or study.x0, max_evals=budget, seed=0)
    best = result.x
    powers.append(result.fun)
    print(f"At most {count}: {result.fun:.2f} W/cm with {len(best['intercepts'])}")

figure = Figure(figsize=(6, 3.6), layout="constrained")
axes = figure.add_subplot(xlabel="Most intercepts allowed", ylabel="Refrigeration power P·L/A (W/cm)", xticks=counts)
axes.plot(counts, powers, "o-")
for count, power in zip(counts, powers, strict=True):
    axes.annotate(f"{power:.1f}", (count, power), xytext=(4, 6), textcoords="offset points")
axes.set(xlim=(0.7, counts[-1] + 0.4), ylim=(0, 1.15 * max(powers)))
figure.savefig("intercepts.png", dpi=150)
