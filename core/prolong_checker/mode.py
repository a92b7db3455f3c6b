"""The equations of a certificate's mode, and whether the solution from its start is in that mode.

A relation's side is the sign of the first term of its series that rounding cannot explain.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import count

from gmpy2 import exp2, mpfr

from prolong.errors import LimitError
from prolong.expressions.dae import Dae
from prolong.expressions.graph import DIV, HELD, INPUT, LESS, LESS_NOW, NUMBER, PAIR, PARAMETER
from prolong.expressions.rewriting import Rewriter
from prolong_checker.array import Array, Point
from prolong_checker.certificate import Certificate, RejectedError, digests
from prolong_checker.gauge import Gauge, Number
from prolong_checker.moving import TooFarError, factored, solved

# As powers of 2, the share of a start value that may be rounding: where a solver in floats gave
# it, and where it is only written with 15 digits.
_SOLVED, _WRITTEN = -28, -46
# A term counts if it is this many times what the rounding does to it.
_CLEAR = 256
# A series goes this far beyond the order, as long as the equations times its terms are so few.
_MORE_TERMS, _MOST_ROWS = 8, 240

# The left side minus the right -> whether the mode has that below 0.
Relations = dict[int, bool]


def in_mode(model: Dae, certificate: Certificate, gauge: Gauge) -> Dae:
    """With a number for each switch, and on a graph of its own."""
    graph = model.graph.copy()
    if not certificate.mode and not model.is_hybrid:
        return replace(model, graph=graph)
    names, met = digests(model, model.equations), list[int]()

    def rule(node: int) -> int | None:
        op = graph.nodes[node][0]
        text = certificate.mode.get(names.get(node, ""))
        is_found = op == PARAMETER and text and node in model.initial
        if not (op == HELD or DIV < op < PAIR or is_found):
            return None
        if text is None or (op in (LESS, LESS_NOW) and text not in ("0", "1")):
            raise RejectedError("its mode does not give a value to each switch")
        if op in (LESS, LESS_NOW) and node not in met:
            met.append(node)
        return graph.undefined if text == "undefined" else graph.number(Fraction(text))

    rewrite, relations = Rewriter(graph, rule=rule), Relations()
    sides = tuple((rewrite(a), rewrite(b)) for a, b in model.sides)
    # The sides of a relation may hold further ones, which join the list.
    for relation in met:
        gap, is_less = graph.sub(*rewrite.all(graph.nodes[relation][1:])), rewrite(relation)
        if relations.setdefault(gap, is_less == graph.one) != (is_less == graph.one):
            raise RejectedError("its mode gives one relation two values")
    smooth = replace(model, graph=graph, sides=sides)
    _check_sides(smooth, relations, certificate, gauge)
    return smooth


def _check_sides(model: Dae, relations: Relations, certificate: Certificate, gauge: Gauge) -> None:
    start = _Start(model, certificate, gauge)
    signs = dict(zip(relations, start.signs(list(relations)), strict=True))
    against = {gap for gap, sign in signs.items() if sign and (sign < 0) != relations[gap]}
    ties = [gap for gap, sign in signs.items() if not sign]
    wanted = certificate.claims.order + _MORE_TERMS
    length = min(wanted, _MOST_ROWS // max(1, len(model.sides)))
    # A value that is 0 but for rounding may seem to be against the mode, so those are asked too.
    pending, terms = {*against, *(ties if length > 1 else ())}, 0
    series = start.later_signs(sorted(pending))
    # Where the start is a singular point it has no series, and a tie may go either way.
    with suppress(TooFarError, LimitError, ArithmeticError, ValueError):
        while pending and terms < max(length, 1):
            shown = {gap: sign for gap, sign in next(series).items() if sign and gap in pending}
            against -= pending
            against |= {gap for gap, sign in shown.items() if (sign < 0) != relations[gap]}
            pending -= shown.keys()
            terms += 1
    if against or (terms == wanted and any(relations[gap] for gap in pending)):
        raise RejectedError("its mode is not the one at its start")


class _Start:
    def __init__(self, model: Dae, certificate: Certificate, gauge: Gauge) -> None:
        self.model, self.certificate, self.gauge = model, certificate, gauge

    def signs(self, gaps: Sequence[int]) -> list[int]:
        """By the values as they are given. 0 is a tie."""
        model, given = self.model, self.certificate.start
        for leaf in model.graph.cone(gaps, range(NUMBER)):
            op, a, b = model.graph.nodes[leaf]
            if op <= PARAMETER and (name := model.leaf_name(op, a, b)) not in given:
                raise RejectedError(f"its start gives no value to {name}")
        array = Array(model, gaps, [1] * len(gaps), self.gauge)
        point = self._extended({}, array)
        return self._signs(array, point, point, self._rounded(point, _SOLVED))

    def later_signs(self, gaps: Sequence[int]) -> Iterator[dict[int, int]]:
        """For each term of the series in turn. Raises `TooFarError` if there is no series."""
        model, certificate, gauge = self.model, self.certificate, self.gauge
        is_free, point, other = self._free(), Point(), Point()
        shifts = certificate.shifts or [certificate.claims.sigma] * len(model.equations)
        for term in count(-model.highest_order):
            depths = [shift + model.highest_order + term + 1 for shift in shifts]
            array = Array(model, model.equations, depths, gauge)
            asked = Array(model, gaps, [max(term, 0) + 1] * len(gaps), gauge)
            point = self._extended(self._extended(point, array), asked)
            other = other or self._rounded(point, _WRITTEN)
            other = self._extended(self._extended(other, array), asked)
            solver = factored(array, array.both(point, point, gauge), gauge, is_free)
            if solver.dependent:
                raise TooFarError
            point, twin = solved(array, point, solver, gauge)
            other = solved(array, other, solver, gauge)[0]
            if term >= 0:
                signs = self._signs(asked, point, twin, other)
                yield dict(zip(gaps, signs[term :: term + 1], strict=True))

    def _free(self) -> Callable[[int], bool]:
        """Tells the columns that the start gives, and from which all others follow."""
        certificate, unknowns = self.certificate, self.model.unknowns
        names = certificate.free_initial_values
        is_open = certificate.generic or certificate.claims.differential_dimension
        fits = len(certificate.shifts) in (0, len(self.model.sides))
        others = self.model.graph.cone(self.model.equations, range(INPUT, PARAMETER + 1))
        kinds = {self.model.graph.nodes[leaf][0] for leaf in others}
        needed = {*names, *(self.model.leaf_name(*self.model.graph.nodes[k]) for k in others)}
        # The start does not say how an input without a value goes on.
        if is_open or not fits or INPUT in kinds or not certificate.start.keys() >= needed:
            raise TooFarError
        number = {name: j for j, name in enumerate(unknowns)}
        places = ((number.get(name.rstrip("'"), 0), name.count("'")) for name in names)
        return {q * len(unknowns) + j for j, q in places}.__contains__

    def _extended(self, point: Point, array: Array) -> Point:
        """With all that the array reads. A derivative that is not given begins as 0."""
        longer, given = dict(point), self.certificate.start
        for (op, a), length in array.reach.items():
            jet = longer.get((op, a), [])
            names = [self.model.leaf_name(op, a, q) for q in range(len(jet), length)]
            longer[op, a] = [*jet, *(mpfr(given.get(name, 0)) for name in names)]
        return longer

    def _rounded(self, point: Point, exponent: int) -> Point:
        draw, share = self.gauge.random.uniform, exp2(exponent)
        return {key: [v * (1 + share * draw(-1, 1)) for v in jet] for key, jet in point.items()}

    def _signs(self, array: Array, point: Point, twin: Point, rounded: Point) -> list[int]:
        """`twin` shows the error of our own arithmetic, and `rounded` that of the start."""

        def sign(value: Number, shaken: Number, other: Number) -> int:
            if self.gauge.is_zero(value, shaken) or abs(value) <= _CLEAR * abs(value - other):
                return 0
            return -1 if value < 0 else 1

        values = (*array.both(point, twin, self.gauge), array.values(rounded))
        return list(map(sign, *map(array.residual, values)))
