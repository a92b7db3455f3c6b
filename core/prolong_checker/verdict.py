"""The figures by their definitions, at a point of the checker's own, beside those claimed."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from hashlib import sha256
from math import inf
from random import Random
from typing import NamedTuple

import gmpy2

from prolong.errors import LimitError
from prolong.expressions import graph as ops
from prolong.expressions.dae import Dae
from prolong_checker.array import Array, Point, Row
from prolong_checker.certificate import MOST_BITS, Certificate, Claims, RejectedError, fingerprint
from prolong_checker.elimination import Elimination
from prolong_checker.equations import check_same_zeros, simple_equations
from prolong_checker.gauge import Floats, Gauge, ImpreciseError, Residues
from prolong_checker.mode import in_mode
from prolong_checker.moving import TooFarError, factored, moved, solved

_LEAST_BITS = 384
# The moves that are tried, as negative powers of 2.
_DISTANCES = (32, 96, 288)
_GROWING = tuple(ops.FUNCTIONS.index(name) for name in ("exp", "sinh", "cosh", "tanh"))


class RefutedError(RejectedError):
    """The point is sound, and the figures there are not those claimed."""


class Confirmed(NamedTuple):
    # The point was `real`, `complex` or `modular`, and its numbers had so many bits.
    kind: str
    bits: int
    # For each question, whether it vanishes at the checker's point.
    answers: list[bool]


def confirm(
    model: Dae,
    certificate: Certificate,
    seed: int = 0,
    questions: Callable[[Dae], list[int]] = lambda model: [],
) -> Confirmed:
    """Raises `RejectedError` unless the claims hold. `questions` makes expressions in the
    derivatives below the model's order."""
    if certificate.fingerprint != fingerprint(model):
        raise RejectedError("it is for another model, or for other values or another guess")
    # No point can be aimed at these draws, since they change with it.
    random = Random(sha256(f"{seed} {certificate}".encode()).digest())
    try:
        with _working(_LEAST_BITS):
            rough = Floats(_LEAST_BITS, 0, random, strict=False)
            check = _Check(in_mode(model, certificate, rough), certificate)
            span, asked = check.span(rough), questions(check.model)
        if check.kind == "modular":
            prime = int(certificate.prime)
            # A minor may vanish to a higher order than its entries. Small arrays can afford more.
            power = 2 + check.degree + min(40, 2000 // max(1, sum(check.depths)))
            power += min(span, MOST_BITS) // prime.bit_length()
            with suppress(ImpreciseError):
                return check.run(Residues(prime, power, random), asked)
            raise RejectedError("its point is a special one")
        distances, doubled = list(_DISTANCES), 0
        while distances:
            bits = (_LEAST_BITS + span + 2 * distances[0] * check.degree) << doubled
            if bits > MOST_BITS or doubled > 3:
                raise LimitError(f"{model.name}: its values span too much for the checker.")
            try:
                with _working(bits):
                    return check.run(Floats(bits, distances[0], random), asked)
            except ImpreciseError:
                doubled += 1
            except TooFarError:
                distances.pop(0)
    except (ArithmeticError, ValueError):
        raise RejectedError("the equations have no value at its point") from None
    raise RejectedError("its point is singular, or no solution lies beside it")


def _working(bits: int) -> AbstractContextManager[object]:
    traps = dict.fromkeys(("trap_divzero", "trap_invalid", "trap_overflow", "trap_underflow"), True)
    context: AbstractContextManager[object] = gmpy2.context(precision=bits, **traps)
    return context


class _Check:
    def __init__(self, model: Dae, certificate: Certificate) -> None:
        self.model, self.certificate, self.claims = model, certificate, certificate.claims
        graph, self.n = model.graph, len(model.unknowns)
        self.simple = simple_equations(model, certificate)
        self.equations = [self.simple.get(i, node) for i, node in enumerate(model.equations)]
        self.orders = [1] * self.n
        for _, j, q in map(graph.nodes.__getitem__, graph.jets(*model.equations)):
            self.orders[j] = max(self.orders[j], q)
        self.e, self.cone = max(self.orders), graph.cone(model.equations)
        sigma, shifts = self.claims.sigma, certificate.shifts
        if not 0 <= sigma <= self.e * self.n or len(self.claims.mu) != sigma + 2:
            raise RejectedError("no model of this size has that sigma with that mu")
        if shifts and (
            len(shifts) != len(self.equations) or min(shifts) < 0 or max(shifts) > self.e * self.n
        ):
            raise RejectedError("its shifts do not fit the model")
        # With shifts, the highest derivative of each unknown in the shifted equations.
        self.tops: dict[int, int] = {}
        for equation, shift in zip(self.equations, shifts, strict=False):
            for _, j, q in map(graph.nodes.__getitem__, graph.jets(equation)):
                self.tops[j] = max(self.tops.get(j, 0), q + shift)
        self.depths = depths(shifts, self.tops, self.e, sigma, len(self.equations))
        self.degree = self._degree()
        self.kind = self._kind()

    def _kind(self) -> str:
        graph, equations, given = self.model.graph, self.model.equations, self.certificate
        if prime := int(given.prime):
            if (
                prime < 2**20
                or not gmpy2.is_prime(prime)
                or graph.functions([*equations, *self.equations])
            ):
                raise RejectedError("a modular point needs a rational model, and a large prime")
            return "modular"
        if not any(" " in text for jet in given.point.values() for text in jet):
            return "real"
        if any(graph.nodes[k][0] < ops.PI for k in graph.cone(graph.branch_points(equations))):
            raise RejectedError("a root, logarithm or inverse function needs a real point")
        return "complex"

    def _degree(self) -> int:
        """To what order terms may cancel beside a special point, roughly."""
        found: dict[int, int] = {}
        for node in self.cone:
            op, a, b = self.model.graph.nodes[node]
            left, right = found.get(a, 0), found.get(b, 0)
            if op <= ops.NUMBER:
                found[node] = int(op < ops.PI)
            elif op < ops.ADD:
                found[node] = min(left * abs(b) if op == ops.POWER else left, 64)
            else:
                found[node] = min(max(left, right) if op < ops.MUL else left + right, 64)
        return max(1, *found.values())

    def span(self, gauge: Gauge) -> int:
        """Enough bits to see the model's smallest number, or exp(-100), beside a 1."""
        graph = self.model.graph
        sizes = [ops.bit_size(graph.rational[node]) for node in self.cone if node in graph.rational]
        calls = (graph.nodes[node] for node in self.cone if node not in graph.rational)
        growing = [a for op, a, b in calls if op == ops.CALL and b in _GROWING]
        array = Array(self.model, growing, [1] * len(growing), gauge)
        values = array.residual(array.values(self._point(array.reach, gauge)))
        sizes += [int(min(3 * abs(value), MOST_BITS)) for value in values]
        return 3 * max(sizes, default=0)

    def _point(self, reach: dict[tuple[int, int], int], gauge: Gauge) -> Point:
        found, given = {}, self.certificate
        for (op, a), count in reach.items():
            name = self.model.leaf_name(op, a)
            texts = [given.time] if op == ops.TIME else given.point.get(name, [])
            if len(texts) < count:
                raise RejectedError(f"its point has too few derivatives of {name} for its claims")
            found[op, a] = list(map(gauge.parsed, texts[:count]))
        return found

    def _free(self) -> Callable[[int], bool]:
        """Tells the columns that are claimed to be free."""
        number, n = {name: j for j, name in enumerate(self.model.unknowns)}, self.n
        names, functions = (
            self.certificate.free_initial_values,
            self.certificate.arbitrary_functions,
        )
        keys = {(number.get(name.rstrip("'"), -1), name.count("'")) for name in names}
        arbitrary = {number.get(name, -1) for name in functions}
        highest = self.e - bool(self.certificate.shifts)
        if -1 in arbitrary or any(j < 0 or j in arbitrary or q > highest for j, q in keys):
            raise RejectedError("it calls free what is no initial value of the model")
        if len(keys) < len(names) or len(arbitrary) < len(functions):
            raise RejectedError("it names a free value twice")
        columns = {q * n + j for j, q in keys}
        return lambda column: column in columns or column % n in arbitrary

    def run(self, gauge: Gauge, questions: list[int]) -> Confirmed:
        model, certificate = self.model, self.certificate
        array = Array(model, self.equations, self.depths, gauge)
        others = [*questions, *(model.equations[place] for place in self.simple)]
        asked = Array(model, others, [1] * len(others), gauge)
        reach = {k: max(n, array.reach.get(k, 0)) for k, n in (array.reach | asked.reach).items()}
        given, rough = self._point(reach, gauge), gauge.rough(certificate.bits)
        values = array.both(given, given, rough)
        if not certificate.generic and not all(array.zeros(*values, rough)):
            raise RejectedError("its point does not satisfy the equations and their derivatives")
        solver = factored(array, values, rough, self._free())
        point = twin = moved(given, gauge)
        if not certificate.generic:
            point, twin = solved(array, point, solver, gauge)
        plain, shaken = values = array.both(point, twin, gauge)
        if solver.dependent if certificate.generic else not all(array.zeros(*values, gauge)):
            raise RejectedError("the values that it calls free are not, or its point is singular")
        # Among residues each part is tested, since a high power would hide that x is special.
        divisors = array.program.divisors()
        tested = plain.series if gauge.is_exact else divisors
        zeros = {k for k in tested if gauge.is_zero(plain.series[k][0], shaken.series[k][0])}
        if not zeros.isdisjoint(divisors):
            raise RejectedError("a denominator vanishes on the solutions at its point")
        for place, simple in self.simple.items():
            check_same_zeros(model, model.equations[place], simple, (point, twin), gauge)
        # The later rows read derivatives that the array leaves free, and so need not stay zero.
        stop = self.claims.sigma + 1 if gauge.is_exact and not certificate.shifts else inf
        self._compare(
            self._figures(array.jacobian(*values, gauge, stop), array.levels, solver, gauge)
        )
        answers = asked.zeros(*asked.both(point, twin, gauge), gauge)
        return Confirmed(self.kind, gauge.bits, answers[: len(questions)])

    def _figures(
        self, rows: list[Row], levels: list[int], solver: Elimination, gauge: Gauge
    ) -> Claims:
        n, e, count = self.n, self.e, self.claims.sigma + 1

        def relations(first: Sequence[int], stop: int = count) -> list[int]:
            """For each k, those among F, ..., F^(k-1), with unknown j from order first[j] on."""
            kept = [i for i, level in enumerate(levels) if level < stop]
            matrix = [{c: v for c, v in rows[i].items() if c // n >= first[c % n]} for i in kept]
            own = [levels[i] for i in kept]
            found = [own[i] for i in Elimination(matrix, gauge, own).dependent]
            return [sum(level < k for level in found) for k in range(stop + 1)]

        def settled(found: list[int]) -> int:
            for k in range(count):
                if found[k] - always[k] == found[k + 1] - always[k + 1]:
                    return k
            raise RefutedError(f"sigma is more than {count - 1}")

        self._check_shifts(rows, gauge)
        # Relations that hold in all the columns are dependent equations, and no constraints.
        always = [0] * (count + 1)
        if solver.dependent:
            always = relations([0] * n, count if gauge.is_exact else max(count, *self.depths))
            # Among residues the pivots are still not zero, as they have not moved modulo the prime.
            if not gauge.is_exact and always[-1] != len(solver.dependent):
                raise RejectedError("its point is singular")
        mu = relations([e] * n)
        sigma = settled(mu)
        index = sigma if min(self.orders) == e else settled(relations(self.orders))
        rank = len(self.equations) - mu[sigma + 1] + mu[sigma]
        return Claims(index, sigma, e * rank - mu[sigma] + always[sigma], mu[: sigma + 2], n - rank)

    def _check_shifts(self, rows: list[Row], gauge: Gauge) -> None:
        """The rows that they leave out are independent if Pryce's system Jacobian is regular."""
        columns, matrix, first = {q * self.n + j for j, q in self.tops.items()}, [], 0
        for shift, depth in zip(self.certificate.shifts, self.depths, strict=False):
            matrix.append({c: pair for c, pair in rows[first + shift].items() if c in columns})
            first += depth
        if Elimination(matrix, gauge).dependent:
            raise RejectedError("the equations cannot be solved with its shifts")

    def _compare(self, found: Claims) -> None:
        for key, value, claimed in zip(found._fields, found, self.claims, strict=True):
            if value != claimed:
                raise RefutedError(f"{key} is {value!s:.200}, not {claimed!s:.200}")
        counts = (
            len(self.certificate.free_initial_values),
            len(self.certificate.arbitrary_functions),
        )
        if counts != (found.order, found.differential_dimension):
            raise RefutedError("its free values are too few to parametrise the solutions")


def depths(
    shifts: Sequence[int], tops: dict[int, int], e: int, sigma: int, count: int
) -> list[int]:
    """How many rows of each equation the array has."""
    if not shifts:
        return [2 * sigma + 2] * count
    return [shift + max(1, e - min(tops.values(), default=0)) for shift in shifts]
