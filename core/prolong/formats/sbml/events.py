"""SBML's events as discrete variables. Each round of the event iteration executes one of them.

An event that is triggered waits in a slot, with the time at which it is due and, if it takes them
then, its values. Of the slots that are due, the one of the highest priority is executed. A discrete
target changes in the next round, when the reset of a state takes effect too.
"""

from collections import defaultdict
from functools import reduce
from typing import Any, NamedTuple

from prolong.expressions.events import Check, Reset
from prolong.expressions.graph import HELD
from prolong.formats.sbml.quantities import Quantity, Role, with_math
from prolong.formats.sbml.reactions import Reactions
from prolong.formats.sbml.symbols import Symbols

# How often one event can be waiting: with a delay, and else behind others at the same instant.
_DELAYED_SLOTS, _PROMPT_SLOTS = 8, 2


class _Slot(NamedTuple):
    event: Any
    is_waiting: int
    # The conditions that it holds an execution in this round, and that the time for it has come.
    is_taken: int
    is_due: int
    due: int
    priority: int | None
    values: dict[Quantity, int]


class Scheduler:
    def __init__(self, symbols: Symbols, reactions: Reactions) -> None:
        self.symbols, self.graph, self.reactions = symbols, symbols.graph, reactions
        self.switches = symbols.mathematics.switches
        self.resets, self.checks = list[Reset](), list[Check]()
        # The leaf of a discrete target -> each condition under which it gets a value, and that.
        self.assigned: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        events = [
            own
            for own in symbols.model.getListOfEvents()
            if own.isSetTrigger() and own.getTrigger().isSetMath()
        ]
        self._is_alone = len(events) == 1
        slots = [slot for event in events for slot in self._slots(event)]
        for slot, is_chosen in zip(slots, self._chosen(slots), strict=True):
            stays = self.switches.both(slot.is_taken, self.switches.negation(is_chosen))
            symbols.define(slot.is_waiting, self.graph.zero, stays)
            self._execute(slot, is_chosen)

    def _kept(self, event: Any, when: int, value: int) -> int:
        """A variable that takes the value under that condition, and else stays."""
        symbols = self.symbols
        held = symbols.held(symbols.name("waiting", event))
        symbols.define(held, self.graph.zero, self.graph.choice(when, value, symbols.before(held)))
        return held

    def _slots(self, event: Any) -> list[_Slot]:
        symbols, graph, switches, trigger = (
            self.symbols,
            self.graph,
            self.switches,
            event.getTrigger(),
        )
        holds = symbols.held(symbols.name("triggered", event))
        is_old = event.getLevel() < 3
        first = graph.number(int(is_old or trigger.getInitialValue()))
        symbols.define(holds, first, switches.truth(symbols.number(trigger)))
        arrives = switches.both(holds, switches.negation(symbols.before(holds)))
        delay, priority = (
            symbols.number(own) if own is not None and own.isSetMath() else None
            for own in (event.getDelay(), None if is_old else event.getPriority())
        )
        assignments = with_math(event.getListOfEventAssignments())
        values = {symbols.quantities[own.getVariable()]: symbols.number(own) for own in assignments}
        takes_now = event.getUseValuesFromTriggerTime() or (is_old and event.getVersion() < 4)
        count = _DELAYED_SLOTS if delay is not None else 1 if self._is_alone else _PROMPT_SLOTS
        slots = []
        for _ in range(count):
            is_waiting = symbols.held(symbols.name("waiting", event))
            is_alive = symbols.before(is_waiting)
            is_alive = (
                is_alive if is_old or trigger.getPersistent() else switches.both(is_alive, holds)
            )
            takes, arrives = (
                switches.both(arrives, switches.negation(is_alive)),
                switches.both(arrives, is_alive),
            )
            is_taken = is_due = switches.either(is_alive, takes)
            due = symbols.time
            if delay is not None:
                due = self._kept(event, takes, graph.add(symbols.time, delay))
                is_due = switches.both(
                    is_taken, switches.negation(switches.less(symbols.time, due))
                )
            is_stored = takes_now and (delay is not None or not self._is_alone)
            own = {
                k: self._kept(event, takes, v) if is_stored and v not in graph.rational else v
                for k, v in values.items()
            }
            slots.append(_Slot(event, is_waiting, is_taken, is_due, due, priority, own))
        name = event.getId() or f"on line {event.getLine()}"
        message = (
            f"the event {name} is waiting more than {count} times at once, which is not supported"
        )
        self.checks.append(Check(message, True, True, arrives))
        return slots

    def _chosen(self, slots: list[_Slot]) -> list[int]:
        """Among equals the first in the file goes first, and those without a priority last."""
        graph, switches = self.graph, self.switches
        ranked = [slot for slot in slots if slot.priority is not None]
        chosen, is_free = {}, graph.one
        for slot in (*ranked, *(slot for slot in slots if slot.priority is None)):
            is_best = slot.is_due
            for other in ranked if slot.priority is not None else ():
                assert slot.priority is not None and other.priority is not None
                if other.event is not slot.event:
                    is_lower = switches.both(
                        other.is_due, switches.less(slot.priority, other.priority, False)
                    )
                    is_best = switches.both(is_best, switches.negation(is_lower))
            chosen[slot.is_waiting] = switches.both(is_free, is_best)
            is_free = switches.both(is_free, switches.negation(is_best))
        return [chosen[slot.is_waiting] for slot in slots]

    def _execute(self, slot: _Slot, when: int) -> None:
        symbols, graph, line = self.symbols, self.graph, slot.event.getLine()

        def amount(species: Quantity) -> int:
            if species not in slot.values:
                return self.reactions.amount(species, symbols.node(species.name))
            size = symbols.size(species)
            volume = graph.one if size is None else slot.values.get(size) or symbols.node(size.name)
            return graph.mul(volume, slot.values[species])

        targets = {}
        for quantity, value in slot.values.items():
            if quantity.role in (Role.ASSIGNED, Role.ALGEBRAIC):
                raise symbols.places.error(
                    slot.event, f"this event sets {quantity.name}, which a rule determines."
                )
            if quantity not in self.reactions.fast:
                own = symbols.amounts.get(quantity.name)
                targets |= (
                    {symbols.node(quantity.name): value} if own is None else {own: amount(quantity)}
                )
        for pool in self.reactions.pools:
            if not pool.shares.keys().isdisjoint(slot.values):
                targets[pool.total] = graph.total(
                    graph.scale(v, amount(k)) for k, v in pool.shares.items()
                )
        # A rate rule is on a concentration, but it is the amount that a new size leaves as it was.
        for species in symbols.quantities.values():
            size = symbols.size(species)
            if (
                species.rule
                and species.role is Role.STATE
                and size in slot.values
                and species not in slot.values
            ):
                assert size is not None
                targets[symbols.node(species.name)] = graph.div(amount(species), slot.values[size])
        for target, value in targets.items():
            if graph.nodes[target][0] == HELD:
                self.assigned[target].append((when, value))
            else:
                self.resets.append(Reset(line, target, when, value))

    def define(self, target: int, first: int, element: Any) -> None:
        """A discrete target, with its value at the start."""
        symbols, graph = self.symbols, self.graph
        following = symbols.held(symbols.name("following", element))
        update = reduce(
            lambda rest, own: graph.choice(*own, rest),
            self.assigned[target],
            symbols.before(following),
        )
        symbols.define(following, first, update)
        symbols.define(target, first, symbols.before(following))
