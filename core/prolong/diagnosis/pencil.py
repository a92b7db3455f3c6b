"""The equations linearised at a random point, modulo a prime, with d/dt as a random number.

A combination of its rows that vanishes shows equations that depend on each other, and one of its
columns unknowns that are left open. Each function counts as a generic one, and each switch as a
mixture of its branches. So it can miss what holds only on the solutions, or only in one mode.
"""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from prolong.diagnosis.elimination import PRIME, Line, null_vectors, transposed
from prolong.expressions import graph as ops
from prolong.expressions.dae import Dae
from prolong.expressions.graph import Graph
from prolong.structure.offsets import least_offsets

_ZERO_AT_ZERO = {ops.FUNCTIONS.index(name) for name in ("sin", "tan", "sinh", "tanh", "atan")}
# Each step of the relaxation costs as much as a structural analysis.
_MOST_STEPS = 12


@dataclass(frozen=True)
class Figures:
    index: int | None
    order: int


def generic(*key: int) -> int:
    """A number with no pattern, which the key fixes."""
    return pow(hash(key) % PRIME + 3, 65537, PRIME)


def whole_cone(graph: Graph, roots: Iterable[int], inside: Container[int]) -> list[int]:
    """As `Graph.cone`, but it also enters the rational nodes that are `inside`."""
    seen = set(cone := graph.cone(roots))
    for node in cone:
        if node in inside:
            cone += (fresh := set(graph.operands(node)) - seen)
            seen |= fresh
    return sorted(cone)


def _constants_above(graph: Graph, changed: Iterable[int]) -> set[int]:
    """The rational nodes that hold one of these."""
    above = {node for node in changed if node in graph.rational}
    for node in sorted(graph.rational) if above else ():
        if not above.isdisjoint(graph.operands(node)):
            above.add(node)
    return above


class Pencil:
    """`given` has other values for some nodes, such as a parameter's."""

    def __init__(self, model: Dae, given: Mapping[int, int]) -> None:
        self.model, self.graph, self._given = model, model.graph, given
        self._moved = _constants_above(model.graph, given)
        self._cones = [whole_cone(model.graph, [own], self._moved) for own in model.equations]
        # The unknowns that the equations make constant.
        self._constants: dict[int, int] = {}
        self._find_constants()
        values = self._values(whole_cone(model.graph, model.equations, self._moved))
        self.residuals = [values[equation] for equation in model.equations]
        # For each equation: the slope in each derivative of each unknown.
        self.slopes = [self._slopes(cone, values) for cone in self._cones]

    def _value(self, node: int, values: dict[int, int]) -> int:
        op, a, b = key = self.graph.nodes[node]
        if node not in self._moved and (known := self.graph.rational.get(node)) is not None:
            top, bottom = known.numerator, known.denominator
            return top * pow(bottom, -1, PRIME) % PRIME if bottom % PRIME else generic(*key)
        if op == ops.JET and a in self._constants:
            return 0 if b else self._constants[a]
        if op < ops.NUMBER:
            return generic(*key)
        x, y = values[a], values[b] if op >= ops.ADD else b
        match op:
            case ops.NAMED:
                return x
            case ops.ADD | ops.SUB | ops.MUL:
                return (x * y if op == ops.MUL else x + y if op == ops.ADD else x - y) % PRIME
            case ops.DIV if y:
                return x * pow(y, -1, PRIME) % PRIME
            case ops.POWER if x or b >= 0:
                return pow(x, b, PRIME)
            case ops.CHOICE:
                share, (_, then, otherwise) = self._share(a, values), self.graph.nodes[b]
                return (share * values[then] + (1 - share) * values[otherwise]) % PRIME
        if not x and (op == ops.ROOT or (op == ops.CALL and b in _ZERO_AT_ZERO)):
            return 0
        if op in ops.STEPS and node in self.graph.rational:
            return int(self.graph.rational[node]) % PRIME
        return generic(op, x, y)

    def _share(self, condition: int, values: dict[int, int]) -> int:
        known = self.graph.rational.get(condition)
        return values[condition] if known is None else int(known != 0)

    def _values(self, cone: list[int]) -> dict[int, int]:
        values: dict[int, int] = {}
        for node in cone:
            values[node] = self._given[node] if node in self._given else self._value(node, values)
        return values

    def _slopes(self, cone: list[int], values: dict[int, int]) -> dict[tuple[int, int], int]:
        nodes, weights, slopes = self.graph.nodes, defaultdict(int, {cone[-1]: 1}), {}
        for node in reversed(cone):
            (op, a, b), weight = nodes[node], weights[node] % PRIME
            if not weight or op in ops.STEPS or node in self.graph.rational:
                continue
            if op == ops.JET:
                slopes[a, b] = weight
            elif op in (ops.ADD, ops.SUB):
                weights[a] += weight
                weights[b] += weight if op == ops.ADD else -weight
            elif op == ops.MUL:
                weights[a] += weight * values[b]
                weights[b] += weight * values[a]
            elif op == ops.DIV and values[b]:
                weights[a] += (weight := weight * pow(values[b], -1, PRIME))
                weights[b] -= weight * values[node]
            elif op == ops.POWER and (values[a] or b > 0):
                weights[a] += weight * b * pow(values[a], b - 1, PRIME)
            elif op == ops.CHOICE:
                share, (_, then, otherwise) = self._share(a, values), nodes[b]
                weights[then] += weight * share
                weights[otherwise] += weight * (1 - share)
            elif op > ops.NAMED:
                weights[a] += weight * generic(values[node], 1)
                if op >= ops.ADD:
                    weights[b] += weight * generic(values[node], 2)
        return slopes

    def _find_constants(self) -> None:
        """A resistance of 0 may reach its equation only through a variable."""
        graph, nodes, users = self.graph, self.graph.nodes, defaultdict(list)
        waiting: list[set[int]] = []
        for row, cone in enumerate(self._cones):
            leaves = [nodes[k] for k in cone if nodes[k][0] <= ops.TIME]
            is_still = all(op == ops.PARAMETER or (op == ops.JET and not b) for op, _, b in leaves)
            waiting.append({a for op, a, _ in leaves if op == ops.JET} if is_still else set())
            for unknown in waiting[-1]:
                users[unknown].append(row)
        ready = [row for row, own in enumerate(waiting) if len(own) == 1]
        for row in ready:
            for unknown in list(waiting[row]):
                cone, leaf = self._cones[row], graph.node(ops.JET, unknown)
                values = self._values(cone)
                slope = self._slopes(cone, values).get((unknown, 0))
                if slope and graph.degrees([cone[-1]], [leaf])[0] == 1:
                    step = values[cone[-1]] * pow(slope, -1, PRIME)
                    self._constants[unknown] = (values[leaf] - step) % PRIME
                    for other in users[unknown]:
                        waiting[other].discard(unknown)
                        ready += [other] if len(waiting[other]) == 1 else []

    @cached_property
    def rows(self) -> list[Line]:
        rate, rows = generic(0), list[Line]()
        for slopes in self.slopes:
            rows.append(row := defaultdict[int, int](int))
            for (unknown, order), slope in slopes.items():
                row[unknown] = (row[unknown] + slope * pow(rate, order, PRIME)) % PRIME
        return rows

    @cached_property
    def open_directions(self) -> list[Line]:
        """By unknown."""
        return null_vectors(self.rows, len(self.model.unknowns))

    @cached_property
    def dependencies(self) -> list[Line]:
        """By equation."""
        if len(self.rows) == len(self.model.unknowns) and not self.open_directions:
            return []
        return null_vectors(transposed(self.rows, len(self.model.unknowns)), len(self.rows))

    def agree(self, dependency: Line) -> bool | None:
        """Whether these dependent equations can hold together. None if the point cannot tell.

        A rest shows a contradiction only if no unknown is left in it: x = t and x' = 1 leave one.
        """
        if not sum(weight * self.residuals[row] for row, weight in dependency.items()) % PRIME:
            return True
        left = Counter[tuple[int, int]]()
        for row, weight in dependency.items():
            for jet, slope in self.slopes[row].items():
                left[jet] += weight * slope
        cancel = not any(slope % PRIME for slope in left.values())
        return False if cancel and self._are_linear(dependency) else None

    @cached_property
    def figures(self) -> Figures | None:
        """By Pryce's method. Where terms of linear equations cancel, there is still the order.

        For that, the combination in which they cancel takes the place of one of its equations,
        until none is left: Murota's combinatorial relaxation.
        """
        rows, count = list(self.slopes), len(self.model.unknowns)
        for step in range(_MOST_STEPS):
            signature = [dict(sorted(slopes)) for slopes in rows]
            offsets = c, d, surplus = least_offsets(signature, {})
            if surplus or not len(c) == len(d) == count:
                return None
            leading = [
                {j: slope for (j, order), slope in slopes.items() if order + shift == d[j]}
                for slopes, shift in zip(rows, c, strict=True)
            ]
            if not (cancelling := null_vectors(transposed(leading, count), count)):
                index = max(c, default=0) + (0 in d.values())
                return Figures(None if step else index, offsets.order)
            weights = {row: weight for row, weight in cancelling[0].items() if weight}
            if not self._are_linear(weights):
                return None
            lowest, combined = min(weights, key=c.__getitem__), Counter[tuple[int, int]]()
            for row, weight in weights.items():
                for (j, order), slope in rows[row].items():
                    combined[j, order + c[row] - c[lowest]] += weight * slope
            rows[lowest] = {jet: v % PRIME for jet, v in combined.items() if v % PRIME}
        return None

    def _are_linear(self, rows: Iterable[int]) -> bool:
        graph, equations = self.graph, [self.model.equations[row] for row in rows]
        jets = [k for k in graph.jets(*equations) if graph.nodes[k][1] not in self._constants]
        return max(graph.degrees(equations, jets)) <= 1
