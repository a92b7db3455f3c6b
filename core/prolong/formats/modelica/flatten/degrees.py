"""The limit on the degree of an equation, past which a random point would show little."""

from collections.abc import Iterable, Sequence

from prolong.errors import LimitError
from prolong.expressions import limits
from prolong.expressions.graph import ARGUMENT, DIV, MUL, NUMBER, PI, POWER, STEPS, Graph
from prolong.formats.modelica.flat import Equation
from prolong.formats.modelica.progress import Progress


def degrees(graph: Graph, roots: Iterable[int]) -> dict[int, int]:
    """Of each node that they hold, with numerator and denominator counted together."""
    degree: dict[int, int] = {}
    for node in graph.cone(roots):
        op, a, b = graph.nodes[node]
        if op <= NUMBER or node in graph.rational or op in STEPS:
            degree[node] = int(op <= PI)
        elif op in (MUL, DIV):
            degree[node] = degree[a] + degree[b]
        elif op == ARGUMENT:
            degree[node] = max(degree[a], 2 * degree[b])
        else:
            factor = abs(b) if op == POWER else 1
            degree[node] = factor * max(degree[part] for part in graph.operands(node))
    return degree


def check_degrees(graph: Graph, equations: Sequence[Equation], progress: Progress) -> None:
    """The graph also holds the bodies of the functions that stay functions, which do not count."""
    if graph.flat and not graph.flat.exceeds(limits.DEGREE):
        return
    degree = degrees(graph, (side for equation in equations for side in equation[:2]))
    for left, right, position, *_ in equations:
        if max(degree[left], degree[right]) > limits.DEGREE:
            progress.position = position
            raise progress.error(
                f"the degree of this expression is above {limits.DEGREE}, the limit.", LimitError
            )
