"""What ``mvmads compare`` says of the moves of a bundled plugin, as a table for the plugin's page."""

from __future__ import annotations

from benchmarks.table import markdown
from benchmarks.trace import RESULTS
from mvmads.cli.problems import load_problem
from mvmads.testing import compare

BUDGETS = {"thermal": 800, "coating": 500}


def table(name: str, seeds: int, tag: str) -> str:
    """Make the missing runs, and lay out the verdicts with the command that gives them."""
    (RESULTS / tag).mkdir(parents=True, exist_ok=True)
    journal = RESULTS / tag / f"{name}-moves"
    found = compare(load_problem(name, {}), seeds=seeds, max_evals=BUDGETS[name], journal=journal)
    command = f"`mvmads compare {name} --max-evals {BUDGETS[name]} --seeds {seeds}`"
    return "\n\n".join([f"{command}:", found._caption().replace("*", r"\*"), markdown(found._rows()), *found.notes])
