"""Giving each pending trial a slot that no other has."""

from itertools import count

from mvmads.journal.entries import Asked


def with_slots(trials: dict[int, Asked], others: dict[int, Asked], batch_size: int | None) -> dict[int, Asked]:
    """`trials`, each with the slot that it has, or else its place in a batch if that is free, or else the lowest."""
    taken = {asked.slot for asked in (*trials.values(), *others.values())}
    lowest = (slot for slot in count() if slot not in taken)
    given = dict(trials)
    for id, asked in trials.items():
        if asked.slot is None:
            slot = id % batch_size if batch_size and id % batch_size not in taken else next(lowest)
            taken.add(slot)
            given[id] = asked._replace(slot=slot)
    return given
