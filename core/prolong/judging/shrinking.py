"""A smaller call with the same fault, by delta debugging (Zeller and Hildebrandt, 2002)."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from prolong.engines.calls import Call
from prolong.interface import Matrix, PrimeField, Program, Row, joined, split
from prolong.judging.numbers import context

T = TypeVar("T")

# Every engine takes this prime, so each can be tried on the result.
_SMALL_PRIME = 32003


class Shrinker:
    """`fails` is asked of smaller and smaller calls. The last that it accepts is `call`."""

    def __init__(self, call: Call, fails: Callable[[Call], bool]) -> None:
        self.call, self._fails = call, fails

    def run(self) -> Call:
        if self.call.operation in ("derivative", "jacobian"):
            passes = [self._outputs, self._length, self._steps, self._prime, self._point]
        elif self.call.operation in ("rank", "solver"):
            passes = [self._rows, self._entries, self._prime, self._values]
        else:
            passes = [self._polynomials, self._terms]
        for _ in range(2):
            for step in passes:
                step()
        return self.call

    def _tried(self, *arguments: Any) -> bool:
        """With these in place of the first arguments."""
        call = Call(self.call.operation, (*arguments, *self.call.arguments[len(arguments) :]))
        if is_kept := call != self.call and self._fails(call):
            self.call = call
        return is_kept

    @staticmethod
    def _fewest(items: Sequence[T], tried: Callable[[list[T]], bool], least: int = 1) -> None:
        kept, chunk = list(items), len(items)
        while chunk:
            start = 0
            while start < len(kept):
                rest = kept[:start] + kept[start + chunk :]
                if len(rest) >= least and tried(rest):
                    kept = rest
                else:
                    start += chunk
            chunk //= 2

    def _plain(self, number: int) -> Any:
        field = self.call.over
        return number % field.prime if field.prime else context(field.bits).mpc(number)

    def _prime(self) -> None:
        if self.call.over.prime <= _SMALL_PRIME:
            return
        field, (first, second, *rest) = PrimeField(_SMALL_PRIME), self.call.arguments
        if isinstance(first, Program):
            self._tried(first, joined([second], _SMALL_PRIME), field)
        else:
            sides = [joined(rest, _SMALL_PRIME)] if self.call.operation == "solver" and rest else []
            self._tried(Matrix.of(first.rows(), _SMALL_PRIME), field, *sides)

    def _outputs(self) -> None:
        start = self.call
        outputs = start.arguments[0].outputs
        self._fewest(outputs, lambda own: self._tried(*_pruned(start, own, set())))

    def _steps(self) -> None:
        """A step that is left out passes on its first operand."""
        start, program = self.call, self.call.arguments[0]
        every = range(len(program.steps))
        self._fewest(
            every, lambda own: self._tried(*_pruned(start, program.outputs, {*every} - {*own})), 0
        )

    def _length(self) -> None:
        program, point, field, length = self.call.arguments[:4]
        for shorter in range(1, length):
            jets = (jet[:shorter] for jet in split(point, length))
            if self._tried(program, joined(jets, field.prime), field, shorter):
                return

    def _point(self) -> None:
        program, point, field = self.call.arguments[:3]

        def tried(kept: list[int]) -> bool:
            own = [self._plain(k % 7 + 2) for k in range(len(point))]
            for k in kept:
                own[k] = point[k]
            return self._tried(program, joined([own], field.prime))

        self._fewest(range(len(point)), tried, 0)

    def _rows(self) -> None:
        matrix, field, *rest = self.call.arguments
        rows = matrix.rows()

        def tried(kept: list[int]) -> bool:
            if self.call.operation == "rank":
                own: list[Any] = [sorted({bisect_left(kept, stop) for stop in rest[0]} - {0})]
            else:
                own = [joined([[side[k] for k in kept]], field.prime) for side in rest]
            return self._tried(Matrix.of([rows[k] for k in kept], field.prime), field, *own)

        self._fewest(range(len(rows)), tried)

    def _entries(self, is_replaced: bool = False) -> None:
        rows, prime = self.call.arguments[0].rows(), self.call.over.prime

        def tried(kept: list[tuple[int, int]]) -> bool:
            own: list[Row] = [
                dict.fromkeys(row if is_replaced else (), self._plain(1)) for row in rows
            ]
            for k, column in kept:
                own[k][column] = rows[k][column]
            return self._tried(Matrix.of(own, prime))

        places = [(k, column) for k, row in enumerate(rows) for column in row]
        self._fewest(places, tried, 0 if is_replaced else 1)

    def _values(self) -> None:
        self._entries(is_replaced=True)

    def _list(self) -> tuple[Sequence[Any], Callable[[list[Any]], bool]]:
        """The basis of `contains` must stay one, so there the candidates shrink."""
        before = self.call.arguments[: int(self.call.operation == "contains")]
        return self.call.arguments[len(before)], lambda own: self._tried(*before, own)

    def _polynomials(self) -> None:
        self._fewest(*self._list())

    def _terms(self) -> None:
        given, tried = self._list()

        def with_terms(kept: list[tuple[int, tuple[int, ...]]]) -> bool:
            own: list[dict[tuple[int, ...], int]] = [{} for _ in given]
            for k, key in kept:
                own[k][key] = given[k][key]
            return tried(list(filter(None, own)))

        self._fewest([(k, key) for k, item in enumerate(given) for key in item], with_terms)


def _pruned(call: Call, outputs: Sequence[int], skipped: set[int]) -> tuple[Any, ...]:
    """The arguments for these outputs alone, without the steps that are skipped or unused."""
    program, point, field, length, *variables = call.arguments
    first, steps = program.inputs + len(program.constants), list(program.steps)
    source = list(range(first))
    for k, (_, a, _) in enumerate(steps):
        source.append(source[a] if k in skipped else first + k)
    used = {source[output] for output in outputs}
    for k, (op, a, b) in reversed(list(enumerate(steps, first))):
        used |= {source[a], source[b if op in "+-*/" else a]} if k in used else set()
    registers, jets = sorted(used), split(point, length)
    place = {register: k for k, register in enumerate(registers)}
    inputs = [k for k in registers if k < program.inputs]
    smaller = replace(
        program,
        inputs=len(inputs),
        constants=[
            program.constants[k - program.inputs] for k in registers[len(inputs) :] if k < first
        ],
        steps=[
            (op, place[source[a]], place[source[b]] if op in "+-*/" else b)
            for op, a, b in (steps[k - first] for k in registers if k >= first)
        ],
        outputs=[place[source[output]] for output in outputs],
    )
    counts = (bisect_left(inputs, count) for count in variables)
    return smaller, joined((jets[k] for k in inputs), field.prime), field, length, *counts
