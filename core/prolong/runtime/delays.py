"""Records the signals that a model delays, at the solver's own steps."""

from bisect import bisect_right
from itertools import compress
from math import inf

import numpy as np

from prolong.modes.machine import Machine
from prolong.numerics.tape import Vector

# A kink that a delay hands on is one derivative smoother each time. After so many, the solver's
# error test copes with it, and it is no event.
_GENERATIONS = 4
# A delay that varies may come near 0. It limits the steps only down to this share of the run.
_LEAST_SHARE = 1e-4
# A step passes at most so many of the steps that it reads.
_REPLAYED = 8
_SAME = 1e-12


class Recorder:
    def __init__(self, machine: Machine, span: float) -> None:
        plant, self.machine = machine.plant, machine
        delays, graph = plant.events.delays, plant.graph
        self._histories = [graph.routines.history(own.code) for own in delays if graph.routines]
        self._signals = plant.reader([delay.signal for delay in delays])
        self._segments = plant.reader([delay.segment for delay in delays])
        # Any other signal is constant between events.
        self._flows = [bool(plant.relations.varies(delay.signal)) for delay in delays]
        read_lags = plant.reader([delay.lag for delay in delays])
        self._lags = lags = read_lags(machine.t, machine.reading).tolist()
        varies = any(plant.relations.varies(delay.lag) for delay in delays)
        self._read_lags, self._times = read_lags if varies else None, [machine.t]
        # A step must not need the part of the past that it is just making.
        self.longest_step = min(
            (
                max(lag, _LEAST_SHARE * span) if plant.relations.varies(delay.lag) else lag
                for delay, lag, flows in zip(delays, lags, self._flows, strict=True)
                if flows
            ),
            default=inf,
        )
        # For each signal, how often the kink that begins each segment has been handed on.
        self._generations = [[0] for _ in delays]
        for history, value in zip(self._histories, self._now(), strict=True):
            history.clear()
            history.begin(machine.t, value, is_segment=True)

    def _now(self) -> list[float]:
        return list(self._signals(self.machine.t, self.machine.reading).tolist())

    def passes(self, t: float, y: Vector) -> float:
        """Returns how long the next step may be, so as to meet a recorded pulse again."""
        if not any(self._flows):
            return inf
        reading, times = self.machine.read(y), self._times
        for history, value in zip(self._histories, self._signals(t, reading), strict=True):
            history.add(t, float(value))
        times.append(t)
        lags = self._read_lags(t, reading).tolist() if self._read_lags else self._lags
        ends = {
            lag: bisect_right(times, t - lag) + _REPLAYED for lag in compress(lags, self._flows)
        }
        return min((times[k] + lag - t for lag, k in ends.items() if k < len(times)), default=inf)

    def before_event(self) -> None:
        machine = self.machine
        self._before, self._read = self._now(), self._segments(machine.t, machine.reading)
        for history, value in zip(self._histories, self._before, strict=True):
            history.end(machine.t, value)

    def after_event(self) -> None:
        t, read = self.machine.t, self._segments(self.machine.t, self.machine.reading)
        handed_on = (
            self._generations[k][max(int(read[k]) - 1, 0)] + 1
            for k in np.flatnonzero(read != self._read).tolist()
        )
        generation = min(handed_on, default=0)
        for k, (old, new) in enumerate(zip(self._before, self._now(), strict=True)):
            jumps = abs(new - old) > _SAME * max(abs(new), abs(old))
            is_segment = jumps or (generation < _GENERATIONS and self._flows[k])
            self._histories[k].begin(t, new, is_segment)
            self._generations[k] += [0 if jumps else generation] if is_segment else []
