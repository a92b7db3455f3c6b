"""Derivatives as new nodes of the graph. The k-th derivative adds O(k²) nodes for each old one."""

from collections import defaultdict
from math import comb

from prolong.expressions.graph import (
    ADD,
    APPLY,
    CALL,
    CHOICE,
    DIV,
    FUNCTIONS,
    INPUT,
    JET,
    MUL,
    NAMED,
    NUMBER,
    PAIR,
    POWER,
    ROOT,
    SUB,
    TIME,
    Graph,
)


def slope(graph: Graph, node: int) -> int:
    """The derivative of a one-operand node with respect to its operand.

    This is the only table of slopes: a tape evaluates these nodes too. A call of a routine has
    several operands, so for that it is the derivative in time.
    """
    op, a, b = graph.nodes[node]
    if op == APPLY and graph.routines is not None:
        return graph.routines.rate(graph, node)
    if op == NAMED:
        return graph.one
    if op == POWER:
        return graph.scale(b, graph.power(a, b - 1))
    if op == ROOT:
        # In this form the slope at 0 is infinite, and not 0/0.
        return graph.div(graph.one, graph.scale(b, graph.power(node, b - 1)))
    assert op == CALL
    match FUNCTIONS[b]:
        case "sin":
            return graph.call("cos", a)
        case "cos":
            return graph.neg(graph.call("sin", a))
        case "tan":
            return graph.add(graph.one, graph.power(node, 2))
        case "log":
            return graph.div(graph.one, a)
        case "sinh":
            return graph.call("cosh", a)
        case "cosh":
            return graph.call("sinh", a)
        case "tanh":
            return graph.sub(graph.one, graph.power(node, 2))
        case "atan":
            return graph.div(graph.one, graph.add(graph.one, graph.power(a, 2)))
    return node


def derivative(graph: Graph, root: int, order: int = 1) -> int:
    """The total derivative of that order with respect to time."""
    if order == 0:
        return root
    if graph.flat:
        found: int = graph.flat.derivative(graph, slope, root, order)
        return found
    known, nodes, rational = graph.derivatives, graph.nodes, graph.rational
    pending = [(root, order)]
    while pending:
        key = node, k = pending[-1]
        op, a, b = nodes[node]
        if key in known:
            pass
        elif op <= INPUT:
            known[key] = graph.node(op, a, b + k)
        elif op <= NAMED or DIV < op < PAIR or node in rational:
            known[key] = graph.one if op == TIME and k == 1 else graph.zero
        else:
            if op in (ADD, SUB, PAIR):
                needs = [(a, k), (b, k)]
            elif op == CHOICE:
                needs = [(b, k)]
            elif op == APPLY:
                b = slope(graph, node)
                needs = [(b, k - 1)] if k > 1 else []
            elif op == DIV:
                needs = [(a, k), *_run(b, k), *_run(node, k - 1)]
            elif op == MUL:
                needs = [*_run(a, k), *_run(b, k)]
            else:
                b = slope(graph, node)
                needs = [*_run(a, k), *_run(b, k - 1)]
            missing = [need for need in needs if need not in known]
            if missing:
                pending += missing
                continue
            known[key] = _rule(graph, node, b, k)
        pending.pop()
    return known[root, order]


def _run(node: int, last: int) -> list[tuple[int, int]]:
    return [(node, k) for k in range(last, 0, -1)]


def _rule(graph: Graph, node: int, b: int, k: int) -> int:
    """Leibniz's rule. For a one-operand node, `b` is its slope."""
    op, a, _ = graph.nodes[node]
    known = graph.derivatives
    if op == APPLY:
        return known[b, k - 1] if k > 1 else b
    if op in (ADD, SUB, PAIR, CHOICE):
        return graph.combine(op, a if op == CHOICE else known[a, k], known[b, k])

    def term(weight: int, u: int, i: int, v: int, j: int) -> int:
        return graph.scale(weight, graph.mul(known[u, i] if i else u, known[v, j] if j else v))

    if op == MUL:
        return graph.total(term(comb(k, i), a, k - i, b, i) for i in range(k + 1))
    if op == DIV:
        lower = graph.total(term(comb(k, i), node, i, b, k - i) for i in range(k))
        return graph.div(graph.sub(known[a, k], lower), b)
    return graph.total(term(comb(k - 1, i), b, i, a, k - i) for i in range(k))


def gradient(graph: Graph, root: int, variables: list[int] | None = None) -> dict[int, int]:
    """The partial derivatives of `root` in the given leaves, by default in all its jets."""
    if graph.flat:
        found: dict[int, int] = graph.flat.gradient(graph, slope, root, variables)
        return found
    nodes, cone = graph.nodes, graph.cone([root])
    if variables is None:
        variables = [node for node in cone if nodes[node][0] == JET]
    active = graph.holders(cone, variables)
    weights = {root: graph.one}

    def credit(node: int, amount: int, op: int = ADD) -> None:
        if node in active:
            weights[node] = graph.combine(op, weights.get(node, graph.zero), amount)

    for node in reversed(cone):
        op, a, b = nodes[node]
        if op <= NUMBER or node not in active or node not in weights:
            continue
        weight = weights[node]
        if op in (ADD, SUB):
            credit(a, weight)
            credit(b, weight, op)
        elif op == MUL:
            credit(a, graph.mul(weight, b))
            credit(b, graph.mul(weight, a))
        elif op == DIV:
            share = graph.div(weight, b)
            credit(a, share)
            credit(b, graph.mul(share, node), SUB)
        else:
            credit(a, graph.mul(weight, slope(graph, node)))
    return {
        leaf: weights[leaf] for leaf in variables if weights.get(leaf, graph.zero) != graph.zero
    }


def collected(graph: Graph, root: int) -> int:
    """A sum without its terms that cancel. Products and functions are not looked into."""
    nodes, rational = graph.nodes, graph.rational
    # The weights are nodes too, as the kernel remembers what it has computed of numbers.
    weights, terms = defaultdict(lambda: graph.zero, {root: graph.one}), {}
    for node in reversed(graph.cone([root])):
        if (weight := weights.get(node)) is None:
            continue
        op, a, b = nodes[node]
        if node in rational or op < ADD:
            terms[node] = weight
        elif op in (ADD, SUB):
            weights[a] = graph.add(weights[a], weight)
            weights[b] = (graph.add if op == ADD else graph.sub)(weights[b], weight)
        elif b in rational:
            weights[a] = graph.add(weights[a], (graph.mul if op == MUL else graph.div)(weight, b))
        elif op == MUL and a in rational:
            weights[b] = graph.add(weights[b], graph.mul(weight, a))
        else:
            terms[node] = weight
    if all(weight != graph.zero or node in rational for node, weight in terms.items()):
        return root
    result = graph.zero
    for node, weight in reversed(terms.items()):
        if rational[weight].numerator > 0:
            result = graph.add(result, node if weight == graph.one else graph.mul(weight, node))
        else:
            size = graph.neg(weight)
            result = graph.sub(result, node if size == graph.one else graph.mul(size, node))
    return result
