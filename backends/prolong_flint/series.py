"""Runs a program on series, forwards for its values and backwards for its gradients."""

from collections.abc import Sequence
from contextlib import suppress
from heapq import heappop, heappush
from typing import Any

from prolong.interface import Field, Jet, Matrix, Program, Values, joined, split
from prolong_flint.kernel import compiled, takes
from prolong_flint.numbers import Numbers, Residues, arithmetic_of


def evaluate(program: Program, point: Values, field: Field, length: int) -> Values:
    if twin := _in_words(program, point, field.prime, length, 0):
        values: Values = twin.jets()
        return values
    with arithmetic_of(field, length) as numbers:
        return joined(derivative(program, split(point, length), numbers), field.prime)


def linearise(program: Program, point: Values, field: Field, length: int, variables: int) -> Matrix:
    if twin := _in_words(program, point, field.prime, length, variables):
        return Matrix(*twin.gradients())
    with arithmetic_of(field, length) as numbers:
        rows = jacobian(program, split(point, length), numbers, variables)
    return Matrix.of_jets(rows, field.prime)


def _in_words(program: Program, point: Values, prime: int, length: int, variables: int) -> Any:
    """The program, run by the kernel. None if that is absent, or an exponent is too long for it."""
    with suppress(OverflowError):
        if prime and takes(prime):
            return compiled.ModularSeries(program, point, prime, length, variables)
    return None


def derivative(program: Program, inputs: Sequence[Jet], numbers: Numbers) -> list[Jet]:
    if twin := _twin(program, inputs, numbers, 0):
        return list(twin.jets())
    values = _run(program, inputs, numbers)
    return [numbers.jet(values[output]) for output in program.outputs]


def jacobian(
    program: Program, inputs: Sequence[Jet], numbers: Numbers, variables: int
) -> list[dict[int, Jet]]:
    if twin := _twin(program, inputs, numbers, variables):
        return list(twin.gradients(_slope))
    return _gradients(program, _run(program, inputs, numbers), numbers, variables)


def _twin(program: Program, inputs: Sequence[Jet], numbers: Numbers, variables: int) -> Any:
    """The same for balls."""
    with suppress(OverflowError):
        if not isinstance(numbers, Residues):
            return compiled and compiled.BallSeries(program, inputs, numbers, variables)
    return None


def _run(program: Program, inputs: Sequence[Jet], numbers: Numbers) -> list[Any]:
    """The value of every register."""
    values = [*map(numbers.lift, inputs), *map(numbers.constant, program.constants)]
    multiply, push = numbers.multiply, values.append
    for op, a, b in program.steps:
        if op == "*":
            push(multiply(values[a], values[b]))
        elif op == "-":
            push(values[a] - values[b])
        elif op == "+":
            push(values[a] + values[b])
        elif op == "^":
            push(numbers.power(values[a], b))
        elif op == "/":
            push(multiply(values[a], numbers.inverse(values[b])))
        else:
            push(getattr(values[a], op)())
    return values


def _gradients(
    program: Program, values: list[Any], numbers: Numbers, variables: int
) -> list[dict[int, Jet]]:
    """Reverse mode. Each output visits only the registers that it depends on."""
    steps, multiply = program.steps, numbers.multiply
    first = len(values) - len(steps)
    active = [index < variables for index in range(first)]
    for op, a, b in steps:
        active.append(active[a] or (op in "+-*/" and active[b]))
    one = numbers.constant(1)
    unit, rows = numbers.jet(one), []
    for output in program.outputs:
        row: dict[int, Jet] = {}
        weights = {output: one}
        queue = [-output] if active[output] else []
        while queue:
            register = -heappop(queue)
            weight = weights[register]
            if register < first:
                row[register] = unit.copy() if weight is one else numbers.jet(weight)
                continue
            op, a, b = steps[register - first]
            shares: tuple[tuple[int, Any], ...]
            if op == "+":
                shares = (a, weight), (b, weight)
            elif op == "-":
                shares = (a, weight), (b, -weight)
            elif op == "*" and weight is one:
                shares = (a, values[b]), (b, values[a])
            elif op == "*":
                shares = (a, multiply(weight, values[b])), (b, multiply(weight, values[a]))
            elif op == "/":
                weight = multiply(weight, numbers.inverse(values[b]))
                shares = (a, weight), (b, -multiply(weight, values[register]))
            elif op == "^":
                shares = ((a, multiply(weight, numbers.power(values[a], max(b - 1, 0))) * b),)
            else:
                slope = values[register] if op == "exp" else _slope(op, values[a], numbers)
                shares = ((a, multiply(weight, slope)),)
            for operand, share in shares:
                if operand in weights:
                    weights[operand] = weights[operand] + share
                elif active[operand]:
                    weights[operand] = share
                    heappush(queue, -operand)
        rows.append(row)
    return rows


def _slope(name: str, argument: Any, numbers: Numbers) -> Any:
    if name in ("sin", "cos"):
        return argument.cos() if name == "sin" else -argument.sin()
    return numbers.inverse(argument if name == "log" else argument * argument + 1)
