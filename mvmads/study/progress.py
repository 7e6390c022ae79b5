"""The progress bar."""

import sys
from collections.abc import Sequence
from typing import Any

from mvmads.engine.settings import Settings
from mvmads.errors import printable
from mvmads.results.evaluation import Evaluation
from mvmads.results.front import Front
from mvmads.results.goal import DEFAULT_GOALS


class ProgressBar:
    """Counts evaluations on stderr, with the best value or the front's size; by default in a terminal or a notebook."""

    def __init__(self, shown: bool | None, settings: Settings, earlier: Sequence[Evaluation]) -> None:
        self._bar: Any = None
        if shown is None:
            shown = "ipykernel" in sys.modules or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
        if shown:
            from tqdm import tqdm

            self._goals, self._noisy = settings.goals, settings.noisy
            self._is_robust = settings.robustness is not None
            self._front = Front(each for each in earlier if each.feasible)
            self._failed = sum(bool(each.error) for each in earlier if each.id >= 0)
            done = sum(each.id >= 0 for each in earlier)
            total = settings.max_evals and max(settings.max_evals, done)
            self._bar = tqdm(
                total=total, initial=done, unit=" evals", miniters=1, dynamic_ncols=True, postfix=self._text()
            )

    def update(self, evaluation: Evaluation) -> None:
        if self._bar is not None:
            if evaluation.feasible:
                self._front.add(evaluation)
            self._failed += bool(evaluation.error)
            self._bar.set_postfix_str(self._text(), refresh=False)
            self._bar.update()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _text(self) -> str:
        return f"{self._best()}, {self._failed} failed" if self._failed else self._best()

    def _best(self) -> str:
        if self._is_robust:  # no single one says how good a design is
            return "simulations"
        if not self._front:
            return "none feasible"
        if len(self._goals) > 1:
            return f"front of {len(self._front):,}"
        goal, best = self._goals[0], next(iter(self._front))
        name = "" if goal.name == DEFAULT_GOALS[0].name else f"{goal.name} "
        return printable(f"{'luckiest' if self._noisy else 'best'} {name}{goal._shown(best.fun, 6)}")
