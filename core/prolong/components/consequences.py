"""Evidence that an expression vanishes on every solution, without knowing the components."""

from collections.abc import Sequence
from functools import partial

from prolong.algebra.signs import never_zero
from prolong.algebra.zero_test import Verdict, decide
from prolong.engines.point import Point
from prolong.expressions.calculus import derivative, gradient
from prolong.expressions.graph import CALL, FUNCTIONS, JET, NUMBER
from prolong.solutions.system import System
from prolong.structure.offsets import highest_orders

_MOST_ROUNDS = 40
_MOST_NODES = 300_000
_MOST_EQUATIONS = 200
_ATAN, _TAN = ((CALL, FUNCTIONS.index(name)) for name in ("atan", "tan"))


def neighbours(system: System, question: int) -> list[list[int]]:
    """Growing sets of equations, by number, from those in the question's unknowns outwards."""
    graph, signature = system.graph, system.signature
    unknowns = set(highest_orders(graph, graph.jets(question)))
    found: list[list[int]] = []
    while not found or len(found[-1]) <= _MOST_EQUATIONS:
        inside = [i for i, row in enumerate(signature) if unknowns.issuperset(row)]
        if found and inside == found[-1]:
            break
        found.append(inside)
        unknowns = unknowns.union(*(row for row in signature if not unknowns.isdisjoint(row)))
    return [group for group in found if group]


class Substitution:
    """The equations that give a jet outright, as rules for it and its derivatives."""

    def __init__(self, system: System, among: Sequence[int]) -> None:
        self.graph = graph = system.graph
        self.rules: dict[int, tuple[int, int]] = {}
        self.rest = []
        for i in sorted(among, key=lambda i: len(system.signature[i])):
            row, (c, d, _) = system.signature[i], system.offsets
            equation = system.equations[i]
            tops = [
                graph.node(JET, j, q)
                for j, q in row.items()
                if q + c[i] == d[j] and j not in self.rules
            ]
            slopes = gradient(graph, equation, sorted(tops, key=lambda jet: -graph.nodes[jet][2]))
            degrees = partial(graph.degrees, [equation])
            plain = (jet for jet, slope in slopes.items() if graph.rational.get(slope))
            if (jet := next((jet for jet in plain if degrees([jet]) == [1]), None)) is None:
                self.rest.append(equation)
                continue
            (others,) = graph.substitute([equation], {jet: graph.zero})
            self.rules[graph.nodes[jet][1]] = (
                graph.nodes[jet][2],
                graph.div(graph.neg(others), slopes[jet]),
            )

    def applied(self, roots: list[int]) -> list[int] | None:
        """None if the rules go round in a circle, or the expressions grow too large."""
        graph, limit = self.graph, len(self.graph.nodes) + _MOST_NODES
        for _ in range(_MOST_ROUNDS):
            images = {}
            for jet in graph.jets(*roots):
                _, j, order = graph.nodes[jet]
                if j in self.rules and order >= self.rules[j][0]:
                    images[jet] = derivative(graph, self.rules[j][1], order - self.rules[j][0])
                    if order > self.rules[j][0] + 12 or len(graph.nodes) > limit:
                        return None
            if not images:
                return roots
            roots = graph.substitute(roots, images)
        return None


def is_identity(system: System, node: int) -> str | None:
    """The kind of guarantee with which it is zero for all values, if it is."""
    graph = system.graph
    verdict = decide(graph, node, system.intent.time)
    if verdict is not Verdict.NUMERICALLY_ZERO:
        return "probable" if verdict is Verdict.ZERO else None
    # Values at some points speak for all only where no branch point lies between them.
    edges = [
        graph.nodes[part][1]
        for part in graph.branch_points([node])
        if graph.nodes[part][::2] != _ATAN
    ]
    inner = [graph.nodes[part][1] for part in graph.branch_points([node])]
    poles = [part for part in graph.functions(inner) if graph.nodes[part][::2] == _TAN]
    guards = edges + graph.denominators(inner)
    return (
        None
        if poles or any(never_zero(graph, [guard]) is None for guard in guards)
        else "numerical"
    )


def is_combination(system: System, question: int, equations: Sequence[int]) -> bool:
    """Whether the question is a sum of constant multiples of the equations.

    Each function is a symbol of its own. The gradients at one random point fix the multiples, and
    a second point must bear them out.
    """
    graph, roots = system.graph, system.with_free_functions([*equations, question])
    leaves = [node for node in graph.cone(roots) if graph.nodes[node][0] < NUMBER]
    arithmetic = system.modular()
    one, other = Point(system.space, arithmetic), Point(system.space, arithmetic)
    try:
        rows, values = one.jacobian(roots, leaves), other.values(roots)
    except ZeroDivisionError:
        return False
    basis = [k for k in one.independent(rows) if k < len(equations)]
    both = [rows[k] | ({-1: values[k]} if values[k] else {}) for k in (*basis, len(equations))]
    return len(one.independent(both, [len(both)])) == len(basis)


def follows_by_algebra(system: System, question: int, levels: int) -> str | None:
    """The kind of guarantee if the equations and `levels` - 1 derivatives of each give it."""
    graph, groups = system.graph, neighbours(system, question)
    near = groups[-1] if groups else []
    if kind := is_identity(system, question):
        return kind
    highest = max(highest_orders(graph, graph.jets(question)).values(), default=0)
    plain = [
        derivative(graph, system.equations[i], k)
        for i in near
        for k in range(highest + 2 - max(system.signature[i].values(), default=highest))
    ]
    if is_combination(system, question, plain):
        return "probable"
    rules = Substitution(system, near)
    if (alone := rules.applied([question])) is None:
        return None
    if kind := is_identity(system, alone[0]):
        return kind
    for count in range(1, min(levels, 8) + 1):
        rest = rules.applied([derivative(graph, e, k) for k in range(count) for e in rules.rest])
        if not rest:
            break
        if is_combination(system, alone[0], rest):
            return "probable"
    return None
