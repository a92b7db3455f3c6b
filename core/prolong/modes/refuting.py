"""A proof that the fixed values of a model with switches leave no start, in any of its modes."""

from itertools import islice

from prolong.errors import FixError
from prolong.expressions.graph import HELD, SWITCHES
from prolong.modes.conditions import Fixing, all_modes, gap_of
from prolong.solutions.start.conflicts import Premises, conflict_among
from prolong.solutions.system import System
from prolong.strategy import SMALL

_MOST_MODES = 32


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
