"""The past of a signal, which `delay` reads during a run."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isfinite, nan

from prolong.expressions.natives import Native

# The end of a segment that is still open.
NEVER = 1e300
# As many points as the solver's highest order uses.
_POINTS = 6
# A point this near to the last one, beside the step before, would only magnify their errors.
_CLOSEST = 0.1


@dataclass
class _Piece:
    """From one event to the next, where the signal is smooth."""

    times: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)

    def is_too_near(self, t: float) -> bool:
        times = self.times
        return t <= times[-1] + (_CLOSEST * (times[-1] - times[-2]) if len(times) > 1 else 0)

    def at(self, t: float, order: int) -> float:
        """Of the polynomial through the nearest points, in Newton's form."""
        first = max(0, min(bisect_right(self.times, t) - _POINTS // 2, len(self.times) - _POINTS))
        times, terms = self.times[first : first + _POINTS], self.values[first : first + _POINTS]
        for level in range(1, len(times)):
            for k in range(len(times) - 1, level - 1, -1):
                terms[k] = (terms[k] - terms[k - 1]) / (times[k] - times[k - level])
        jet = [0.0] * (order + 1)
        for time, term in zip(reversed(times), reversed(terms), strict=True):
            for k in range(order, -1, -1):
                jet[k] = jet[k] * (t - time) + (k * jet[k - 1] if k else term)
        return jet[order]


class History:
    """Segment 0 is all time before the start. Each later one begins at a kink or a jump, which the
    model meets again as an event. So a step may read past the end of a segment."""

    def __init__(self, start: float) -> None:
        self._start = start
        self._segments: list[list[_Piece]] = []

    def clear(self) -> None:
        self._segments.clear()

    def begin(self, t: float, value: float, is_segment: bool) -> None:
        """A piece, just after an event."""
        if is_segment:
            self._segments.append([])
        self._segments[-1].append(_Piece([t], [value]))

    def add(self, t: float, value: float) -> None:
        if not (piece := self._segments[-1][-1]).is_too_near(t):
            piece.times.append(t)
            piece.values.append(value)

    def end(self, t: float, value: float) -> None:
        """The piece, just before an event. The solver may have stepped past that."""
        piece = self._segments[-1][-1]
        while len(piece.times) > 1 and piece.is_too_near(t):
            piece.times.pop()
            piece.values.pop()
        self.add(t, value)

    def value(self, order: int, arguments: Sequence[float]) -> float:
        """A derivative of the signal, at a time and by one segment."""
        t, segment = arguments
        if not isfinite(t) or not 1 <= segment <= len(self._segments):
            return nan
        pieces = self._segments[int(segment) - 1]
        place = bisect_right(pieces, t, key=lambda piece: piece.times[0])
        return pieces[max(place - 1, 0)].at(t, order)

    def end_of(self, arguments: Sequence[float]) -> float:
        """When a segment ends."""
        (segment,) = arguments
        if not segment >= 1:
            return self._start if segment == 0 else -NEVER
        return self._segments[int(segment)][0].times[0] if segment < len(self._segments) else NEVER


@dataclass(frozen=True)
class Past(Native):
    """That derivative of the signal, or without an order the end of a segment."""

    history: History
    order: int | None
    reason = "a delay reads the past"
    is_pure = False

    def __call__(self, arguments: Sequence[float]) -> float:
        history = self.history
        return (
            history.end_of(arguments)
            if self.order is None
            else history.value(self.order, arguments)
        )

    def slope(self, place: int) -> "Past | None":
        return None if self.order is None or place else Past(self.history, self.order + 1)
