"""Draw the README's picture beside this file: ``python docs/images/thermal.py [MAX_EVALS]``."""

import io
import sys
from pathlib import Path

import mvmads_thermal
from matplotlib.figure import Figure
from PIL import Image

from mvmads.report import plot_convergence, plot_design

result = mvmads_thermal.problem().minimize(max_evals=int(sys.argv[1]) if sys.argv[1:] else 3000, seed=0)

figure = Figure((10, 3.7), layout="constrained")
left, right = figure.subfigures(1, 2, width_ratios=[6, 5])
plot_design(result, left)
ax = plot_convergence(result, right.add_subplot())
ax.set_ylabel("Cooling power P·L/A (W/cm)")
ax.set_title(f"{result.fun:.2f} W/cm after {result.nfev:,} evaluations", size="medium")

png = io.BytesIO()
figure.savefig(png, dpi=140)
palette = Image.open(png).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
palette.save(Path(__file__).with_suffix(".png"), optimize=True)
