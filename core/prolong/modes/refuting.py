"""Proofs that a start cannot be in a mode: in none at all, or in any but one."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import islice, product

from prolong.algebra.real_arithmetic import Facts
from prolong.errors import FixError
from prolong.expressions.graph import HELD, RELATIONS, SWITCHES, TIME
from prolong.modes.conditions import Fixing, Mode, all_modes, gap_of
from prolong.solutions.start.conflicts import Premises, conflict_among
from prolong.solutions.system import System
from prolong.strategy import SMALL

_MOST_MODES = 32
# Any share of the time's unit would do. A small one keeps a function of time to one sign.
_SOON = 1e-3


def conflict_in_every_mode(whole: System) -> FixError | None:
    """Discrete variables count as free, which can only hide a conflict."""
    model, graph, time = whole.model, whole.graph, whole.intent.time
    if not whole.intent.binds:
        return None
    is_small = len(model.sides) <= SMALL
    modes = list(islice(all_modes(model, model.equations, {}, time), (_MOST_MODES + 1) * is_small))
    if not 0 < len(modes) <= _MOST_MODES:
        # The equations without switches hold in every mode.
        switching = [
            k for k in graph.cone(model.equations) if graph.nodes[k][0] in (HELD, *SWITCHES)
        ]
        switched = set(graph.above(model.equations, switching))
        common = [row for row in model.equations if row not in switched]
        return conflict_among(whole, [Premises(whole, common)], None)
    premises = []
    for mode in modes:
        fixing = Fixing(model, mode, {})
        edges = [gap_of(fixing, k, holds) for k, holds in mode.items() if graph.nodes[k][0] != HELD]
        premises.append(Premises(whole, fixing.all(model.equations), edges))
    return conflict_among(whole, premises, None)


def only_sides_left(whole: System, values: Mapping[int, int], atoms: Sequence[int]) -> Mode | None:
    """The truths of these relations just after the start, if all others are refuted there.

    `values` has a number for each other switch.
    """
    model, graph = whole.model, whole.graph
    are_relations = all(graph.nodes[atom][0] in RELATIONS for atom in atoms)
    if not are_relations or 2 ** len(atoms) > _MOST_MODES or len(model.sides) > SMALL:
        return None
    start, soon = (Fraction(repr(float(v))) for v in (whole.intent.time, _SOON * whole.units.time))
    since = graph.sub(graph.node(TIME), graph.number(start))
    known = {atom: value != graph.zero for atom, value in values.items()}
    left = []
    for truths in product((False, True), repeat=len(atoms)):
        sides = dict(zip(atoms, truths, strict=True))
        fixing = Fixing(model, known | sides, values)
        facts = Facts(graph).require(">", [since, graph.sub(graph.number(soon), since)])
        for atom, holds in sides.items():
            facts.require(">" if holds else ">=", [gap_of(fixing, atom, holds)])
        if facts.require("=", fixing.all(model.equations)).decide().holds is not False:
            left.append(sides)
    return left[0] if len(left) == 1 else None
