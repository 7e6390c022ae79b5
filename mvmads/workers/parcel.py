"""What another process needs in order to evaluate designs."""

import pickle
import sys
from typing import Any, NamedTuple

import cloudpickle

from mvmads.errors import UsageError
from mvmads.results.case import Case
from mvmads.space import Point, Shape, Space
from mvmads.workers.evaluators import Objective
from mvmads.workers.trial import Trial, Trials


class Order(NamedTuple):
    """One design to evaluate, with its labels as positions in the space."""

    id: int
    slot: int
    trace: Any
    labels: Any
    values: Any
    case: Case

    @classmethod
    def of(cls, id: int, slot: int, point: Point, case: Case) -> "Order":
        return cls(id, slot, point.shape.trace, point.labels, point.values, case)

    def packed(self) -> bytes:
        return pickle.dumps(self)

    @staticmethod
    def unpacked(packed: bytes) -> "Order":
        order: Order = pickle.loads(packed)
        return order


class Parcel(NamedTuple):
    """The objective and the space travel in one pickle, so a label is the very object that the objective knows."""

    objective: Objective
    space: Space
    trials: Trials

    def packed(self) -> bytes:
        if (main := sys.modules["__main__"]).__name__ == "__mp_main__":  # the script, in a spawned process of a pool
            cloudpickle.register_pickle_by_value(main)
        try:
            return bytes(cloudpickle.dumps(self))
        except Exception as error:
            raise UsageError(
                f"workers and timeout run the objective in another process, but it cannot be pickled: {error}. "
                "Create files, locks and connections inside it, or pass a ThreadPoolExecutor as workers"
            ) from error

    @staticmethod
    def unpacked(packed: bytes) -> "Parcel":
        parcel: Parcel = pickle.loads(packed)
        return parcel

    def trial(self, order: Order) -> Trial:
        point = Point(Shape(self.space._root, order.trace), order.labels, order.values)
        return self.trials.trial(order.id, point.design(), order.slot, order.case)
