"""Parts of a model that are plain numbers in disguise, such as cos(pi/2) and sin(0*t)."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from prolong.algebra.expansion import Symbols
from prolong.algebra.polynomial import Budget, OverBudgetError
from prolong.algebra.signs import never_zero
from prolong.algebra.zero_test import Verdict, constant_nodes, decide
from prolong.expressions.floats import real_value
from prolong.expressions.graph import (
    ADD,
    CALL,
    CHOICE,
    DIV,
    FUNCTIONS,
    LESS,
    MUL,
    NAMED,
    NUMBER,
    PI,
    POWER,
    ROOT,
    SUB,
    TIME,
    Graph,
    Rational,
)

_BUDGET = 300
# Twice the sine, by twelfths of a turn. No other part of a turn has a rational one (Niven, 1956).
_SINES: dict[Rational, int] = {0: 0, 1: 1, 3: 2, 5: 1, 6: 0, 7: -1, 9: -2, 11: -1}
# The same for the tangent, in eighths of a turn.
_TANGENTS: dict[Rational, int] = {0: 0, 1: 1, 3: -1}


class Exposed(NamedTuple):
    roots: list[int]
    # Whether a constant was taken for zero on numerical evidence alone.
    numerical: bool


class UndefinedError(Exception):
    """The expression at this place among the roots has no value anywhere."""

    def __init__(self, place: int, cause: str) -> None:
        super().__init__(cause)
        self.place = place


def exposed(graph: Graph, roots: Sequence[int]) -> Exposed:
    """The same expressions with those numbers put in. Terms keep their place, even times zero."""
    if not graph.cone(roots, range(ROOT, CALL + 1)):
        return Exposed(list(roots), False)
    nodes, rational = graph.nodes, graph.rational
    constants = set(constant_nodes(graph, graph.cone(roots)))
    switches = graph.cone(roots, range(LESS, CHOICE + 1))
    zeros = [node for node, value in rational.items() if not value]
    images: dict[int, int] = {}
    # The nodes that are zero because a factor is, and still show the jets that were written.
    idle: set[int] = set()
    numerical, guarded = False, bool(switches)

    def undefined(node: int, cause: str) -> int:
        if not guarded:
            raise UndefinedError(_user(graph, roots, node), cause) from None
        return graph.undefined

    def vanishes(node: int) -> bool:
        return node in idle or rational.get(node) == 0

    for node in graph.above(roots, [*constants, *switches, *zeros]):
        op, a, b = nodes[node]
        if op <= NUMBER or node in rational:
            continue
        a, b = images.get(a, a), images.get(b, b) if op >= ADD else b
        name = FUNCTIONS[b] if op == CALL else ""
        if (op == DIV and vanishes(b)) or (vanishes(a) and (name == "log" or b < 0)):
            images[node] = undefined(node, "a division by zero, or log(0)")
            continue
        image = node if (op, a, b) == nodes[node] else graph.node(op, a, b)
        if op > DIV:
            image = graph.combine(op, a, b)
        elif op == MUL and (vanishes(a) or vanishes(b)):
            idle.add(image)
        elif op in (ROOT, CALL) and vanishes(a):
            image = graph.node(op, graph.zero, b)
        elif vanishes(a) and op not in (ROOT, CALL) and (op not in (ADD, SUB) or vanishes(b)):
            idle.update([image] if op != POWER or b else [])
        elif node in constants and image not in rational:
            try:
                value, guessed = special_value(graph, image)
            except ZeroDivisionError as error:
                images[node] = undefined(node, str(error))
                continue
            numerical |= guessed
            if value is not None:
                image = graph.number(value)
        if image != node:
            images[node] = image
    return Exposed([images.get(root, root) for root in roots], numerical)


def _user(graph: Graph, roots: Sequence[int], node: int) -> int:
    return next(place for place, root in enumerate(roots) if node in graph.cone([root]))


def special_value(graph: Graph, node: int) -> tuple[Rational | None, bool]:
    """The value if it is a special one, and whether that rests on numerical evidence."""
    op, a, b = graph.nodes[node]
    name = FUNCTIONS[b] if op == CALL else ""
    if name in ("sin", "cos", "tan") and (turns := _multiple_of_pi(graph, a)) is not None:
        if name != "tan":
            twice = _SINES.get((6 * turns + 3 * (name == "cos")) % 12)
            return None if twice is None else Fraction(twice, 2), False
        if 4 * turns % 4 == 2:
            raise ZeroDivisionError("the tangent of a right angle")
        return _TANGENTS.get(4 * turns % 4), False
    if op in (MUL, DIV, NAMED, POWER) or _is_plainly_nonzero(graph, node):
        return None, False
    # Only what has no real value at all differs from every t.
    if never_zero(graph, [graph.sub(node, graph.node(TIME))]) is not None:
        raise ZeroDivisionError("a root or a logarithm of a negative number")
    verdict = decide(graph, node)
    zero = verdict in (Verdict.ZERO, Verdict.NUMERICALLY_ZERO)
    return 0 if zero else None, verdict is Verdict.NUMERICALLY_ZERO


def _is_plainly_nonzero(graph: Graph, node: int) -> bool:
    """Spares the zero test. A mistake here only leaves a zero for a later step to find."""
    op, a, _ = graph.nodes[node]
    try:
        value, operand = (real_value(graph, part, lambda leaf: 0) for part in (node, a))
    except (ArithmeticError, ValueError):
        return False
    return abs(value) > 1e-6 * (abs(operand) if op in (ADD, SUB) else 1)


def _multiple_of_pi(graph: Graph, node: int) -> Fraction | None:
    symbols = Symbols(graph)
    try:
        ((top, below),) = symbols.expander(Budget(_BUDGET)).quotients([node])
    except OverBudgetError:
        return None
    plain = not below and symbols.leaves == [graph.node(PI)] and list(top.terms) == [1]
    return Fraction(top.terms[1]) if plain else None
