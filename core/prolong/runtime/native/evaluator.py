"""A compiled model at one point. Its stages run when they are first needed there."""

from typing import Any

from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.blocks import Block
from prolong.runtime.native.operations import UPDATES
from prolong.runtime.native.outcomes import SOLVED
from prolong.runtime.native.primitives import Code, Native


class Evaluator(Native):
    """The first slots are the unknowns, then the time, then the places `reads` of `held`."""

    code: Code
    values: Floats
    held: Floats
    time_slot: int
    reads: Ints
    read_count: int
    blocks: list[Block]
    # For each stage: its two segments, and where its blocks begin.
    constants: Ints
    tails: Ints
    firsts: Ints
    # How many stages have run at this point, and how many have their constants for this mode.
    done: int
    prepared: int
    accuracy: float
    must_be_near: bool
    # The last block that had no solution, and why.
    failed: Block
    failure: int

    def __init__(
        self, code: Code, values: Any, held: Any, program: Any, stages: Any, blocks: list[Block]
    ) -> None:
        self.code, self.values, self.held = code, self.floats(values), self.floats(held)
        self.time_slot, self.blocks = program.count, blocks
        self.reads, self.read_count = self.ints(program.reads), len(program.reads)
        self.constants = self.ints([stage.constants for stage in stages])
        self.tails = self.ints([stage.tail for stage in stages])
        self.firsts = self.new_ints(len(stages) + 1)
        for k in range(len(stages)):
            self.firsts[k + 1] = self.firsts[k] + len(stages[k].blocks)
        self.done, self.prepared, self.failure = 0, 0, SOLVED
        self.accuracy, self.must_be_near = 1e-14, False

    def hold(self) -> int:
        """Take the mode that `held` has now."""
        for k in range(self.read_count):
            self.values[self.time_slot + 1 + k] = self.held[self.reads[k]]
        self.done, self.prepared = 0, 0
        return 0

    def evaluate(self, last: int) -> bool:
        """Up to that stage. False if a block has no solution."""
        while self.done <= last:
            stage = self.done
            if self.prepared <= stage:
                self.code.run(self.constants[stage])
                self.prepared = stage + 1
            for k in range(self.firsts[stage], self.firsts[stage + 1]):
                block = self.block(k)
                outcome = block.solve(self.accuracy, self.must_be_near)
                if outcome != SOLVED:
                    self.failed, self.failure = block, outcome
                    return False
            self.code.run(self.tails[stage])
            self.done = stage + 1
        return True

    def block(self, k: int) -> Block:
        return self.blocks[k]

    def run_updates(self) -> int:
        self.hold()
        return self.code.run(self.tails[UPDATES])
