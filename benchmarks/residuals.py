"""Whether two flat models have the same equations, by their residuals at random points.

Tools order the equations differently, turn their signs, and pick different equalities for one set
of connected potentials. So those are compared as sets, and the rest by the sizes of their values.
"""

from math import isnan
from random import Random

import numpy as np

from prolong.expressions.floats import node_value, real_value
from prolong.expressions.graph import HELD, JET, PI, TIME
from prolong.formats.modelica.flatten.spanning import Sets

POINTS = 3
# Tools print parameters with about 16 digits, and residuals lose some of those.
TOLERANCE = 1e-7
_PROBES = ((0.75, 0.75), (-3.0, -3.0), (0.75, 1.25))


def _name(model, op, number):
    plain = model.leaf_name(op, number)
    return model.source.dotted.get(plain, plain).replace(" ", "")


def _is_equality(graph, equation):
    """Of two unknowns, however it is written."""
    leaves = graph.cone([equation], range(PI))
    if [graph.nodes[leaf][::2] for leaf in leaves] != [(JET, 0)] * 2:
        return False
    points = (dict(zip(map(graph.nodes.__getitem__, leaves), own, strict=True)) for own in _PROBES)
    try:
        return [real_value(graph, equation, point.get) == 0 for point in points] == [
            True,
            True,
            False,
        ]
    except ValueError:
        return False


def _equal_sets(model):
    """For each unknown, the first name among those that it is said to equal."""
    sets, nodes = Sets(), model.graph.nodes
    for equation in model.equations:
        if _is_equality(model.graph, equation):
            sets.join(*(_name(model, JET, nodes[jet][1]) for jet in model.graph.jets(equation)))
    names, first = sorted(_name(model, JET, j) for j in range(len(model.unknowns))), {}
    return {name: first.setdefault(sets.find(name), name) for name in names}


def _residuals(model, first, guesses, seed):
    """A value near its guess is likely to be inside the domain of a medium."""
    graph, values = model.graph, {}
    for node in graph.cone(model.equations):
        op, number, order = graph.nodes[node]
        if op >= PI:
            values[node] = node_value(graph, node, values.__getitem__)
            continue
        name = "time" if op == TIME else _name(model, op, number)
        name = first.get(name, name)
        draw = Random(f"{seed} {name} {order}").uniform(0.5, 1.5)
        if op == HELD:
            values[node] = (
                float(draw > 1) if model.events.discrete[number].name.isidentifier() else 0.0
            )
        else:
            values[node] = (
                guesses[name] * (1 + draw / 100) if name in guesses and not order else draw
            )
    sizes = [abs(values[equation]) for equation in model.equations]
    scale = [sum(abs(values.get(side, 0)) for side in sides) for sides in model.sides]
    pairs = zip(sizes, scale, strict=True)
    return sorted(
        np.inf if isnan(size) else 0 if size <= 1e-13 * terms else size for size, terms in pairs
    )


def difference(ours, theirs):
    """In words, or None."""
    first, other = _equal_sets(ours), _equal_sets(theirs)
    if spare := sorted(first.keys() ^ other.keys()):
        return f"{len(spare)} unknowns are in one model only, such as {spare[0]}"
    if len(ours.sides) != len(theirs.sides):
        return f"{len(ours.sides)} equations, and not {len(theirs.sides)}"
    if apart := [name for name in first if first[name] != other[name]]:
        return f"{apart[0]} is equal to other unknowns"
    graph = ours.graph
    given = {k: graph.rational.get(v) for k, v in ours.initial.items() if graph.nodes[k][0] == JET}
    guesses = {first[_name(ours, JET, graph.nodes[k][1])]: float(v) for k, v in given.items() if v}
    for seed in range(POINTS):
        left, right = (_residuals(model, first, guesses, seed) for model in (ours, theirs))
        if (unmatched := _unmatched(left, right)) > 0:
            return f"{unmatched} of {len(left)} residuals differ"
    return None


def _unmatched(left, right):
    """Of two sorted lists, how many of the first have no partner in the second."""
    place, missing = 0, 0
    for value in left:
        while place < len(right) and right[place] < value * (1 - TOLERANCE):
            place += 1
        if place < len(right) and right[place] <= value * (1 + TOLERANCE):
            place += 1
        else:
            missing += 1
    return missing
