"""Newton-Hensel lifting of a whole fibre at once, in its quotient algebra ([DJOSS] §3.2)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prolong.algebra.modular import Array, matrix_product
from prolong.engines.programs import compile_program
from prolong.expressions.calculus import gradient
from prolong.expressions.graph import Graph
from prolong.reduction.kronecker.quotient import Quotient, resized


class Equations:
    """The programs for each equation, for the first few, and for the Jacobian of those.

    Their inputs are the `bound` leaves, as many as the equations, and then the `free` ones.
    """

    def __init__(
        self, graph: Graph, nodes: Sequence[int], bound: Sequence[int], free: Sequence[int]
    ) -> None:
        self.size, self.parameters, leaves = len(bound), len(free), [*bound, *free]
        rows = [gradient(graph, node, list(bound)) for node in nodes]
        entries = [row.get(leaf, graph.zero) for row in rows for leaf in bound]
        counts = range(self.size + 1)
        self.single = [compile_program(graph, [node], leaves).program for node in nodes]
        self.first = [compile_program(graph, nodes[:k], leaves).program for k in counts]
        self.jacobian = [
            compile_program(graph, entries[: k * self.size], leaves).program for k in counts
        ]


class Fibre(NamedTuple):
    """The simple zeros of the first `solved` equations on a plane of that dimension.

    `inputs` gives each leaf at the roots of the algebra's modulus. The plane is spanned by the
    first columns of `frame`, a random matrix.
    """

    algebra: Quotient
    inputs: Array
    solved: int
    frame: Array


def lifted(equations: Equations, fibre: Fibre, direction: Sequence[int], length: int) -> Array:
    """Each leaf as a series in s, while the plane moves by s·direction.

    Each step doubles the precision of the leaves, and that of the inverse Jacobian.
    """
    algebra, count, size = fibre.algebra, fibre.solved, equations.size
    prime, plane = algebra.prime, fibre.frame[:, :count]
    values = resized(fibre.inputs, 2)
    values[:, 1, 0] = direction
    lengths = [length]
    while lengths[-1] > 1:
        lengths.append((lengths[-1] + 1) // 2)

    def jacobian(known: int) -> Array:
        entries = algebra.run(equations.jacobian[count], list(values[:, :known]))
        own = matrix_product(plane.T, entries.reshape(count, size, -1), prime)
        return own.reshape(count, count, known, -1)

    known = lengths.pop()
    inverse = algebra.matrix_inverse(jacobian(1)) if count else plane
    for wanted in reversed(lengths) if count else ():
        if known > 1:
            inverse = resized(inverse, known)
            error = algebra.matrix_times(inverse, algebra.matrix_times(jacobian(known), inverse))
            inverse = (2 * inverse - error) % prime
        values = resized(values, wanted)
        residual = algebra.run(equations.first[count], list(values))[:, None, known:]
        step = algebra.matrix_times(inverse[..., : wanted - known, :], residual)
        change = matrix_product(plane, step.reshape(count, -1), prime)
        values[:size, known:] -= change.reshape(size, wanted - known, -1)
        values, known = np.mod(values, prime), wanted
    return resized(values, length)
