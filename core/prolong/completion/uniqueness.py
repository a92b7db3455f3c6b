"""The existence and uniqueness theorem of [PS], at one point."""

from typing import Any

from prolong.completion.charts import Chart
from prolong.completion.prolongation import Completion
from prolong.errors import InputError
from prolong.expressions.graph import TIME
from prolong.formats.dae.reader import Assignments, parse_assignments
from prolong.formats.wording import shortened


def given_point(completion: Completion, at: Assignments) -> dict[int, Any]:
    system, symbols = completion.system, completion.symbols
    given = parse_assignments(system.model, system.graph, at, "--at")
    point = {
        symbols.index(jet): system.graph.rational.get(-1 if node is None else node)
        for jet, node in given.items()
    }
    if set(point) != set(completion.states) or None in point.values():
        names = [system.model.leaf_name(*symbols[state]) for state in completion.states]
        raise InputError(
            f"--at: give a rational number for each of {shortened(names)}, and no other."
        )
    return point | {symbols.index(system.graph.node(TIME)): 0}


def verdict(completion: Completion, charts: list[Chart], point: dict[int, Any]) -> str:
    """`none`, `unique` or `undecided`, at t = 0."""
    if any(item.at(point) for item in completion.basis):
        return "none"
    # A leading coefficient in t that vanishes at 0 makes that instant special.
    leading = completion.algebra.leading_coefficients(completion.basis)
    defined = all(
        item.at(point) and not completion.symbols.jets(item.at(point))
        for item in completion.form.nonzero + leading
    )
    inside = any(all(rate.below.at(point) for rate in chart.rates) for chart in charts)
    return "unique" if defined and inside else "undecided"
