"""Runs a routine in floats. Only the branches that are taken are evaluated."""

from collections.abc import Callable, Sequence
from math import isnan, nan

from prolong.expressions.floats import operate
from prolong.expressions.graph import APPLY, CHOICE, INPUT, NUMBER
from prolong.host.kernel import twinned


class Interpreter:
    """A step is an operation, its own number and the slots of its operands. The number is a
    constant's value, a callee's place, or the `b` of a node with one operand.

    The first steps are the inputs, and then come the variables of the loop. `carried` has the slots
    of the start and of the update of each. The value is NaN if the loop takes more than `turns`.
    """

    def __init__(
        self,
        steps: Sequence[tuple[int, float, Sequence[int]]],
        callees: Sequence[Callable[[Sequence[float]], float]],
        value: int,
        carried: Sequence[tuple[int, int]],
        going: int,
        turns: int,
    ) -> None:
        self.steps, self.callees, self.value = steps, callees, value
        self.carried, self.going, self.turns = carried, going, turns
        self.inputs = sum(op == INPUT for op, _, _ in steps)

    def __call__(self, arguments: Sequence[float]) -> float:
        if len(arguments) != self.inputs:
            raise ValueError("the routine has other inputs")
        known = dict(enumerate(arguments))
        state = [self._need(start, known) for start, _ in self.carried]
        for _ in range(self.turns):
            known = dict(enumerate([*arguments, *state]))
            going = self._need(self.going, known)
            if not going or isnan(going):
                return nan if going else self._need(self.value, known)
            state = [self._need(update, known) for _, update in self.carried]
        return nan

    def _need(self, root: int, known: dict[int, float]) -> float:
        pending = [root]
        while pending:
            if (slot := pending[-1]) in known:
                pending.pop()
                continue
            op, own, operands = self.steps[slot]
            if op == CHOICE:
                test = known.get(operands[0], nan)
                operands = [operands[0 if isnan(test) else 1 if test else 2]]
            if (missing := next((k for k in operands if k not in known), None)) is not None:
                pending.append(missing)
                continue
            values = [known[k] for k in operands]
            if op in (NUMBER, CHOICE):
                known[slot] = values[0] if values else own
            elif op == APPLY:
                known[slot] = self.callees[int(own)](values)
            elif any(map(isnan, values)):
                known[slot] = nan
            else:
                known[slot] = operate(op, values[0], values[1] if values[1:] else own)
        return known[root]


CompiledInterpreter = twinned("Interpreter")(Interpreter)
