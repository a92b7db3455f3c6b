"""The sizes that a model's own numbers suggest for its unknowns and its time.

The terms of a sum should be alike, and the argument of a function should be about 1. In logarithms
these wishes are linear, and they are met by least squares, as Curtis and Reid (1972) scale a
matrix. So a change of units changes each size by just that factor.
"""

from collections.abc import Mapping, Sequence
from math import log10
from typing import NamedTuple

import numpy as np

from prolong.expressions import graph as ops
from prolong.expressions.graph import Graph, Rational

# A value that the user gave counts for this many terms.
_GIVEN = 4
# Sizes within so many powers of ten of 1 are taken as 1, since they are only estimates.
_ORDINARY = 2
_WIDEST = 100
_TIME, _CONSTANT = -1, -2

# The logarithm of a size, as a multiple of that of each unknown's, of the time's, and of 10.
_Form = dict[int, float]


class Units(NamedTuple):
    time: float = 1
    unknowns: Mapping[int, float] = {}

    @property
    def are_ordinary(self) -> bool:
        return {self.time, *self.unknowns.values()} == {1}

    def of(self, unknown: int, order: int = 0) -> float:
        exponent = log10(self.unknowns.get(unknown, 1)) - order * log10(self.time)
        return float(10 ** min(max(exponent, -_WIDEST), _WIDEST))


def natural_units(
    graph: Graph, equations: Sequence[int], values: Mapping[int, float], span: float | None = None
) -> Units:
    """`values` are those of some leaves, and `span` is the length of a run."""
    wishes: list[_Form] = []
    forms: dict[int, _Form | None] = {}
    for node in graph.cone([*equations, *values]):
        forms[node] = _form(graph, node, forms, wishes)
    given = [(forms[leaf], abs(value)) for leaf, value in values.items()]
    for form, size in [*given, ({_TIME: 1.0}, span)]:
        if form and size:
            wishes.append(_sum(_sum({}, form, _GIVEN), {_CONSTANT: log10(size)}, -_GIVEN))
    keys = sorted({_TIME, _CONSTANT}.union(*wishes))
    matrix = np.array([[wish.get(key, 0) for key in keys] for wish in [{}, *wishes]], dtype=float)
    exponents = np.linalg.lstsq(matrix[:, 1:], -matrix[:, 0], rcond=1e-9)[0]
    sizes = {
        key: 10.0 ** min(max(exponent, -_WIDEST), _WIDEST) if abs(exponent) > _ORDINARY else 1.0
        for key, exponent in zip(keys[1:], exponents.tolist(), strict=True)
    }
    return Units(sizes.pop(_TIME), sizes)


def _sum(first: _Form, second: _Form, times: float) -> _Form:
    return {key: first.get(key, 0) + times * second.get(key, 0) for key in first | second}


def _number(value: Rational) -> _Form | None:
    return {_CONSTANT: log10(abs(value.numerator)) - log10(value.denominator)} if value else None


def _form(
    graph: Graph, node: int, forms: Mapping[int, _Form | None], wishes: list[_Form]
) -> _Form | None:
    """None for a 0, which has no size, and for a routine's value, whose size is not known."""
    op, a, b = graph.nodes[node]
    if node in graph.rational:
        return _number(graph.rational[node])
    if op <= ops.NUMBER:
        return {a: 1, _TIME: -b} if op == ops.JET else {_TIME: 1} if op == ops.TIME else {}
    left, right = forms[a], forms[b] if op >= ops.ADD else None
    if op in (ops.ADD, ops.SUB, ops.PAIR, *ops.RELATIONS):
        if left is None or right is None:
            common = right if left is None else left
        else:
            wishes.append(_sum(left, right, -1))
            common = _sum(_sum({}, left, 0.5), right, 0.5)
        return {} if op in ops.RELATIONS else common
    if op in (ops.ARGUMENT, ops.APPLY):
        return None
    if op == ops.CHOICE:
        return right
    if left is None:
        return {} if op == ops.CALL else None
    if op == ops.CALL:
        wishes.append(left)
        return {}
    if op in (ops.NAMED, ops.POWER, ops.ROOT):
        return _sum({}, left, {ops.NAMED: 1, ops.POWER: b, ops.ROOT: 1 / (b or 1)}[op])
    return None if right is None else _sum(left, right, 1 if op == ops.MUL else -1)
