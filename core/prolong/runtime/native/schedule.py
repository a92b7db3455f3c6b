"""Puts a model's steps in the order that solves it: assignments, with blocks between them.

Each unknown points to the equation that it is matched with, and each step to its operands. The
strong components of that graph are the blocks (Tarjan, 1972). A block of one linear equation
becomes an assignment. Steps that change only at events are set apart, and run only then.
"""

from typing import NamedTuple

from prolong.expressions.graph import APPLY, DIV, ROOT
from prolong.runtime.native.operations import CLAMPED_LOG, CLAMPED_ROOT, WIDTH
from prolong.runtime.native.primitives import Native
from prolong.runtime.native.table import Table


class BlockPlan(NamedTuple):
    """A linear block has the residuals at 0, and needs no segments but the one before it."""

    unknowns: list[int]
    residuals: list[int]
    # The row, the column and the slot of each entry of the Jacobian.
    entries: list[tuple[int, int, int]]
    is_linear: bool
    segments: tuple[int, int, int]
    # The factors of its divisors that hold its unknowns.
    walls: list[int]


class StagePlan(NamedTuple):
    """The segments before and after its blocks."""

    constants: int
    blocks: list[BlockPlan]
    tail: int


class Scheduler(Native):
    """`rows` has the residual of each unknown, and `varying` the slots that change between events.
    The roots and logarithms in `clamped` take a negative argument as 0."""

    table: Table
    rows: dict[int, int]
    varying: set[int]
    clamped: set[int]
    # The code so far, the ends of its segments, and the arguments of its calls.
    steps: list[int]
    bounds: list[int]
    arguments: list[int]
    # The slots of the varying steps, in their order.
    order: list[int]
    # Each unknown that is assigned by a division -> the divisor.
    pivots: dict[int, int]
    solved: set[int]
    done: set[int]
    visited: set[int]
    constants: list[int]

    def __init__(
        self, table: Table, rows: dict[int, int], varying: set[int], clamped: set[int]
    ) -> None:
        self.table, self.rows, self.varying, self.clamped = table, rows, varying, clamped
        self.steps, self.bounds, self.arguments, self.order = [], [0], [], []
        self.pivots, self.solved, self.done, self.visited = {}, set(), set(), set()
        self.constants = []

    def survey(self, rates: list[int]) -> tuple[list[int], list[int]]:
        """The unknowns that the rates need, and those that only an iteration gives."""
        first = self._components(rates)
        needed = [slot for members in first for slot in members if slot in self.rows]
        iterated = []
        for members in first + self._components(list(self.rows)):
            if not self._is_linear(members):
                iterated += [slot for slot in members if slot in self.rows]
        self.visited = set()
        return needed, iterated

    def _is_linear(self, members: list[int]) -> bool:
        inside, is_linear = set(members), True
        for slot in members:
            is_linear = is_linear and (slot in self.rows or self.table.is_affine(slot, inside))
        return is_linear

    def stage(self, roots: list[int]) -> StagePlan:
        """What the roots need, beside what earlier stages give."""
        blocks = []
        for members in self._components(roots):
            block = self._block(members)
            if block is not None:
                blocks.append(block)
        self._place(self.table.cone(roots, self.done))
        tail = self._close()
        for slot in self.constants:
            self._write(slot, False)
        self.constants = []
        return StagePlan(self._close(), blocks, tail)

    def alone(self, roots: list[int]) -> StagePlan:
        """One segment that needs no other, and takes the unknowns as they stand."""
        empty = self._close()
        for slot in self.table.cone(roots, set(self.rows)):
            self._write(slot, slot in self.clamped)
        return StagePlan(empty, [], self._close())

    def _components(self, roots: list[int]) -> list[list[int]]:
        """Those with an unknown, each after all that it needs. This is the path-based form of the
        search (Gabow, 2000)."""
        number: dict[int, int] = {}
        stack: list[int] = []
        heads: list[int] = []
        components, pending = [], roots[::-1]
        while pending:
            slot = pending.pop()
            if slot < 0:
                if heads[len(heads) - 1] == number[~slot]:
                    members = stack[heads.pop() :]
                    del stack[len(stack) - len(members) :]
                    self.visited.update(members)
                    if len(members) > 1 or ~slot in self.rows:
                        components.append(members)
            elif slot in self.visited or slot in self.done:
                continue
            elif slot in number:
                while heads[len(heads) - 1] > number[slot]:
                    heads.pop()
            else:
                number[slot] = len(stack)
                heads.append(len(stack))
                stack.append(slot)
                pending.append(~slot)
                pending += [self.rows[slot]] if slot in self.rows else self.table.operands(slot)
        return components

    def _block(self, members: list[int]) -> BlockPlan | None:
        table, inside = self.table, set(members)
        unknowns = sorted([slot for slot in members if slot in self.rows])
        residuals = [self.rows[slot] for slot in unknowns]
        inner = [slot for slot in table.cone(residuals, self.done) if slot in inside]
        gradients = {slot: {column: table.one} for column, slot in enumerate(unknowns)}
        is_linear = self._is_linear(members)
        for slot in inner:
            gradients[slot] = table.gradient(slot, gradients)
        entries = [
            (row, column, slope)
            for row, residual in enumerate(residuals)
            for column, slope in ({row: table.zero} | gradients[residual]).items()
        ]
        slopes = [slope for _, _, slope in entries]
        if is_linear:
            images = dict.fromkeys(unknowns, table.zero)
            for slot in inner:
                images[slot] = table.image(slot, images)
            residuals = [images[slot] for slot in residuals]
            if len(unknowns) == 1:
                self._assign(unknowns[0], residuals[0], slopes[0])
                return None
            self._place(table.cone(residuals + slopes, self.done))
            segments = self._close(), 0, 0
        else:
            segments = self._iteration(unknowns, residuals, slopes)
        self.varying.update(unknowns)
        self.solved.update(unknowns)
        walls = [] if is_linear else table.walls(residuals, inside)
        return BlockPlan(unknowns, residuals, entries, is_linear, segments, walls)

    def _assign(self, unknown: int, at_zero: int, slope: int) -> int:
        table = self.table
        table.define(unknown, table.combine(DIV, table.negative(at_zero), slope))
        self._place(table.cone([unknown], self.done))
        if slope in self.varying:
            self.pivots[unknown] = slope
        return 0

    def _iteration(
        self, unknowns: list[int], residuals: list[int], slopes: list[int]
    ) -> tuple[int, int, int]:
        """The segments before a nonlinear block, for its residuals, and for its Jacobian."""
        moving, parts = set(unknowns), []
        for roots in (residuals, slopes):
            own = []
            for slot in self.table.cone(roots, self.done):
                if moving.isdisjoint(self.table.operands(slot)):
                    self._place([slot])
                else:
                    moving.add(slot)
                    own.append(slot)
            self.done.update(own)
            parts.append(own)
        segments = [self._close()]
        for own in parts:
            for slot in own:
                # Newton's method must see where a domain ends.
                self._write(slot, False)
            segments.append(self._close())
            self.order += own
        self.varying.update(moving)
        # The last Jacobian is not taken at the solution.
        self.done.difference_update(parts[1])
        return segments[0], segments[1], segments[2]

    def _place(self, slots: list[int]) -> int:
        for slot in slots:
            self.done.add(slot)
            if self.varying.isdisjoint(self.table.operands(slot)):
                self.constants.append(slot)
            else:
                self.varying.add(slot)
                self.order.append(slot)
                self._write(slot, slot in self.clamped)
        return 0

    def _write(self, slot: int, is_clamped: bool) -> int:
        table = self.table
        op, a, b, c = table.ops[slot], table.left[slot], table.right[slot], table.third[slot]
        if op == APPLY:
            a, b = c, len(self.arguments)
            self.arguments += table.arguments[slot]
            c = len(self.arguments)
        elif is_clamped:
            op = CLAMPED_ROOT if op == ROOT else CLAMPED_LOG
        self.steps += [op, slot, a, b, c]
        return 0

    def _close(self) -> int:
        self.bounds.append(len(self.steps) // WIDTH)
        return len(self.bounds) - 2
