"""SBML's events as discrete variables. Each round of the event iteration executes one of them.

An event that is triggered waits in a slot, with the time at which it is due and, if it takes them
then, its values. Of the slots that are due, the one of the highest priority is executed. A discrete
target changes in the next round, when the reset of a state takes effect too.
"""

from collections import defaultdict
from functools import reduce
from typing import Any, NamedTuple

from prolong.expressions.events import Check, Reset
from prolong.expressions.graph import FLOOR, HELD
from prolong.formats.sbml.quantities import Quantity, Role, with_math
from prolong.formats.sbml.reactions import Reactions
from prolong.formats.sbml.symbols import Symbols

# How often one event can be waiting. One without a delay waits only behind others at the same
# instant, and gets fewer slots unless it has a priority among a few events.
_SLOTS, _FEWER_SLOTS, _FEW_EVENTS = 8, 2, 20


class _Slot(NamedTuple):
    event: Any
    is_waiting: int
    # The conditions that it holds an execution in this round, and that the time for it has come.
    is_taken: int
    is_due: int
    due: int
    priority: int | None
    values: dict[Quantity, int]


class _Best(NamedTuple):
    """Among some slots: whether one is due, and for each whether it is the best."""

    exists: int
    priority: int
    lot: int
    wins: dict[int, int]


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
        self._events, self._is_alone = events, len(events) == 1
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
        waits = delay is not None or (priority is not None and len(self._events) <= _FEW_EVENTS)
        count = _SLOTS if waits else 1 if self._is_alone else _FEWER_SLOTS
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
        """Those without a priority go last, in the order of the file."""
        symbols, graph, switches = self.symbols, self.graph, self.switches
        chosen, is_free = dict[int, int](), graph.one
        if ranked := [slot for slot in slots if slot.priority is not None]:
            count = symbols.held(symbols.name("executed", ranked[0].event))
            best = self._tournament(ranked, symbols.before(count))
            symbols.define(count, graph.zero, graph.add(symbols.before(count), best.exists))
            chosen, is_free = best.wins, switches.negation(best.exists)
        for slot in (slot for slot in slots if slot.priority is None):
            chosen[slot.is_waiting] = switches.both(is_free, slot.is_due)
            is_free = switches.both(is_free, switches.negation(slot.is_due))
        return [chosen[slot.is_waiting] for slot in slots]

    def _tournament(self, slots: list[_Slot], count: int) -> _Best:
        """SBML draws lots among equal priorities."""
        graph, switches, slot = self.graph, self.switches, slots[0]
        if len(slots) == 1:
            assert slot.priority is not None
            number = next(k for k, own in enumerate(self._events) if own is slot.event)
            return _Best(
                slot.is_due, slot.priority, self._lot(count, number), {slot.is_waiting: slot.is_due}
            )
        a, b = (
            self._tournament(half, count)
            for half in (slots[: len(slots) // 2], slots[len(slots) // 2 :])
        )
        is_level = switches.negation(switches.less(b.priority, a.priority, False))
        is_luckier = switches.both(is_level, switches.less(a.lot, b.lot, False))
        is_better = switches.either(switches.less(a.priority, b.priority, False), is_luckier)
        second = switches.both(b.exists, switches.either(switches.negation(a.exists), is_better))
        wins = {key: switches.both(switches.negation(second), own) for key, own in a.wins.items()}
        wins |= {key: switches.both(second, own) for key, own in b.wins.items()}
        priority, lot = (
            graph.choice(second, b.priority, a.priority),
            graph.choice(second, b.lot, a.lot),
        )
        return _Best(switches.either(a.exists, b.exists), priority, lot, wins)

    def _lot(self, count: int, event: int) -> int:
        """A number in [0, 1) that looks random: the low digits of a sine."""
        graph = self.graph
        phase = graph.add(
            graph.mul(count, graph.number(1009 + event)), graph.number(7 * event**2 + 1)
        )
        wide = graph.scale(10**6, graph.call("sin", phase))
        return graph.sub(wide, graph.combine(FLOOR, wide, graph.one))

    def _execute(self, slot: _Slot, when: int) -> None:
        """A concentration that is set is one in the compartment's size before the event."""
        symbols, graph, line = self.symbols, self.graph, slot.event.getLine()

        def amount(species: Quantity) -> int:
            return self.reactions.amount(
                species, slot.values.get(species, symbols.node(species.name))
            )

        targets: dict[int, int] = {}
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
            if self.reactions.has_extents or not pool.shares.keys().isdisjoint(slot.values):
                targets[pool.total] = graph.total(
                    graph.scale(v, amount(k)) for k, v in pool.shares.items()
                )
        # A rate rule is on a concentration, but it is the amount that a new size leaves as it was.
        for species in symbols.quantities.values():
            if (
                species.rule
                and species.role is Role.STATE
                and (size := symbols.size(species))
                and size in slot.values
            ):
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
            lambda rest, own: graph.choice(own[0], own[1], rest),
            self.assigned[target],
            symbols.before(following),
        )
        symbols.define(following, first, update)
        symbols.define(target, first, symbols.before(following))
