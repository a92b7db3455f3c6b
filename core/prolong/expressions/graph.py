"""A shared expression graph: equal subexpressions are one node, and nothing is expanded.

A node is an index into `Graph.nodes`. Its operands always have smaller indices, so increasing
order is an order of evaluation and no walk needs recursion.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from prolong.errors import LimitError
from prolong.expressions import limits
from prolong.host import kernel

if TYPE_CHECKING:
    from prolong.expressions.routines import Routine, Routines

# Each node is (operation, a, b). Leaves come first, then one-operand and two-operand nodes.
JET = 0  # derivative b of unknown a
INPUT = 1  # derivative b of input a
PARAMETER = 2  # the parameter a, which has no value
HELD = 3  # the discrete variable a, or with b = 1 its value before an event
TIME = 4
PI = 5
NUMBER = 6  # a / b
NAMED = 7  # node a, as the value of parameter b
POWER = 8  # node a to the integer power b
ROOT = 9  # the principal b-th root of node a
CALL = 10  # FUNCTIONS[b] of node a
ADD = 11
SUB = 12
MUL = 13
DIV = 14
# The switches. The mathematics sees one mode at a time, and so neither these nor HELD.
LESS = 15  # 1 if a < b, and else 0. A change is an event
LESS_NOW = 16  # the same, with no event
FLOOR = 17  # the largest integer up to a / b, with no event
PAIR = 18  # the two branches of a choice
CHOICE = 19  # the first of the pair b if a is not 0, and else the second
# Calls of functions that stay functions. The mathematics does not see these either.
ARGUMENT = 20  # the list a, and then node b. A list begins with the number 0
APPLY = 21  # the routine whose code is the number a, on the list b

RELATIONS = (LESS, LESS_NOW)
# What has a new value on the other side of a boundary.
STEPS = (LESS, LESS_NOW, FLOOR)
SWITCHES = (*STEPS, PAIR, CHOICE)
# The leaves that a point gives a value to, apart from the time.
VARIABLES = (JET, INPUT, PARAMETER)

FUNCTIONS = ("sin", "cos", "tan", "exp", "log", "sinh", "cosh", "tanh", "atan")

_ALL, _JETS, LEAVES = range(APPLY + 1), range(JET + 1), range(NUMBER)

_TWINS = ("node", "number", "add", "sub", "mul", "div", "jets")

Node = tuple[int, int, int]
Rational = int | Fraction


def bit_size(value: Rational) -> int:
    """The bits in the longer of the numerator and the denominator."""
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _exact_root(value: int, degree: int) -> int | None:
    """By Newton's method from above."""
    root = 1 << value.bit_length() // degree + 1
    while root**degree > value:
        root = ((degree - 1) * root + value // root ** (degree - 1)) // degree
    return root if root**degree == value else None


def _fold(op: int, a: Rational, b: Rational) -> Rational | None:
    """The value of an operation on rationals, or None where it is irrational."""
    if op == ADD:
        return a + b
    if op == SUB:
        return a - b
    if op == MUL:
        return a * b
    if op == DIV:
        return Fraction(a) / b
    if op > DIV:
        return a // b if op == FLOOR else int(a < b) if op < FLOOR else None
    if op == POWER:
        if (bit_size(a) - 1) * abs(int(b)) > limits.NUMBER_BITS:
            raise _too_large()
        return Fraction(a) ** int(b)
    if op == ROOT and a >= 0:
        top, bottom = _exact_root(a.numerator, int(b)), _exact_root(a.denominator, int(b))
        return None if top is None or bottom is None else Fraction(top, bottom)
    if op == CALL and a == (FUNCTIONS[int(b)] == "log"):
        return int(FUNCTIONS[int(b)] in ("cos", "exp", "cosh"))
    return a if op == NAMED else None


def _folded(op: int, a: Rational, b: Rational) -> Rational | None:
    """The same as a graph keeps it: within the limit, and an `int` if it is whole."""
    if (value := _fold(op, a, b)) is None:
        return None
    if bit_size(value) > limits.NUMBER_BITS:
        raise _too_large()
    return value.numerator if value.denominator == 1 else value


def _too_large() -> LimitError:
    return LimitError(f"a number here has more than {limits.NUMBER_DIGITS} digits, the limit")


class Graph:
    """The nodes of one model, and of whatever is derived from it."""

    routines: "Routines | None" = None

    def __init__(self) -> None:
        self.rational: dict[int, Rational] = {}
        # Node -> the function and the arguments that it was written as, such as abs and x.
        self.spellings: dict[int, tuple[str, tuple[int, ...]]] = {}
        self.has_switches = False
        # With a kernel these three stay empty.
        self.derivatives: dict[tuple[int, int], int] = {}
        self._made: list[Node] = []
        self._index: dict[Node, int] = {}
        self._keep_in(kernel.compiled and kernel.compiled.Flat(self.rational, _fold, _folded))
        self.zero = self.number(0)
        self.one = self.number(1)

    def _keep_in(self, flat: Any) -> None:
        """The kernel, if there is one, keeps the nodes and stands in for some methods."""
        self.flat = flat
        self.nodes: Sequence[Node] = flat or self._made
        vars(self).update({name: getattr(flat, name) for name in _TWINS if flat})

    def __getstate__(self) -> tuple[Any, ...]:
        return self.nodes[:], self.spellings, self.has_switches, self.routines

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        Graph.__init__(self)
        nodes, self.spellings, self.has_switches, self.routines = state
        for op, a, b in nodes:
            self.number(Fraction(a, b)) if op == NUMBER else self.node(op, a, b)

    def copy(self) -> "Graph":
        """A graph with the same nodes, which can grow without changing this one."""
        other = object.__new__(Graph)
        vars(other).update(vars(self))
        other.rational, other.spellings = self.rational.copy(), self.spellings.copy()
        other.derivatives = self.derivatives.copy()
        other._made, other._index = self._made.copy(), self._index.copy()
        other._keep_in(self.flat and self.flat.copy(other.rational))
        return other

    def exported(
        self, roots: Sequence[int], other: "Graph", leaves: Mapping[int, int] | None = None
    ) -> list[int]:
        """The same expressions as nodes of another graph, where some `leaves` have other nodes."""
        images = dict(leaves or {})
        other.has_switches |= self.has_switches
        for node in self.cone(roots):
            op, a, b = self.nodes[node]
            if node in images:
                continue
            if node in self.rational:
                images[node] = other.number(self.rational[node])
            else:
                left, right = images[a] if op > NUMBER else a, images[b] if op >= ADD else b
                images[node] = other.node(op, left, right)
        return [images[root] for root in roots]

    def node(self, op: int, a: int = 0, b: int = 0) -> int:
        """The node as written: `0*x''` stays, because a model's order is what its text shows."""
        key = (op, a, b)
        found = self._index.get(key)
        if found is not None:
            return found
        found = len(self.nodes)
        rational = self.rational
        if op > NUMBER and a in rational and (op < ADD or b in rational):
            value = _folded(op, rational[a], b if op < ADD else rational[b])
            if value is not None:
                rational[found] = value
        self._index[key] = found
        self._made.append(key)
        return found

    def number(self, value: Rational) -> int:
        found = self.node(NUMBER, value.numerator, value.denominator)
        self.rational[found] = value.numerator if value.denominator == 1 else value
        return found

    def call(self, function: str, a: int) -> int:
        return self.node(CALL, a, FUNCTIONS.index(function))

    def add(self, a: int, b: int) -> int:
        return self.combine(ADD, a, b)

    def sub(self, a: int, b: int) -> int:
        return self.combine(SUB, a, b)

    def mul(self, a: int, b: int) -> int:
        return self.combine(MUL, a, b)

    def div(self, a: int, b: int) -> int:
        return self.combine(DIV, a, b)

    def neg(self, a: int) -> int:
        return self.combine(SUB, self.zero, a)

    def scale(self, factor: Rational, a: int) -> int:
        return a if factor == 1 else self.combine(MUL, self.number(factor), a)

    def power(self, a: int, exponent: int) -> int:
        if exponent in (0, 1):
            return a if exponent else self.one
        return self.node(POWER, a, exponent)

    def total(self, terms: Iterable[int]) -> int:
        result = self.zero
        for term in terms:
            result = self.combine(ADD, result, term)
        return result

    def combine(self, op: int, a: int, b: int) -> int:
        """A two-operand node for derived expressions, with zeros, ones and numbers folded."""
        if op > DIV:
            return self._switch(op, a, b)
        if self.flat:
            found: int = self.flat.combine(op, a, b)
            return found
        left, right = self.rational.get(a), self.rational.get(b)
        if left is None and right is None:
            if a == b and op == SUB:
                return self.zero
        elif left is not None and right is not None:
            value = _fold(op, left, right)
            assert value is not None
            return self.number(value)
        elif op in (ADD, SUB):
            if right == 0:
                return a
            if left == 0 and op == ADD:
                return b
        elif left == 0 or (right == 0 and op == MUL):
            return self.zero
        elif right == 1:
            return a
        elif left == 1 and op == MUL:
            return b
        return self.node(op, a, b)

    def choice(self, condition: int, then: int, otherwise: int) -> int:
        return self._switch(CHOICE, condition, self.node(PAIR, then, otherwise))

    def apply(self, code: int, arguments: Iterable[int]) -> int:
        chain = self.zero
        for argument in arguments:
            chain = self.node(ARGUMENT, chain, argument)
        return self._switch(APPLY, self.number(code), chain)

    def called(self, node: int) -> "tuple[Routine, list[int]]":
        """The routine and the arguments of a call."""
        assert self.routines is not None
        (_, code, chain), arguments = self.nodes[node], []
        while chain != self.zero:
            _, chain, argument = self.nodes[chain]
            arguments.append(argument)
        return self.routines[int(self.rational[code])], arguments[::-1]

    def calls(self, roots: Iterable[int]) -> list[int]:
        """The calls of routines that the expressions hold, inner ones first."""
        return [] if self.routines is None else self.cone(roots, range(APPLY, APPLY + 1))

    def operands(self, node: int) -> tuple[int, ...]:
        op, a, b = self.nodes[node]
        return () if op <= NUMBER else (a, b) if op >= ADD else (a,)

    def _switch(self, op: int, a: int, b: int) -> int:
        rational = self.rational
        if op == APPLY and self.routines is not None and not self.cone([b], range(PI)):
            return self.routines.constant(self, self.node(op, a, b))
        if op == CHOICE:
            _, then, otherwise = self.nodes[b]
            if a in rational or rational.get(then, (then,)) == rational.get(
                otherwise, (otherwise,)
            ):
                return then if rational.get(a) else otherwise
        elif op < FLOOR and a == b:
            return self.zero
        found = self.node(op, a, b)
        self.has_switches |= found not in rational
        return self.number(rational[found]) if found in rational else found

    @property
    def undefined(self) -> int:
        """Stands for a division by zero in a branch that may never be taken."""
        return self.node(ROOT, self.number(-1), 2)

    def cone(self, roots: Iterable[int], operations: range = _ALL) -> list[int]:
        """The nodes that the roots need, in order of evaluation. A rational node ends a path."""
        if self.flat:
            found: list[int] = self.flat.cone(list(roots), operations.start, operations.stop)
            return found
        nodes, rational = self.nodes, self.rational
        seen = set(roots)
        found = list(seen)
        for node in found:
            op, a, b = nodes[node]
            if op > NUMBER and node not in rational:
                if a not in seen:
                    seen.add(a)
                    found.append(a)
                if op >= ADD and b not in seen:
                    seen.add(b)
                    found.append(b)
        found.sort()
        return found if operations is _ALL else [k for k in found if nodes[k][0] in operations]

    def above(self, roots: Iterable[int], nodes: Iterable[int]) -> list[int]:
        """The part of the cone that is one of the nodes, or holds one."""
        if self.flat:
            found: list[int] = self.flat.above(list(roots), list(nodes))
            return found
        cone = self.cone(roots)
        return list(filter(self.holders(cone, nodes).__contains__, cone))

    def jets(self, *roots: int) -> list[int]:
        """The derivatives of unknowns that the roots mention."""
        return self.cone(roots, _JETS)

    def functions(self, roots: Iterable[int]) -> list[int]:
        """The roots and function calls that the expressions hold, inner ones first."""
        return [node for node in self.cone(roots, range(ROOT, ADD)) if node not in self.rational]

    def branch_points(self, roots: Iterable[int]) -> list[int]:
        """The roots, logarithms and inverse functions among those: each has a principal branch."""
        return [
            node
            for node in self.functions(roots)
            if self.nodes[node][0] == ROOT or FUNCTIONS[self.nodes[node][2]] in ("log", "atan")
        ]

    def denominators(self, roots: Iterable[int]) -> list[int]:
        """All that the expressions divide by, apart from numbers."""
        roots = list(roots)
        own = (node for op in (POWER, DIV) for node in self.cone(roots, range(op, op + 1)))
        parts = map(self.nodes.__getitem__, sorted(own))
        found = [
            b if op == DIV else a for op, a, b in parts if op == DIV or (op == POWER and b < 0)
        ]
        return [node for node in dict.fromkeys(found) if node not in self.rational]

    def substitute(self, roots: Iterable[int], images: dict[int, int]) -> list[int]:
        """The roots, with each key of `images` replaced by its value."""
        roots = list(roots)
        images = dict(images)
        for node in self.cone(roots):
            if node not in images:
                self.carry(node, images)
        for node in self.spellings.keys() & images.keys():
            name, arguments = self.spellings[node]
            if self.nodes[images[node]][0] == self.nodes[node][0]:
                self.spellings[images[node]] = name, tuple(images.get(a, a) for a in arguments)
        return [images.get(root, root) for root in roots]

    def carry(self, node: int, images: dict[int, int]) -> None:
        """Give `node` an image, if one of its operands has one."""
        op, a, b = self.nodes[node]
        if op >= ADD and (a in images or b in images):
            images[node] = self.combine(op, images.get(a, a), images.get(b, b))
        elif NUMBER < op < ADD and a in images:
            images[node] = self.node(op, images[a], b)

    def degrees(self, roots: Iterable[int], variables: Iterable[int]) -> list[float]:
        """The degree of each root in the variables, as written.

        It is infinite where a variable stands in a denominator or under a function.
        """
        roots = list(roots)
        if self.flat:
            found: list[float] = self.flat.degrees(roots, list(variables))
            return found
        degree = self.holders(self.cone(roots), variables)
        return [degree.get(root, 0) for root in roots]

    def is_linear(self, roots: Iterable[int], variables: Iterable[int]) -> bool:
        return max(self.degrees(roots, variables), default=0) <= 1

    def holders(self, cone: list[int], variables: Iterable[int]) -> dict[int, float]:
        """Each node of the cone that holds one of the variables, and its degree in them."""
        degree: dict[int, float] = dict.fromkeys(variables, 1)
        nodes, infinite = self.nodes, float("inf")
        for node in cone:
            op, a, b = nodes[node]
            if node in self.rational:
                continue
            if DIV < op < PAIR or op == APPLY:
                if a in degree or b in degree:
                    degree[node] = infinite
            elif op >= ADD:
                if b not in degree:
                    if a in degree:
                        degree[node] = degree[a]
                elif op == MUL:
                    degree[node] = degree.get(a, 0) + degree[b]
                else:
                    degree[node] = infinite if op == DIV else max(degree.get(a, 0), degree[b])
            elif op > NUMBER and a in degree:
                degree[node] = degree[a] * b if op == POWER and b > 0 else infinite
        return degree
