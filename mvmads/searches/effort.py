"""How many tries a search gets, from how well it has paid."""


class Effort:
    """The number of failures in a row after which a search ends its turn. Below one, it sits out some turns."""

    def __init__(self, start: float, least: float, most: float) -> None:
        self.patience, self.least, self.most = start, least, most
        self._credit = 0.0

    def allowance(self) -> int:
        self._credit += self.patience
        tries = int(self._credit)
        self._credit -= tries
        return tries

    def paid(self, success: bool) -> None:
        """Record the outcome of a turn."""
        changed = max(self.patience, self.most / 4) * 1.5 if success else self.patience * 0.75
        self.patience = min(max(changed, self.least), self.most)
