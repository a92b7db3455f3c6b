"""Checks that the algebraic form of a model's functions has lost no identity on a component.

By Ax's theorem (1971), exponentials of functions are as independent as their algebraic form
assumes, unless a rational combination of those functions is constant. The test here is
sufficient, not necessary: where it fails, the numerical route takes over.
"""

from itertools import combinations
from math import gcd

from prolong.algebra.functions import AlgebraicForm, Atom
from prolong.algebra.primes import is_prime
from prolong.expressions.calculus import derivative, gradient
from prolong.expressions.graph import JET, NUMBER, PI, POWER, Graph
from prolong.index.tangent import WitnessTangent
from prolong.interface import Row
from prolong.solutions.witness.failures import IdentityError

_LONGEST_SERIES = 64


def check_identities(tangent: WitnessTangent, functions: AlgebraicForm, levels: int) -> None:
    """Raises `IdentityError` unless the exponents of each family are independent."""
    graph = functions.graph
    constants = []
    families: dict[bool, tuple[list[int], list[int]]] = {False: ([], []), True: ([], [])}
    for atom in functions.atoms:
        kinds = {graph.nodes[node][0] for node in graph.cone([atom.argument])}
        if atom.kind == "root" and graph.nodes[atom.argument][0] == POWER:
            raise IdentityError
        if min(kinds) >= PI:
            constants.append(atom)
        else:
            families[atom.kind in ("angle", "atan")][JET in kinds].append(_exponent(graph, atom))
    if not _constants_are_independent(graph, constants):
        raise IdentityError
    for known, unknown in families.values():
        length = 2
        while not _independent(tangent, known, unknown, levels, length):
            if length > min(len(known) + len(unknown), _LONGEST_SERIES):
                raise IdentityError
            length *= 2


def _exponent(graph: Graph, atom: Atom) -> int:
    if atom.kind == "root":
        return graph.call("log", atom.argument)
    return atom.argument if atom.kind in ("exp", "angle") else atom.meanings[0]


def _constants_are_independent(graph: Graph, atoms: list[Atom]) -> bool:
    """True for functions of rationals that are known, or conjectured by Schanuel, to be so."""
    radicands = []
    for atom in atoms:
        value = graph.rational.get(atom.argument)
        if value is None or atom.kind == "atan":
            return False
        if atom.kind in ("log", "root"):
            if value < 0 or (
                atom.kind == "root" and not is_prime(graph.nodes[atom.meanings[0]][2])
            ):
                return False
            radicands.append(value.numerator * value.denominator)
    return all(gcd(a, b) == 1 for a, b in combinations(radicands, 2))


def _independent(
    tangent: WitnessTangent, known: list[int], unknown: list[int], levels: int, length: int
) -> bool:
    """A constant combination has no rate of change, and no gradient along the solutions."""
    graph, n = tangent.witness.point.space.graph, tangent.unknowns
    rates = [derivative(graph, exponent) for exponent in known + unknown]
    if not rates:
        return True
    samples = [{-1 - k: v for k, v in enumerate(jet) if v} for jet in tangent.jets(rates, length)]
    rows = [dict(row) for row in samples[: len(known)]]
    for row, exponent, rate in zip(rows, known, rates, strict=False):
        leaves = [node for node in graph.cone([exponent, rate]) if graph.nodes[node][0] < NUMBER]
        # A rate may be varied in pi, which is transcendental. An angle may not: sin(pi/6) = 1/2.
        slopes = {2 * leaf: node for leaf, node in gradient(graph, rate, leaves).items()}
        varying = [leaf for leaf in leaves if graph.nodes[leaf][0] != PI]
        slopes |= {2 * leaf + 1: node for leaf, node in gradient(graph, exponent, varying).items()}
        for column, jet in zip(slopes, tangent.jets(list(slopes.values()), length), strict=True):
            row.update({column * length + k: value for k, value in enumerate(jet) if value})
    if len(tangent.independent(rows)) < len(known):
        return False
    if not unknown:
        return True
    last: list[Row] = [
        {graph.nodes[jet][2] * n + graph.nodes[jet][1]: values[0] for jet, values in slopes.items()}
        | row
        for slopes, row in zip(tangent.partials(unknown, 1), samples[len(known) :], strict=True)
    ]
    given = tangent.rows(levels) + samples[: len(known)]
    found = tangent.independent(given + last, [len(given)])
    return sum(row >= len(given) for row in found) == len(last)
