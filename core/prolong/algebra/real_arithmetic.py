"""Whether equations and inequalities have a real solution, as the SMT solver Z3 decides it.

Arithmetic, roots and switches are stated exactly. A transcendental function is a free value with
some true bounds on it, which are sharpened wherever a proposed solution misjudges the function
(incremental linearisation: Cimatti, Griggio, Irfan, Roveri and Sebastiani, 2018). So "no" is always
a proof, and "yes" is one where there is no such function.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from math import inf
from typing import Any, NamedTuple

from prolong.expressions.floats import node_value
from prolong.expressions.graph import (
    ADD,
    APPLY,
    ARGUMENT,
    CALL,
    CHOICE,
    DIV,
    FLOOR,
    FUNCTIONS,
    MUL,
    NAMED,
    NUMBER,
    PAIR,
    PI,
    POWER,
    RELATIONS,
    ROOT,
    SUB,
    Graph,
    Rational,
)
from prolong.strategy import REAL_ARITHMETIC

_SIGNS = {ADD: "+", SUB: "-", MUL: "*"}
_HIGHEST_POWER = 24
_REFINEMENTS = 8
# Past this argument, an exponential is beyond floating point.
_LARGEST = Fraction(700)
# Z3 counts no resources inside some of its algebra, so a clock stands behind the budget.
_MILLISECONDS = 5_000
_INCREASING = ("exp", "log", "sinh", "tanh", "atan")
# What holds of each function v of u. The decimals lie on the safe side of pi/2 and pi.
_ODD = "(= (> v 0) (> u 0)) (= (< v 0) (< u 0))"
_BOUNDS = {
    "sin": "(<= (- 1) v 1) (=> (< 0 u 3.14159) (< 0 v u)) (=> (< (- 3.14159) u 0) (< u v 0))"
    " (=> (= u 0) (= v 0))",
    "cos": "(<= (- 1) v 1) (=> (< (- 1.57079) u 1.57079) (> v 0)) (=> (= u 0) (= v 1))",
    "tan": f"(=> (< (- 1.57079) u 1.57079) (and {_ODD}))",
    "exp": "(> v 0) (>= v (+ 1 u)) (= (> v 1) (> u 0)) (= (< v 1) (< u 0))",
    "log": "(=> (> u 0) (and (<= v (- u 1)) (= (> v 0) (> u 1)) (= (< v 0) (< u 1))))",
    "sinh": _ODD,
    "cosh": "(>= v 1) (= (= v 1) (= u 0))",
    "tanh": f"(< (- 1) v 1) {_ODD}",
    "atan": f"(< (- 1.5708) v 1.5708) {_ODD}",
}


class Answer(NamedTuple):
    """`holds` is None if it is not known. `values` are the leaves' in the last solution that was
    proposed, and `truths` the conditions'."""

    holds: bool | None
    values: dict[int, float]
    truths: dict[int, bool]


def _number(value: Rational) -> str:
    top = f"{abs(value.numerator)}.0" if value >= 0 else f"(- {-value.numerator}.0)"
    return top if value.denominator == 1 else f"(/ {top} {value.denominator}.0)"


def _power(base: str, exponent: int) -> str:
    return f"(* 1.0 1.0{f' {base}' * exponent})"


class Facts:
    """A conjunction, as SMT-LIB text. It holds numbers and node indices, and no user's names.

    Node k has the value `nk`, which means something where `dk` says that it is defined.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._lines: list[str] = []
        self._stated: dict[int, bool] = {}
        self._calls: list[int] = []
        # The nodes that are Z3's to choose, and not terms in others.
        self._free: list[int] = []
        self._is_exact = True

    def copy(self) -> "Facts":
        other = Facts(self.graph)
        other._lines, other._stated = self._lines.copy(), self._stated.copy()
        other._calls, other._is_exact = self._calls.copy(), self._is_exact
        other._free = self._free.copy()
        return other

    def require(self, relation: str, nodes: Iterable[int]) -> "Facts":
        """Each is defined, and `=`, `>`, `>=` or `distinct` from 0."""
        for node in self._state(nodes):
            self._assert(f"(and {self._defined(node)} ({relation} n{node} 0.0))")
        return self

    def where_defined(self, nodes: Iterable[int]) -> "Facts":
        """Each is 0, unless it has no value. So it is with the derivative of an equation."""
        for node in self._state(nodes):
            self._assert(f"(=> {self._defined(node)} (= n{node} 0.0))")
        return self

    def one_of(self, node: int, values: Sequence[int]) -> "Facts":
        self._state([node, *values])
        self._assert(f"(or false {' '.join(f'(= n{node} n{value})' for value in values)})")
        return self

    def not_between(self, node: int, low: Rational, high: Rational) -> "Facts":
        self._state([node])
        self._assert(f"(not (< {_number(low)} n{node} {_number(high)}))")
        return self

    def is_refuted(self, rounds: int = _REFINEMENTS) -> bool:
        return self.decide(rounds).holds is False

    def decide(self, rounds: int = _REFINEMENTS) -> Answer:
        """Each round after the first has sharper bounds on the functions."""
        import z3

        answer, context = Answer(None, {}, {}), z3.Context()
        for _ in range(rounds):
            solver = z3.Solver(ctx=context)
            solver.set(rlimit=REAL_ARITHMETIC, timeout=_MILLISECONDS, ctrl_c=False)
            solver.from_string("\n".join(self._lines))
            verdict = solver.check()
            if verdict == z3.unsat:
                return Answer(False, {}, {})
            if verdict != z3.sat:
                break
            answer, value_of = self._proposal(z3, solver.model())
            if self._is_exact:
                return answer._replace(holds=True)
            if not sum(self._sharpened(node, value_of) for node in self._calls):
                break
        return answer

    def _assert(self, formula: str) -> None:
        self._lines.append(f"(assert {formula})")

    def _defined(self, node: int) -> str:
        return f"d{node}" if self._stated[node] else "true"

    def _state(self, roots: Iterable[int]) -> list[int]:
        roots = list(roots)
        for node in self.graph.cone(roots):
            if node not in self._stated and self.graph.nodes[node][0] != PAIR:
                self._define(node)
        return roots

    def _define(self, node: int) -> None:
        graph, name = self.graph, f"n{node}"
        op, a, b = graph.nodes[node]
        left, right, term, axiom = f"n{a}", f"n{b}", None, None
        operands = [] if op <= NUMBER or node in graph.rational else [a, b] if op >= ADD else [a]
        domain = [self._defined(k) for k in operands if self._stated.get(k)]
        if node in graph.rational:
            term = _number(graph.rational[node])
        elif op == PI:
            axiom, self._is_exact = f"(< 3.14159265358979 {name} 3.1415926535898)", False
        elif op in _SIGNS:
            term = f"({_SIGNS[op]} {left} {right})"
        elif op == ARGUMENT:
            term = "0.0"
        elif op == NAMED:
            term = left
        elif op in RELATIONS:
            term = f"(ite (< {left} {right}) 1.0 0.0)"
        elif op == CHOICE:
            _, then, otherwise = graph.nodes[b]
            term = f"(ite (= {left} 0.0) n{otherwise} n{then})"
            if self._stated[then] or self._stated[otherwise]:
                domain.append(
                    f"(ite (= {left} 0.0) {self._defined(otherwise)} {self._defined(then)})"
                )
        elif op == DIV and graph.rational.get(b):
            term = f"(* {left} {_number(1 / Fraction(graph.rational[b]))})"
        elif op == DIV:
            domain.append(f"(distinct {right} 0.0)")
            axiom = f"(=> {domain[-1]} (= (* {name} {right}) {left}))"
        elif op == POWER and 0 <= b <= _HIGHEST_POWER:
            term = _power(left, b)
        elif op == POWER and 0 < -b <= _HIGHEST_POWER:
            domain.append(f"(distinct {left} 0.0)")
            axiom = f"(=> {domain[-1]} (= (* {name} {_power(left, -b)}) 1.0))"
        elif op == ROOT and b <= _HIGHEST_POWER:
            domain.append(f"(>= {left} 0.0)")
            axiom = f"(=> {domain[-1]} (and (>= {name} 0.0) (= {_power(name, b)} {left})))"
        elif op == CALL:
            domain += [f"(> {left} 0.0)"] if FUNCTIONS[b] == "log" else []
            axiom, self._is_exact = self._bounds(node), False
        elif op in (POWER, ROOT, FLOOR, APPLY):
            self._is_exact = False
        kind = (
            f"(declare-const {name} Real)"
            if term is None
            else f"(define-fun {name} () Real {term})"
        )
        self._lines.append(kind)
        if term is None:
            self._free.append(node)
        self._stated[node] = bool(domain)
        if domain:
            self._lines.append(f"(define-fun d{node} () Bool (and true {' '.join(domain)}))")
        if axiom:
            self._assert(axiom)

    def _bounds(self, node: int) -> str:
        _, argument, place = self.graph.nodes[node]
        name, parts = FUNCTIONS[place], [_BOUNDS[FUNCTIONS[place]]]
        for other in self._calls[-_REFINEMENTS:]:
            _, its_argument, its_place = self.graph.nodes[other]
            same = f"(= u n{its_argument})"
            if {name, FUNCTIONS[its_place]} == {"sin", "cos"} and argument == its_argument:
                parts.append(f"(= (+ (* v v) (* n{other} n{other})) 1.0)")
            elif its_place == place:
                parts.append(f"(=> {same} (= v n{other}))")
                if name in _INCREASING:
                    parts.append(f"(= (< u n{its_argument}) (< v n{other}))")
        self._calls.append(node)
        return f"(let ((u n{argument}) (v n{node})) (and {' '.join(parts)}))"

    def _proposal(self, z3: Any, model: Any) -> tuple[Answer, dict[int, Fraction]]:
        """The answer so far, and the values of the functions and of their arguments."""
        graph, values = self.graph, dict[int, float]()
        declared = {}
        real = z3.RealSort(model.ctx)
        for node in self._free:
            if (value := model.get_interp(z3.Const(f"n{node}", real).decl())) is not None:
                value = value.approx(30) if isinstance(value, z3.AlgebraicNumRef) else value
                with suppress(AttributeError, ValueError, OverflowError):
                    declared[node] = float(Fraction(value.as_string()))
        for node in sorted(self._stated):
            is_leaf = graph.nodes[node][0] < PI
            if node in declared or is_leaf:
                values[node] = declared.get(node, 0.0)
            else:
                values[node] = node_value(graph, node, values.__getitem__)
        leaves = {node: value for node, value in values.items() if graph.nodes[node][0] < PI}
        truths = {k: value == 1 for k, value in values.items() if graph.nodes[k][0] in RELATIONS}
        wanted = [*self._calls, *(graph.nodes[node][1] for node in self._calls)]
        finite = {node: Fraction(values[node]) for node in wanted if abs(values[node]) < inf}
        return Answer(None, leaves, truths), finite

    def _sharpened(self, node: int, value_of: dict[int, Fraction]) -> bool:
        """Add a true bound that the proposal breaks. False if it has this function about right."""
        from mpmath.libmp import to_rational

        from prolong.algebra.balls import Intervals

        _, argument, place = self.graph.nodes[node]
        name, intervals = FUNCTIONS[place], Intervals(64)
        if argument not in value_of or node not in value_of or abs(value_of[argument]) > 1e300:
            return False
        at = value_of[argument]
        at = max(-_LARGEST, min(at, _LARGEST)) if name in ("exp", "sinh", "cosh", "tanh") else at
        try:
            ball = intervals.function(name, intervals.number(at))
        except ZeroDivisionError:
            return False
        low, high = (Fraction(*map(int, to_rational(end))) for end in ball._mpi_)
        if abs(value_of[node] - low) <= abs(low) / 10**9:
            return False
        u, v, point = f"n{argument}", f"n{node}", _number(at)
        if name in _INCREASING:
            self._assert(f"(=> (<= {u} {point}) (<= {v} {_number(high)}))")
            self._assert(f"(=> (>= {u} {point}) (>= {v} {_number(low)}))")
        else:
            self._assert(f"(=> (= {u} {point}) (<= {_number(low)} {v} {_number(high)}))")
        if name in ("sin", "cos"):
            # Their slopes are at most 1.
            distance = f"(ite (< {u} {point}) (- {point} {u}) (- {u} {point}))"
            self._assert(f"(<= (- {_number(low)} {distance}) {v} (+ {_number(high)} {distance}))")
        return True


def is_unsatisfiable(graph: Graph, equations: Sequence[int]) -> bool:
    """Whether the equations are shown to have no real solution.

    >>> import prolong
    >>> model = prolong.parse("unknowns: x, y \\n x + y = 3 \\n x^2 + y^2 = 1")
    >>> is_unsatisfiable(model.graph, model.equations)
    True
    """
    return Facts(graph).require("=", equations).decide().holds is False
