"""A first, quick bound over a step: how far each value can be from the one that it has at the end.

It costs a fifth of `Enclosures`, and settles nearly all steps.
"""

from math import inf
from typing import Any

from prolong.expressions.graph import ADD, CALL, CHOICE, DIV, FLOOR, MUL, NAMED, POWER, SUB
from prolong.runtime.native.arrays import Floats
from prolong.runtime.native.enclosures import Cone
from prolong.runtime.native.operations import ATAN, COS, SIN, TAN, TANH, WIDTH
from prolong.runtime.native.primitives import Native


class Reach(Native):
    """`radii` is by slot, and stays 0 for a constant. What is not a number bounds nothing."""

    values: Floats
    radii: Floats

    def __init__(self, values: Any) -> None:
        self.values, self.radii = self.floats(values), self.new_floats(len(values))

    def run(self, cone: Cone) -> int:
        """The radii of the varying leaves must have been put."""
        values, radii, steps = self.values, self.radii, cone.steps
        for p in range(cone.count):
            op, k = steps[WIDTH * p], steps[WIDTH * p + 1]
            a, b = steps[WIDTH * p + 2], steps[WIDTH * p + 3]
            if op in (ADD, SUB):
                radii[k] = radii[a] + radii[b]
            elif op == MUL:
                radii[k] = radii[a] * (abs(values[b]) + radii[b]) + radii[b] * abs(values[a])
            elif op == NAMED or (op == CALL and b in (SIN, COS, TANH, ATAN)):
                radii[k] = radii[a]
            elif op == CHOICE:
                test = steps[WIDTH * p + 4]
                radii[k] = radii[a if values[test] != 0 else b] if radii[test] == 0 else inf
            elif op == DIV:
                room = abs(values[b]) - radii[b]
                radii[k] = (radii[a] + radii[b] * abs(values[k])) / room if room > 0 else inf
            else:
                radii[k] = self._other(op, k, a, b)
        return 0

    def _other(self, op: int, k: int, a: int, b: int) -> float:
        value, x, radius = self.values[k], self.values[a], self.radii[a]
        if op == FLOOR:
            low = self.operate(op, x - radius, self.values[b])
            is_flat = low == self.operate(op, x + radius, self.values[b]) and self.radii[b] == 0
            return 0.0 if is_flat else inf
        if DIV < op < FLOOR:
            both = radius + self.radii[b]
            return 0.0 if both == 0 or abs(x - self.values[b]) > both else 1.0
        if (op == CALL and b == TAN) or (op == POWER and b < 0 and radius >= abs(x)):
            return inf
        # The others are monotone on either side of 0.
        below = abs(self.operate(op, x - radius, b) - value)
        above = abs(self.operate(op, x + radius, b) - value)
        inner = abs(self.operate(op, 0.0, b) - value) if radius > abs(x) else 0.0
        return max(below, above, inner) if below + above < inf else inf
