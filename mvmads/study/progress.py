"""The progress bar."""

import math
import sys
from collections.abc import Sequence
from typing import Any

from mvmads.results.evaluation import Evaluation


class ProgressBar:
    """Shows the number of evaluations and the best value on stderr; by default in a terminal or a notebook."""

    def __init__(self, shown: bool | None, total: int | None, earlier: Sequence[Evaluation]) -> None:
        self._bar: Any = None
        if shown is None:
            shown = "ipykernel" in sys.modules or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
        if shown:
            from tqdm import tqdm

            self._best = min((each.fun for each in earlier if each.feasible), default=math.inf)
            self._failed = sum(bool(each.error) for each in earlier if each.id >= 0)
            done = sum(each.id >= 0 for each in earlier)
            total = total and max(total, done)
            self._bar = tqdm(
                total=total, initial=done, unit=" evals", miniters=1, dynamic_ncols=True, postfix=self._text()
            )

    def update(self, evaluation: Evaluation) -> None:
        if self._bar is not None:
            self._best = min(self._best, evaluation.fun if evaluation.feasible else math.inf)
            self._failed += bool(evaluation.error)
            self._bar.set_postfix_str(self._text(), refresh=False)
            self._bar.update()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _text(self) -> str:
        best = f"best {self._best:.6g}" if self._best < math.inf else "none feasible"
        return f"{best}, {self._failed} failed" if self._failed else best
