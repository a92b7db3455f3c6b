"""The equations whose ranks count: those without repeated factors."""

from fractions import Fraction
from functools import partial
from random import Random

from prolong.errors import LimitError
from prolong.expressions.dae import Dae
from prolong.expressions.graph import (
    ADD,
    CALL,
    DIV,
    MUL,
    NUMBER,
    POWER,
    ROOT,
    Graph,
)
from prolong_checker.array import Point
from prolong_checker.certificate import Certificate, RejectedError
from prolong_checker.gauge import Gauge, Number, Series
from prolong_checker.moving import moved
from prolong_checker.taylor import Program

_MOST_NEW_NODES = 100_000
HIGHEST_MULTIPLICITY = 64


def lowered(graph: Graph, root: int) -> int:
    """A derivative in which each repeated factor stands once less.

    It is taken in a fixed direction, with each leaf and each function as a variable of its own.
    """
    found, way = dict[int, int](), Random(0)
    for node in graph.cone([root]):
        op, a, b = graph.nodes[node]
        if node in graph.rational:
            found[node] = graph.zero
        elif op < NUMBER or op in (ROOT, CALL):
            found[node] = graph.number(way.randrange(1, 1000))
        elif op == POWER:
            found[node] = graph.mul(graph.scale(b, graph.power(a, b - 1)), found[a])
        elif op == MUL:
            found[node] = graph.add(graph.mul(found[a], b), graph.mul(a, found[b]))
        elif op == DIV:
            found[node] = graph.div(graph.sub(found[a], graph.mul(node, found[b])), b)
        else:
            found[node] = found[a] if op < ADD else graph.combine(op, found[a], found[b])
    return found[root]


def simple_equations(model: Dae, certificate: Certificate) -> dict[int, int]:
    """By the place of each equation with a multiple root, one that should have a simple one.

    No expression comes from the certificate, since it could hide a term below any precision.
    """
    places, found = {str(place + 1): place for place in range(len(model.equations))}, {}
    largest = len(model.graph.nodes) + _MOST_NEW_NODES
    for key, count in certificate.multiplicities.items():
        if key not in places or not 1 < count <= HIGHEST_MULTIPLICITY:
            raise RejectedError("its multiplicities do not fit the model")
        node = model.equations[places[key]]
        for _ in range(count - 1):
            found[places[key]] = node = lowered(model.graph, node)
            if len(model.graph.nodes) > largest:
                raise LimitError(f"{model.name}: its multiple roots are too large for the checker.")
    return found


def check_same_zeros(
    model: Dae, written: int, simple: int, at: tuple[Point, Point], gauge: Gauge
) -> None:
    """Near the point, `written` is a power of `simple` times a factor that is not zero.

    That is so if it vanishes to one order, both at the point and at a random zero of `simple`.
    """
    graph = model.graph
    leaves = [
        k
        for k in graph.cone([written])
        if graph.nodes[k][0] < NUMBER and graph.nodes[k][:2] in at[0]
    ]
    degree = graph.holders(graph.cone([written]), leaves).get(written, 0)
    length = int(min(degree, HIGHEST_MULTIPLICITY)) + 1
    way = {leaf: gauge.number(Fraction(gauge.random.uniform(1, 2))) for leaf in leaves}

    def on_line(point: Point, shift: Number, leaf: int, n: int) -> Series:
        op, a, b = graph.nodes[leaf]
        slope = way[leaf] * (abs(at[0][op, a][b]) or 1)
        return [point[op, a][b] + shift * slope, slope, *[0 * slope] * n][:n]

    def order(point: Point, twin: Point, shift: Number) -> int:
        program = Program(graph, [written], [length], gauge)
        plain = program.values(partial(on_line, point, shift)).series[written]
        nearby = shift + gauge.share
        shaken = program.values(partial(on_line, twin, nearby), gauge.shaken).series[written]
        pairs = enumerate(zip(plain, shaken, strict=True))
        return next((k for k, pair in pairs if not gauge.is_zero(*pair)), 0)

    other, shift = moved(at[0], gauge), 0
    newton = Program(graph, [simple], [2], gauge)
    for _ in range(gauge.bits.bit_length()):
        series = newton.values(partial(on_line, other, shift)).series[simple]
        shift -= series[0] / [*series, 0][1]
    if not 0 < order(*at, 0) == order(other, other, shift):
        raise RejectedError("an equation that it gives has other solutions than the model's")
