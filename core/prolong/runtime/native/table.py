"""A model's operations by slot. It grows as slopes are added."""

from typing import Any

from prolong.expressions.floats import KEEP
from prolong.expressions.graph import (
    ADD,
    APPLY,
    CALL,
    CHOICE,
    DIV,
    MUL,
    NAMED,
    POWER,
    ROOT,
    SUB,
)
from prolong.runtime.native.operations import GIVEN, LOG, TAN
from prolong.runtime.native.primitives import Native


class Table(Native):
    """`third` is the condition of a choice, the slope of a function, or the callee of a call."""

    ops: list[int]
    left: list[int]
    right: list[int]
    third: list[int]
    values: list[float]
    # For each call: the slots of its arguments, and of its slopes in them.
    arguments: dict[int, list[int]]
    call_slopes: dict[int, list[int]]
    negations: dict[int, int]
    first_constant: int
    zero: int
    one: int

    def __init__(self, program: Any) -> None:
        first, (ops, left, right, third) = program.first, program.steps.T.tolist()
        self.ops, self.left = [GIVEN] * first + ops, [0] * first + left
        self.right, self.third = [0] * first + right, [0] * first + third
        self.values, self.arguments, self.call_slopes = program.blank.tolist(), {}, {}
        self.first_constant = program.given
        self.negations, self.zero, self.one = {}, self.constant(0.0), self.constant(1.0)
        for slot in range(first, first + len(ops)):
            self._read(slot, first)

    def _read(self, slot: int, first: int) -> int:
        """A program has a choice as a sum of two halves, and a call's arguments as a chain."""
        a, b = self.left[slot], self.right[slot]
        if self.ops[slot] == ADD and self.ops[a] == KEEP:
            self.ops[slot], self.third[slot] = CHOICE, self.right[a]
            self.left[slot], self.right[slot] = self.left[a], self.left[b]
        elif self.ops[slot] == APPLY:
            links = []
            while b >= first:
                links.append(b)
                b = self.left[b]
            self.arguments[slot] = [self.right[link] for link in links[::-1]]
            self.call_slopes[slot] = [self.third[link] for link in links[::-1]]
        return 0

    def operands(self, slot: int) -> list[int]:
        op = self.ops[slot]
        if op == GIVEN:
            return []
        if op <= CALL:
            return [self.left[slot]]
        if op == CHOICE:
            return [self.third[slot], self.left[slot], self.right[slot]]
        return self.arguments[slot] if op == APPLY else [self.left[slot], self.right[slot]]

    def cone(self, roots: list[int], known: set[int]) -> list[int]:
        """The steps that the roots need beside the known slots, each after its operands."""
        order, seen, pending = [], set(), roots[::-1]
        while pending:
            slot = pending.pop()
            if slot < 0:
                order.append(~slot)
            elif slot not in seen and slot not in known and self.ops[slot] != GIVEN:
                seen.add(slot)
                pending.append(~slot)
                pending += self.operands(slot)
        return order

    def leaves(self, roots: list[int]) -> list[int]:
        slots = set(roots)
        for slot in self.cone(roots, set()):
            slots.update(self.operands(slot))
        return [slot for slot in slots if self.ops[slot] == GIVEN]

    def walls(self, roots: list[int], inside: set[int]) -> list[int]:
        """The slots inside whose change of sign may be a pole. A choice may guard a division."""
        found, seen, pending = set(), set(), [(slot, False) for slot in roots]
        while pending:
            slot, divides = entry = pending.pop()
            op = self.ops[slot]
            if entry in seen or slot not in inside:
                continue
            seen.add(entry)
            if op in (MUL, NAMED, POWER):
                is_below = divides != (op == POWER and self.right[slot] < 0)
                pending += [(operand, is_below) for operand in self.operands(slot)]
            elif op == DIV:
                pending += [(self.left[slot], divides), (self.right[slot], not divides)]
            else:
                if divides or (op == CALL and self.right[slot] == TAN):
                    found.add(slot)
                pending += [(own, False) for own in self.operands(slot) if op != CHOICE]
        return sorted(found)

    def has_domain(self, slot: int) -> bool:
        return self.ops[slot] == ROOT or (self.ops[slot] == CALL and self.right[slot] == LOG)

    def step(self, op: int, a: int, b: int, c: int) -> int:
        self.ops.append(op)
        self.left.append(a)
        self.right.append(b)
        self.third.append(c)
        self.values.append(0.0)
        return len(self.ops) - 1

    def constant(self, value: float) -> int:
        slot = self.step(GIVEN, 0, 0, 0)
        self.values[slot] = value
        return slot

    def define(self, slot: int, value: int) -> int:
        self.ops[slot], self.left[slot] = NAMED, value
        return slot

    def negative(self, a: int) -> int:
        if a != self.zero and a not in self.negations:
            slot = self.step(SUB, self.zero, a, 0)
            self.negations[a], self.negations[slot] = slot, a
        return self.negations.get(a, a)

    def combine(self, op: int, a: int, b: int) -> int:
        """A sum, difference, product or quotient. Zeros and ones cost no step."""
        if op in (ADD, SUB):
            if a == self.zero:
                return b if op == ADD else self.negative(b)
            return a if b == self.zero else self.step(op, a, b, 0)
        if op == MUL and b == self.zero:
            return b
        if b == self.one or (op == MUL and a == self.zero):
            return a
        if b == self.negations.get(self.one):
            return self.negative(a)
        return b if op == MUL and a == self.one else self.step(op, a, b, 0)

    def choice(self, condition: int, a: int, b: int) -> int:
        return a if a == b else self.step(CHOICE, a, b, condition)

    def gradient(self, slot: int, gradients: dict[int, dict[int, int]]) -> dict[int, int]:
        """From those of its operands. A slot that has none is constant."""
        op, a, b, c = self.ops[slot], self.left[slot], self.right[slot], self.third[slot]
        if op == APPLY:
            total: dict[int, int] = {}
            for argument, slope in zip(self.arguments[slot], self.call_slopes[slot], strict=True):
                for k, own in gradients.get(argument, {}).items():
                    total[k] = self.combine(
                        ADD, total.get(k, self.zero), self.combine(MUL, slope, own)
                    )
            return total
        first = gradients.get(a, {})
        if op <= CALL:
            slope = self.one if op == NAMED else c
            if op == POWER:
                lower = a if b == 2 else self.step(POWER, a, b - 1, 0)
                slope = self.combine(MUL, self.constant(b), lower)
            return {k: self.combine(MUL, own, slope) for k, own in first.items()}
        if op > DIV and op != CHOICE:
            return {}
        second = gradients.get(b, {})
        return {
            k: self._slope(slot, first.get(k, self.zero), second.get(k, self.zero))
            for k in first | second
        }

    def _slope(self, slot: int, da: int, db: int) -> int:
        op, a, b = self.ops[slot], self.left[slot], self.right[slot]
        if op == CHOICE:
            return self.choice(self.third[slot], da, db)
        if op == MUL:
            return self.combine(ADD, self.combine(MUL, da, b), self.combine(MUL, db, a))
        if op == DIV:
            return self.combine(DIV, self.combine(SUB, da, self.combine(MUL, db, slot)), b)
        return self.combine(op, da, db)

    def is_affine(self, slot: int, inside: set[int]) -> bool:
        """In those of its operands that are inside."""
        op = self.ops[slot]
        if op == MUL:
            return self.left[slot] not in inside or self.right[slot] not in inside
        if op == DIV:
            return self.right[slot] not in inside
        if op == CHOICE:
            return self.third[slot] not in inside
        return op in (ADD, SUB, NAMED) or (op == POWER and self.right[slot] == 1)

    def image(self, slot: int, images: dict[int, int]) -> int:
        """An affine step, on other operands."""
        op, a = self.ops[slot], images.get(self.left[slot], self.left[slot])
        if op <= CALL:
            return a
        b = images.get(self.right[slot], self.right[slot])
        if op == CHOICE:
            return self.choice(self.third[slot], a, b)
        return a if op == DIV and a == self.zero else self.combine(op, a, b)

    def radicands(self, roots: list[int]) -> dict[int, int]:
        """For each root and logarithm, a slot that has its argument while its branch is taken, and
        else 1."""
        holders: set[int] = set()
        order, taken = self.cone(roots, set()), dict.fromkeys(roots, self.one)
        for slot in order:
            if self.has_domain(slot) or not holders.isdisjoint(self.operands(slot)):
                holders.add(slot)
        for slot in order[::-1]:
            for place, operand in enumerate(self.operands(slot) if slot in holders else []):
                if operand in holders and taken.get(operand) != self.one:
                    share = taken[slot]
                    if self.ops[slot] == CHOICE and place:
                        a, b = (share, self.zero) if place == 1 else (self.zero, share)
                        share = self.choice(self.third[slot], a, b)
                    if share not in (self.one, taken.get(operand, share)):
                        share = self.choice(share, self.one, taken[operand])
                    taken[operand] = share
        return {
            slot: self.left[slot]
            if taken[slot] == self.one
            else self.choice(taken[slot], self.left[slot], self.one)
            for slot in order
            if self.has_domain(slot)
        }
