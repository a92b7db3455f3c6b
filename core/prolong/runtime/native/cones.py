"""What must be watched in a scheduled model, and the steps behind it."""

from typing import NamedTuple

from prolong.expressions.graph import (
    ADD,
    APPLY,
    CALL,
    CHOICE,
    DIV,
    FLOOR,
    LESS_NOW,
    MUL,
    NAMED,
    POWER,
    ROOT,
    SUB,
)
from prolong.runtime.native.operations import ATAN, EXP, GIVEN, SIN, SINH, TAN, TANH
from prolong.runtime.native.primitives import Native
from prolong.runtime.native.schedule import Scheduler
from prolong.runtime.native.table import Table

_MANY = -1
# The highest power that the solver's own polynomials follow.
_GENTLE = 5


class ConePlan(NamedTuple):
    steps: list[int]
    # Its leaves: the slots that are constant between events, the places of states, and the slots
    # that a block or a call gives.
    fixed: list[int]
    states: list[int]
    sampled: list[int]


class Cones(Native):
    """`places` has the place of each state, by its slot."""

    table: Table
    scheduler: Scheduler
    places: dict[int, int]
    time: int

    def __init__(self, scheduler: Scheduler, states: list[int], time: int) -> None:
        self.table, self.scheduler, self.time = scheduler.table, scheduler, time
        self.places = {slot: place for place, slot in enumerate(states)}

    def behind(self, targets: list[int]) -> ConePlan:
        table, varying = self.table, self.scheduler.varying
        wanted, steps = set(targets), []
        for slot in self.scheduler.order[::-1]:
            if slot in wanted and table.ops[slot] != APPLY:
                wanted.update(table.operands(slot))
                steps.append(slot)
        leaves = sorted(wanted.difference(steps))
        flat = []
        for slot in steps[::-1]:
            flat += [table.ops[slot], slot, table.left[slot], table.right[slot], table.third[slot]]
        own = [slot for slot in leaves if slot in varying and slot != self.time]
        return ConePlan(
            flat,
            [slot for slot in leaves if slot not in varying],
            [self.places[slot] for slot in own if slot in self.places],
            [slot for slot in own if slot not in self.places],
        )

    def signals(self, slots: list[int]) -> tuple[list[int], list[int]]:
        """Among these steps: those that may hide a pulse in the time alone, and those that may hide
        one in a single state or in a steep function."""
        table, varying = self.table, self.scheduler.varying
        sole = {slot: slot for slot in [self.time, *self.places]}
        curved: set[int] = set()
        timed, others = [], []
        for slot in slots:
            op, operands = table.ops[slot], [k for k in table.operands(slot) if k in varying]
            leaves = {sole.get(k, _MANY) for k in operands}
            sole[slot] = leaves.pop() if len(leaves) == 1 and op != APPLY else _MANY
            bends = op in (ROOT, CALL, LESS_NOW) or (op == DIV and table.right[slot] in varying)
            bends = bends or (op == POWER and not 0 <= table.right[slot] <= _GENTLE)
            if bends or not curved.isdisjoint(operands):
                curved.add(slot)
                is_steep = op == CALL and table.right[slot] in (EXP, TANH, ATAN)
                is_multiple = len(operands) == 1 and not bends and op != POWER
                if sole[slot] == self.time and not is_multiple:
                    timed.append(slot)
                elif is_steep or (sole[slot] != _MANY and not is_multiple):
                    others.append(slot)
        return timed, others

    def sigmoids(self, slots: list[int]) -> dict[int, int]:
        """Each tanh among these steps, and each exp in a divisor c + exp(u) -> its argument."""
        table, found = self.table, []
        for slot in slots:
            op, b = table.ops[slot], table.right[slot]
            if op == CALL and b == TANH:
                found.append(slot)
            elif op == DIV and table.ops[b] == ADD:
                terms = [k for k in table.operands(b) if k in self.scheduler.varying]
                if len(terms) == 1 and table.ops[terms[0]] == CALL and table.right[terms[0]] == EXP:
                    found.append(terms[0])
        return {slot: table.left[slot] for slot in found}

    def proportional(self, slots: list[int], rates: list[int]) -> list[bool]:
        """For each state, whether these steps show that its rate vanishes with it."""
        table = self.table
        none: frozenset[int] = frozenset()
        zeros = {slot: frozenset([slot]) for slot in self.places}
        for slot in slots:
            op, a, b = table.ops[slot], table.left[slot], table.right[slot]
            first = zeros.get(a, none)
            if op == MUL:
                own = first | zeros.get(b, none)
            elif op in (ADD, SUB, CHOICE):
                own = zeros.get(b, none) if self._is_zero(a) else first
                own = own if self._is_zero(b) else own & zeros.get(b, none)
            elif op == CALL:
                own = first if b in (SIN, TAN, SINH, TANH, ATAN) else none
            else:
                own = first if op in (DIV, NAMED) or (op == POWER and b > 0) else none
            if own:
                zeros[slot] = own
        return [slot in zeros.get(rates[place], none) for slot, place in self.places.items()]

    def _is_zero(self, slot: int) -> bool:
        table = self.table
        return slot >= table.first_constant and table.ops[slot] == GIVEN and table.values[slot] == 0

    def is_affine(self, slots: list[int]) -> bool:
        """Whether these steps are so in the states, with coefficients that do not vary."""
        table, timed, is_affine = self.table, {self.time}, True
        for slot in slots:
            if timed.issuperset([k for k in table.operands(slot) if k in self.scheduler.varying]):
                timed.add(slot)
            else:
                is_affine = is_affine and table.is_affine(slot, self.scheduler.varying)
        return is_affine

    def kinks(self, slots: list[int]) -> list[int]:
        """What changes the slopes of these steps abruptly: a switch, or the argument of a root."""
        table = self.table
        roots = {table.left[slot] for slot in slots if table.has_domain(slot)}
        return sorted(roots.union([slot for slot in slots if table.ops[slot] == LESS_NOW]))

    def switches(self, roots: list[int]) -> list[int]:
        """The switches without events that the roots hold, short of the unknowns."""
        cone = self.table.cone(roots, set(self.scheduler.rows))
        return [slot for slot in cone if self.table.ops[slot] in (LESS_NOW, FLOOR)]

    def divisors(self, roots: list[int]) -> list[int]:
        """The varying ones that no choice guards."""
        table, varying = self.table, self.scheduler.varying
        pending, seen, divisors = list(roots), set(self.scheduler.rows), set()
        while pending:
            slot = pending.pop()
            if slot not in seen and table.ops[slot] != CHOICE:
                seen.add(slot)
                pending += table.operands(slot)
                if table.ops[slot] == DIV:
                    divisors.add(table.right[slot])
                elif table.ops[slot] == POWER and table.right[slot] < 0:
                    divisors.add(table.left[slot])
        return sorted(divisors & varying)
