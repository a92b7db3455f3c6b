"""A point of jet space, at which an engine evaluates nodes."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from itertools import pairwise
from random import Random

from prolong.algebra.arrays import packed, split
from prolong.algebra.polynomial import Budget
from prolong.algebra.zero_test import saturates
from prolong.engines.arithmetic import Arithmetic, Floating, Real
from prolong.engines.port import Forwarding
from prolong.engines.programs import Compiled, compile_program
from prolong.expressions.calculus import gradient
from prolong.expressions.graph import INPUT, JET, LEAVES, NUMBER, PI, TIME, Graph, Node, Rational
from prolong.host import kernel
from prolong.host.kernel import twinned
from prolong.interface import Field, Jet, Matrix, Row, Scalar, Values
from prolong.strategy import MODULAR_ROOTS

ZeroTest = Callable[[Scalar], bool]

_BATCH = 1_000


@dataclass
class Workspace:
    """What all the points of one computation share."""

    graph: Graph
    engine: Forwarding
    random: Random
    guess: Mapping[Node, complex] = field(default_factory=dict)
    # What is left for solving nonlinear blocks modulo primes.
    roots: Budget = field(default_factory=lambda: Budget(MODULAR_ROOTS))
    _programs: dict[object, Compiled] = field(default_factory=dict)
    _gradients: dict[int, dict[int, int]] = field(default_factory=dict)
    _supports: dict[int, list[int]] = field(default_factory=dict)

    def compiled(
        self, roots: Sequence[int], variables: Sequence[int] | None = None, real: bool = False
    ) -> Compiled:
        key = (tuple(roots), variables if variables is None else tuple(variables), real)
        if key not in self._programs:
            self._programs[key] = compile_program(self.graph, roots, variables, real)
        return self._programs[key]

    def gradient(self, node: int) -> dict[int, int]:
        """`calculus.gradient`, remembered."""
        if node not in self._gradients:
            self._gradients[node] = gradient(self.graph, node)
        return self._gradients[node]

    def jets(self, node: int) -> list[int]:
        """`Graph.jets`, remembered unless the kernel finds them as quickly."""
        if self.graph.flat:
            return self.graph.jets(node)
        if node not in self._supports:
            self._supports[node] = self.graph.jets(node)
        return self._supports[node]


class Point:
    """A value for every leaf. What has not been set is drawn at random when first read."""

    def __init__(self, space: Workspace, arithmetic: Arithmetic) -> None:
        self.space = space
        self.arithmetic = arithmetic
        # The jet of the leaves (op, a, b) stands at a·NUMBER + op.
        self.drawn: dict[int, Jet] = {}

    @property
    def field(self) -> Field:
        assert not isinstance(self.arithmetic, Real)
        return self.arithmetic.field

    def working(self) -> AbstractContextManager[object]:
        """To be entered for any arithmetic on this point's values."""
        return nullcontext()

    def compiled(self, roots: Sequence[int], variables: Sequence[int] | None = None) -> Compiled:
        return self.space.compiled(roots, variables)

    def stand_in(self, jet: int) -> Rational:
        """An ordinary number for a jet on which an expression turned out not to depend."""
        return Fraction(self.space.random.randrange(900, 2000), 1009)

    def saturated(self, exponents: Sequence[int]) -> list[int]:
        """Those of these arguments of exponentials that are too large for the precision here."""
        if not exponents or not isinstance(own := self.arithmetic, Floating):
            return []
        sizes = zip(exponents, map(own.context.mag, self.values(exponents)), strict=True)
        return [node for node, size in sizes if saturates(size, own.field.bits)]

    def jet(self, op: int, a: int, length: int) -> Jet:
        """The live list of values of a leaf and its derivatives, at least `length` long."""
        jet = self.drawn.get(a * NUMBER + op)
        if jet is None:
            jet = self.drawn[a * NUMBER + op] = []
        while len(jet) < length:
            jet.append(self._draw(op, a, len(jet)))
        return jet

    def _draw(self, op: int, a: int, order: int) -> Scalar:
        arithmetic = self.arithmetic
        if op > INPUT and order:
            return arithmetic.reduce(int(op == TIME and order == 1))
        if not isinstance(arithmetic, Floating):
            return arithmetic.draw(self.space.random)
        if op == PI:
            return arithmetic.reduce(1j if a else arithmetic.context.pi)
        value = arithmetic.draw(self.space.random, self.space.guess.get((op, a, order)))
        # Only unknowns leave the real line: sin(20000*t) would be huge for a complex t.
        return value if op == JET else arithmetic.reduce(value.real)

    def __getitem__(self, leaf: int) -> Scalar:
        op, a, b = self.space.graph.nodes[leaf]
        return self.jet(op, a, b + 1)[b]

    def __setitem__(self, leaf: int, value: Scalar) -> None:
        op, a, b = self.space.graph.nodes[leaf]
        self.jet(op, a, b)[b : b + 1] = [value]

    def read(self, leaves: list[int]) -> list[Scalar]:
        return self._inputs(leaves, 1)

    def write(self, leaves: Iterable[int], values: Iterable[Scalar]) -> None:
        if flat := self.space.graph.flat:
            kernel.compiled.write(flat, zip(leaves, values, strict=True), self.drawn, self.jet)
            return
        for leaf, value in zip(leaves, values, strict=True):
            self[leaf] = value

    def subtract(self, changes: Row) -> None:
        """From the value of each of these leaves."""
        moved = map(operator.sub, self.read(list(changes)), changes.values())
        self.write(changes, map(self.arithmetic.reduce, moved))

    def redraw(self, leaves: Sequence[int]) -> None:
        for leaf in leaves:
            self[leaf] = self._draw(*self.space.graph.nodes[leaf])

    def _source(self) -> Callable[[], Scalar] | None:
        """What `_draw` does for any derivative of an unknown, if that is the same for all."""
        if isinstance(self.arithmetic, Floating):
            return None
        return partial(self.arithmetic.draw, self.space.random)

    def _inputs(self, leaves: list[int], length: int) -> list[Scalar]:
        """The jets of these leaves, one after another."""
        inputs: list[Scalar] = []
        known, nodes = self.drawn, self.space.graph.nodes
        if self.space.graph.flat:
            return list(
                kernel.compiled.inputs(nodes, leaves, known, length, self.jet, self._source())
            )
        for op, a, b in map(nodes.__getitem__, leaves):
            jet = known.get(a * NUMBER + op)
            if jet is None or len(jet) < b + length:
                jet = self.jet(op, a, b + length)
            inputs += jet[b : b + length]
        return inputs

    def _evaluated(self, roots: Sequence[int], length: int) -> Values:
        program, leaves, _ = self.space.compiled(roots)
        point = packed(self._inputs(leaves, length), self.field.prime)
        return self._own(self.space.engine.evaluate(program, point, self.field, length))

    def _own(self, values: Values) -> Values:
        """An mpmath number computes at its context's precision, and the engine's may be lower."""
        if isinstance(self.arithmetic, Floating):
            return list(map(self.arithmetic.reduce, values))
        return values

    def derivatives(self, roots: Sequence[int], length: int) -> list[Jet]:
        return split(self._evaluated(roots, length), length)

    def values(self, roots: Sequence[int]) -> list[Scalar]:
        return list(self._evaluated(roots, 1))

    def vanishes(self, roots: Sequence[int], length: int = 1) -> bool:
        """Whether the roots, and their derivatives below that order, are all zero here."""
        return all(map(self.arithmetic.is_zero, self._evaluated(roots, length)))

    def _linearised(
        self, roots: Sequence[int], length: int, variables: Sequence[int] | None
    ) -> tuple[Matrix, list[int]]:
        """The engine's Jacobian, and the leaf of each of its columns."""
        program, leaves, count = self.space.compiled(roots, variables)
        point = packed(self._inputs(leaves, length), self.field.prime)
        matrix = self.space.engine.linearise(program, point, self.field, length, count)
        return matrix._replace(values=self._own(matrix.values)), leaves

    def partials(
        self, roots: Sequence[int], length: int, variables: Sequence[int] | None = None
    ) -> list[dict[int, Jet]]:
        """For each root, leaf -> the jet of its partial derivative in that leaf."""
        matrix, leaves = self._linearised(roots, length, variables)
        return matrix._replace(columns=list(map(leaves.__getitem__, matrix.columns))).jets(length)

    def _rows(
        self, roots: Sequence[int], variables: Sequence[int] | None, is_zero: ZeroTest
    ) -> list[Row]:
        return _nonzero(*self._linearised(roots, 1, variables), is_zero)

    def jacobian(self, roots: Sequence[int], variables: Sequence[int] | None = None) -> list[Row]:
        """The nonzero partial derivatives, with leaves as columns."""
        return list(self._slopes(roots, variables, self.arithmetic.is_zero))

    def enclosed_jacobian(
        self, roots: Sequence[int], variables: Sequence[int] | None = None
    ) -> list[Row]:
        return list(self.enclosed_rows(roots, variables))

    def enclosed_rows(
        self, roots: Sequence[int], variables: Sequence[int] | None = None
    ) -> Iterator[Row]:
        """The rows of the Jacobian, with every entry that may not be zero."""
        return self._slopes(roots, variables, self.arithmetic.is_zero)

    def _slopes(
        self, roots: Sequence[int], variables: Sequence[int] | None, is_zero: ZeroTest
    ) -> Iterator[Row]:
        """A few rows at a time, so that what the engine returns stays in the cache."""
        if len(roots) <= _BATCH:
            yield from self._rows(roots, variables, is_zero)
            return
        wanted = None if variables is None else set(variables)
        for start in range(0, len(roots), _BATCH):
            own = roots[start : start + _BATCH]
            if wanted is not None:
                variables = list(filter(wanted.__contains__, self.space.graph.cone(own, LEAVES)))
            yield from self._rows(own, variables, is_zero)

    def independent(self, rows: Sequence[Row], stages: Sequence[int] = ()) -> tuple[int, ...]:
        return self.space.engine.rank(rows, self.field, stages).rows

    def has_full_rank(self, rows: Sequence[Row]) -> bool:
        """Whether the rows are shown to be independent."""
        return len(self.independent(rows, [len(rows)])) == len(rows)


@twinned("nonzero")
def _nonzero(matrix: Matrix, leaves: list[int], is_zero: ZeroTest) -> list[Row]:
    starts, columns, values = matrix
    return [
        {leaves[columns[k]]: values[k] for k in range(start, stop) if not is_zero(values[k])}
        for start, stop in pairwise(starts)
    ]


@twinned("transposed")
def transposed(rows: Sequence[Row], columns: Sequence[int]) -> list[Row]:
    """One row for each of the columns."""
    result: dict[int, Row] = {column: {} for column in columns}
    for index, row in enumerate(rows):
        for column, value in row.items():
            if column in result:
                result[column][index] = value
    return list(result.values())
