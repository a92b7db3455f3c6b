"""The derivative array: each equation with its derivatives, and their Jacobian.

Row m of an equation is its m-th Taylor coefficient. Derivative q of unknown j is column q·n + j.
"""

from collections.abc import Sequence
from math import factorial, inf

from prolong.errors import LimitError
from prolong.expressions.dae import Dae
from prolong.expressions.graph import NUMBER, PARAMETER, TIME
from prolong_checker.gauge import Gauge, Number, Pair, Series
from prolong_checker.taylor import Program, Shake, Values

# The kind and number of an unknown, an input, a parameter or the time -> its derivatives.
Point = dict[tuple[int, int], Series]
Row = dict[int, Pair]

_MOST_PRODUCTS = 30_000_000


class Array:
    def __init__(
        self, model: Dae, equations: Sequence[int], depths: Sequence[int], gauge: Gauge
    ) -> None:
        self.program = Program(model.graph, equations, depths, gauge)
        self.unknowns, self.nodes = len(model.unknowns), model.graph.nodes
        if sum(step[-1] ** 2 for step in self.program.steps) > _MOST_PRODUCTS:
            raise LimitError(f"{model.name}: the derivative array is too large for the checker.")
        # How often each row's equation is differentiated.
        self.levels = [m for depth in depths for m in range(depth)]
        # How many derivatives a point must give.
        self.reach: dict[tuple[int, int], int] = {}
        for _, op, a, b, n in self.program.steps:
            if op < NUMBER:
                self.reach[op, a] = max(self.reach.get((op, a), 0), b + n if op < PARAMETER else 1)
        self._factorials = [factorial(k) for k in range(max(depths, default=0))]

    def values(self, point: Point, shake: Shake = None) -> Values:
        def leaves(node: int, n: int) -> Series:
            op, a, b = self.nodes[node]
            jet = point[op, a]
            if op >= PARAMETER:
                zero = 0 * jet[0]
                return [jet[0], zero + 1, *[zero] * n][: n if op == TIME else 1]
            return [jet[b + k] / self._factorials[k] if k > 1 else jet[b + k] for k in range(n)]

        return self.program.values(leaves, shake)

    def both(self, point: Point, twin: Point, gauge: Gauge) -> tuple[Values, Values]:
        """Plainly at the point, and shaken at its twin."""
        plain = self.values(point)
        return plain, plain if gauge.is_exact else self.values(twin, gauge.shaken)

    def zeros(self, plain: Values, shaken: Values, gauge: Gauge) -> list[bool]:
        """Whether each row vanishes."""
        return list(map(gauge.is_zero, self.residual(plain), self.residual(shaken)))

    def residual(self, values: Values) -> list[Number]:
        pairs = zip(self.program.roots, self.program.lengths, strict=True)
        return [term for root, n in pairs for term in (values.series[root] + [0] * n)[:n]]

    def jacobian(self, plain: Values, shaken: Values, gauge: Gauge, stop: float = inf) -> list[Row]:
        """Without the entries that are zero. The rows from the level `stop` on are left empty."""
        rows, found = self._rows(plain, None), []
        others = rows if shaken is plain else self._rows(shaken, gauge.shaken)
        for row, other, level in zip(rows, others, self.levels, strict=True):
            entries = zip(row, row.values(), gauge.shaken([*other.values()]), strict=True)
            found.append(
                {c: (a, b) for c, a, b in entries if level < stop and not gauge.is_zero(a, b)}
            )
        return found

    def _rows(self, values: Values, shake: Shake) -> list[dict[int, Number]]:
        """If A = ∂F/∂x^(q), then term m of F has the slope A_(m-i)/i! in x^(q+i)."""
        rows, n = [], self.unknowns
        gradients = self.program.gradients(values, shake)
        for gradient, depth in zip(gradients, self.program.lengths, strict=True):
            own: list[dict[int, Number]] = [{} for _ in range(depth)]
            for leaf, slope in gradient.items():
                _, j, q = self.nodes[leaf]
                for k, term in enumerate(slope[:depth]):
                    for i in range(depth - k):
                        row, column = own[k + i], (q + i) * n + j
                        entry = term / self._factorials[i] if i > 1 else term
                        if column in row:
                            entry = row[column] + (shake([entry])[0] if shake else entry)
                        row[column] = entry
            rows += own
        return rows
