"""Which unknown stands in which equation: in block order, and with the entries that cancel."""

from typing import NamedTuple

from prolong.solutions.system import System
from prolong.solutions.witness.regular_form import RegularForm
from prolong.structure.matching import maximum_matching, triangular_blocks
from prolong.structure.offsets import highest_orders

# An entry is the highest derivative of its unknown in the reduced system, a lower one, or cancels.
LEADING, LOWER, CANCELS = "leading", "lower", "cancels"


class Incidence(NamedTuple):
    """The equations and the unknowns in order, and the places in those of everything else."""

    rows: list[int]
    columns: list[int]
    # Each: its row, its column, the order of the derivative, and its kind.
    entries: list[tuple[int, int, int, str]]
    # The first row and the size of each block that must be solved together.
    loops: list[tuple[int, int]]


def cancelling(system: System, form: RegularForm) -> set[tuple[int, int]]:
    """Each equation and unknown whose highest derivative is lost in a row of the form."""
    found, signature = set(), system.signature
    for row in {*form.rows, *form.invariants}.difference(system.equations):
        parts = form.origins.get(row, {})
        entries = [(i, j, q + k) for i, k in parts.items() for j, q in signature[i].items()]
        highest, left = dict[int, int](), highest_orders(system.graph, system.graph.jets(row))
        for _, j, order in entries:
            highest[j] = max(highest.get(j, 0), order)
        found |= {(i, j) for i, j, order in entries if left.get(j, -1) < order == highest[j]}
    return found


def incidence(system: System, cancelled: set[tuple[int, int]]) -> Incidence:
    """The blocks are those of Pryce's system Jacobian, as a structural tool would solve them."""
    signature, (c, d, _) = system.signature, system.offsets
    pattern = system.leading
    owner = maximum_matching(pattern)
    matched, rows, loops = {i: j for j, i in owner.items()}, list[int](), []
    for block in triangular_blocks(pattern, owner):
        loops += [(len(rows), len(block))] * (len(block) > 1)
        rows += block
    columns = [matched[i] for i in rows] + [j for j in range(system.unknowns) if j not in owner]
    rows += [i for i in range(len(signature)) if i not in matched]
    place = {j: x for x, j in enumerate(columns)}
    entries = [
        (y, place[j], q, CANCELS if (i, j) in cancelled else LEADING if q + c[i] == d[j] else LOWER)
        for y, i in enumerate(rows)
        for j, q in signature[i].items()
    ]
    return Incidence(rows, columns, entries, loops)
