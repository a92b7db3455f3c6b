"""What a run remembers from one compiled model to the next."""

import numpy as np

from prolong.runtime.native.accuracy import BAND


class RelationStates:
    """By relation. A flag is 0 or 1, and -1 stands for no pin and for no drift."""

    def __init__(self, count: int) -> None:
        table = np.zeros((10, count))
        # The width of its band in tolerances, how far its gap has swung since it last changed, and
        # how often in a row it has switched the model with no swing.
        self.widths, self.swings, self.flutter = table[:3]
        # Whether the solver has stopped for it, whether that changes it, and whether a reset has
        # turned it back.
        self.crossed, self.changed, self.returning = table[3:6]
        # As `Machine` has them.
        self.pins, self.pinned_gaps, self.drifts, self.slack = table[6:]
        self._table = table

    def clear(self) -> None:
        self._table[:], self.widths[:] = 0, BAND


class Jumps:
    """For each value that must not jump: its last, its largest, and a jump that is only noise."""

    def __init__(self, count: int) -> None:
        self.table = np.zeros((3, count))
        self.before, self.largest, self.allowed = self.table
