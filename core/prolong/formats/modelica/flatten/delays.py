"""`delay`, as a call that reads the past of a run (§3.7.4.1)."""

from typing import TYPE_CHECKING

from prolong.expressions.events import Check, Delay
from prolong.expressions.graph import TIME
from prolong.expressions.history import History, Past
from prolong.formats.modelica.flat import DELAY
from prolong.formats.modelica.flatten import discrete

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator


class Delays:
    def __init__(self, evaluator: "Evaluator") -> None:
        self.evaluator, self.graph, self.switches = evaluator, evaluator.graph, evaluator.switches
        self.made: list[Delay] = []
        self.checks: list[Check] = []
        self._values: dict[tuple[int, int], int] = {}

    def delayed(self, signal: int, lag: int, longest: int | None = None) -> int:
        """Until the lag has passed it is the signal's first value, and so no call."""
        known = self.switches.constant(lag)
        if known is not None and known < 0:
            raise self.evaluator.progress.error("the time of a delay cannot be negative.")
        if (
            known is not None
            and longest is not None
            and known > (self.switches.constant(longest) or known)
        ):
            raise self.evaluator.progress.error("the time of a delay is above its limit.")
        if known == 0 or self.switches.constant(signal) is not None:
            return signal
        if (signal, lag) not in self._values:
            self._values[signal, lag] = self._new(int(signal), int(lag), longest)
        return self._values[signal, lag]

    def _new(self, signal: int, lag: int, longest: int | None) -> int:
        evaluator, graph, switches = self.evaluator, self.graph, self.switches
        history, code_of = History(0), evaluator.closures.code_of
        value_code, end_code = code_of(Past(history, 0), 2), code_of(Past(history, None), 1)
        segment, slot = evaluator.variables.hidden(("delay", signal, lag), DELAY)
        assert slot is not None
        then, last = graph.sub(graph.node(TIME), lag), discrete.pre(evaluator, segment)
        has_ended = switches.relation(">=", then, graph.apply(end_code, [last]))
        is_starting, rest = discrete.initial(evaluator), last
        if switches.constant(lag) is None:
            # A lag that grows quickly leads back in time.
            earlier = graph.sub(last, graph.one)
            rest = graph.choice(
                switches.less(then, graph.apply(end_code, [earlier])), earlier, last
            )
            self._check(lag, lag if longest is None else longest)
        slot.update = graph.choice(has_ended, graph.add(last, graph.one), rest)
        slot.first, slot.before = graph.zero, segment
        slot.update = graph.choice(discrete.pre(evaluator, is_starting), graph.zero, slot.update)
        self.made.append(
            Delay(value_code, signal, lag, lag if longest is None else longest, segment)
        )
        past, first = graph.apply(value_code, [then, segment]), discrete.at_start(evaluator, signal)
        running = graph.choice(switches.less(graph.zero, segment, False), past, first)
        return graph.choice(is_starting, signal, running)

    def _check(self, lag: int, longest: int) -> None:
        switches = self.switches
        below, above = (
            switches.less(lag, self.graph.zero, False),
            switches.less(longest, lag, False),
        )
        message = str(
            self.evaluator.progress.error("the time of a delay is not within 0 and its limit.")
        )
        self.checks.append(Check(message, True, False, switches.either(below, above)))
