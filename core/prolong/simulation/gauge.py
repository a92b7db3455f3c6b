"""Watches a choice of states during a run, without a factorisation at every step."""

from collections.abc import Callable

import numpy as np

from prolong.numerics.tape import Mask, Vector
from prolong.solutions.start.states import States

# The share of its size by which an entry may move, and the steps that may pass, between gaugings.
_NEAR, _UNGAUGED = 0.03, 100


class Gauge:
    """The sensitivity of a choice of states. Far from the threshold, it is taken again only when
    the `watched` entries have moved."""

    def __init__(
        self,
        states: States,
        entries: Callable[[float, Vector], Vector],
        threshold: float,
        watched: Mask,
    ) -> None:
        self.states, self.entries, self.threshold = states, entries, threshold
        self.ignored = np.where(watched, 0, np.inf)
        self.value, self.left = 0.0, 0
        self.point = self.peaks = self.reach = np.zeros(len(watched))

    def __call__(self, t: float, y: Vector) -> float:
        self.left -= 1
        if self.left < 0 or (np.abs(y - self.point) > self.reach).any():
            self.value, self.point = self.states.sensitivity(self.entries(t, y)), y.copy()
            self.peaks = np.maximum(self.peaks, np.abs(y))
            floor = _NEAR * min(1, self.peaks[self.ignored == 0].max(initial=0))
            self.reach = _NEAR * np.clip(self.peaks, floor, 1) + self.ignored
            self.left = _UNGAUGED * (self.value < 0.75 * self.threshold)
        return self.value
