"""When a clock ticks, in the terms of a `when`."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from prolong.expressions.graph import TIME
from prolong.formats.modelica.flat import WHEN
from prolong.formats.modelica.flatten import discrete
from prolong.formats.modelica.flatten.clocks.partitions import Rate

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator


class Ticks:
    """`event` has the condition and the first interval of a base clock that is not periodic."""

    def __init__(self, evaluator: "Evaluator", rate: Rate, event: tuple[int, int] | None) -> None:
        self.evaluator, self.graph, self.rate, self.event = evaluator, evaluator.graph, rate, event
        self.now = self._periodic() if event is None else self._of_events(event[0])

    def _periodic(self) -> int:
        """The first tick is at the start, or its shift later."""
        evaluator, graph, (base, _, period, shift) = self.evaluator, self.graph, self.rate
        first = graph.add(discrete.at_start(evaluator, graph.node(TIME)), graph.scale(shift, base))
        return discrete.rising(
            evaluator, discrete.sample(evaluator, first, graph.scale(period, base))
        )

    def _of_events(self, condition: int) -> int:
        graph, switches, rate = self.graph, self.evaluator.switches, self.rate
        # It ticks one round after its condition has become true, so that a tick may undo that.
        seen, slot = self.evaluator.variables.hidden(("condition", condition), WHEN)
        if slot is not None:
            # Before the start it is false, so one that holds there ticks at once.
            slot.update, slot.before = condition, graph.zero
        base = discrete.rising(self.evaluator, discrete.pre(self.evaluator, seen))
        if rate.period == 1 and not rate.shift:
            return base
        since = graph.sub(self._count(base), graph.number(rate.shift))
        turns = graph.div(since, graph.number(rate.period))
        is_whole = switches.relation("<=", turns, switches.floor(turns), False)
        return switches.both(
            base, switches.both(switches.relation(">=", since, graph.zero, False), is_whole)
        )

    def _count(self, tick: int) -> int:
        """Of the ticks before this one."""
        graph = self.graph
        return self._remembered(("count", tick), tick, lambda before: graph.add(before, graph.one))

    def _remembered(self, key: object, tick: int, update: Callable[[int], int]) -> int:
        """The value that the tick before has left, which is 0 at first."""
        held, slot = self.evaluator.variables.hidden(key, "tick()")
        before = discrete.pre(self.evaluator, held)
        if slot is not None:
            slot.update = self.graph.choice(tick, update(before), before)
        return before

    @property
    def is_first(self) -> int:
        return self.evaluator.switches.less(self._count(self.now), self.graph.one, False)

    @property
    def interval(self) -> int:
        graph, time = self.graph, self.graph.node(TIME)
        if self.event is None:
            return graph.scale(self.rate.period, self.rate.base)
        latest = self._remembered(("latest", self.now), self.now, lambda _: time)
        first = graph.scale(self.rate.period, self.event[1])
        return graph.choice(self.is_first, first, graph.sub(time, latest))
