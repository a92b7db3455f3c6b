"""Dummy derivatives with switches. A switch stays unless it could change the schedule."""

from dataclasses import replace

from prolong.expressions.dae import Dae
from prolong.expressions.graph import HELD, PARAMETER
from prolong.expressions.rewriting import Rewriter
from prolong.modes.conditions import described
from prolong.modes.situation import Situation
from prolong.reduction.dummy import Key, dummy_model
from prolong.solutions.system import System
from prolong.solutions.witness.regular_form import RegularForm
from prolong.structure.offsets import highest_orders


def with_switches(
    situation: Situation,
    system: System,
    form: RegularForm,
    states: list[Key],
    critical: frozenset[int],
) -> tuple[Dae, list[str]]:
    """`system` is the mode at the start. Also gives a note on the switches that had to be fixed."""
    model, graph, (c, d, _) = situation.model, system.graph, form.offsets
    shifts = dict(zip(form.rows, c, strict=True))
    combined = {
        i
        for row in (*form.rows, *form.invariants)
        if row not in system.equations
        for i in form.origins[row]
    }
    fixed = set(critical) | {k for k in situation.values if graph.nodes[k][0] in (HELD, PARAMETER)}
    for i, (written, smooth) in enumerate(zip(model.equations, system.equations, strict=True)):
        orders = highest_orders(graph, graph.jets(written))
        shift = None if i in combined else shifts.get(smooth)
        if shift is None or any(order + shift > d[j] for j, order in orders.items()):
            fixed |= situation.values.keys() & graph.cone([written])
    rewrite = Rewriter(graph, {atom: situation.values[atom] for atom in fixed})
    sides = tuple((rewrite(left), rewrite(right)) for left, right in model.sides)
    lets = {name: rewrite(node) for name, node in model.lets.items()}
    kept = replace(system.model, graph=graph, sides=sides, lets=lets, bounds=model.bounds)
    rows = dict(zip(system.equations, kept.equations, strict=True))
    own = RegularForm(
        graph, [rows.get(row, row) for row in form.rows], form.offsets, form.invariants
    )
    reduced = dummy_model(kept, replace(system, written=list(kept.equations)), own, states)
    frozen = [(atom, holds) for atom, holds in situation.mode.items() if atom in fixed]
    notes = [f"It holds only while {described(model, frozen, 20)}, as at the start."] * bool(frozen)
    return reduced, notes
