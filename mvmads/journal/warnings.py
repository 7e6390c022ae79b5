"""The warnings of a run, which go with its result and its journal to people who did not see the terminal."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

_MOST, _MOST_ALIKE = 100, 3
_LONGEST = 4000
_EARLIER = "Before the run went on with other settings: "


@dataclass
class WarningLog:
    """Messages in the order in which they first came, each once.

    Attributes
    ----------
    current, earlier
        Those that came under the present settings, and under earlier ones.
    """

    current: list[str] = field(default_factory=list)
    earlier: list[str] = field(default_factory=list)
    _alike: Counter[str] = field(default_factory=Counter)

    def add(self, message: str) -> None:
        """A message that comes with other numbers at each evaluation must not crowd out the rest."""
        message = message[:_LONGEST]
        pattern = re.sub(r"\d+", "", message)
        if message not in self.current and self._alike[pattern] < _MOST_ALIKE and len(self.current) < _MOST:
            self._alike[pattern] += 1
            self.current.append(message)

    def next_start(self) -> "WarningLog":
        return WarningLog(earlier=list(dict.fromkeys([*self.earlier, *self.current]))[-_MOST:])

    def joined(self, messages: Iterable[str]) -> "WarningLog":
        log = WarningLog(earlier=self.earlier)
        for message in (*self.current, *messages):
            log.add(message)
        return log

    def messages(self) -> tuple[str, ...]:
        return (*self.current, *(_EARLIER + each for each in self.earlier if each not in self.current))
